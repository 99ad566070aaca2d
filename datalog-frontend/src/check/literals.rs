//! Lowers the atoms, comparisons and conditions of a body.

use super::Signature;
use super::clause::{Lowering, Role};
use super::infer::Need;
use super::normal_form::{Conjunction, atom_arguments, equated_names};
use crate::Span;
use crate::diagnostic::count;
use crate::syntax::Foreign;
use crate::syntax::ast::{Expr, ExprKind, Name};
use datalog_ir::program::{
    Atom, Comparison, Constant, Direction, Form, Literal, Relation, RelationId, Term, Type, Value, VarId,
};

impl Lowering<'_, '_> {
    pub fn body(&mut self, literals: &Conjunction) {
        let joined = self.joined.len();
        let equated = self.equated.len();
        self.joined.extend(atom_arguments(literals));
        self.equated.extend(equated_names(literals));
        literals.iter().for_each(|&(literal, negated)| self.literal(literal, negated));
        self.joined.truncate(joined);
        self.equated.truncate(equated);
    }

    fn literal(&mut self, expr: &Expr, negated: bool) {
        match &expr.kind {
            ExprKind::Call(name, args) => self.named_literal(expr, &name.text, args, negated),
            ExprKind::Compare(comparison, sides) => {
                self.compare(if negated { comparison.negated() } else { *comparison }, sides)
            }
            ExprKind::Name(word) if word == "true" || word == "false" => {
                if (word == "true") == negated {
                    let zero = Term::Const(Constant::number(0));
                    self.push(Literal::Compare(Comparison::NotEqual, zero.clone(), zero));
                }
            }
            ExprKind::Rust(_) | ExprKind::RustCall(..) | ExprKind::Path(_) => self.condition(expr, negated),
            ExprKind::Unless(tested) => self.unless(tested, expr, negated),
            ExprKind::In(..) | ExprKind::Let { .. } if negated => {
                self.fail(expr.span, "a generator or a pattern cannot be negated")
                    .help("test it in Rust, as in `!@{ matches!(..) }`");
            }
            ExprKind::In(term, code) => {
                let result = self.term(term);
                self.rust(*code, Form::Each, vec![result]);
            }
            ExprKind::Let { pattern, code } => self.pattern(*pattern, *code),
            _ => self.misplaced(expr),
        }
    }

    /// An atom; or, unless a relation has that name, a constraint on text or a choice goal.
    fn named_literal(&mut self, expr: &Expr, name: &str, args: &[Expr], negated: bool) {
        match (name, self.checker.relations.contains_key(name)) {
            ("match" | "contains" | "starts_with" | "ends_with", false) => self.condition(expr, negated),
            ("choice", false) => self.goal(None, args, expr.span, negated),
            ("choice_least", false) => self.goal(Some(Direction::Least), args, expr.span, negated),
            ("choice_most", false) => self.goal(Some(Direction::Most), args, expr.span, negated),
            _ => {
                let atom = self.atom(expr, if negated { Role::Negated } else { Role::Positive });
                self.draft.rule.body.extend(atom.map(if negated { Literal::Negated } else { Literal::Atom }));
            }
        }
    }

    /// Reports a term that stands where a literal should.
    fn misplaced(&mut self, expr: &Expr) {
        // The arrow `<--` reads as `<-` and a minus.
        if let ExprKind::Negative(inner) = &expr.kind
            && matches!(&inner.kind, ExprKind::Call(name, _) if self.checker.relations.contains_key(&name.text))
        {
            self.draft.is_broken = true;
            return Foreign::Arrow.report(expr.span, self.checker.report);
        }
        let (found, help) = match expr.name() {
            Some(name) => ("a name", format!("an atom without columns is written `{name}()`")),
            None => ("a term", "compare it with something, as in `x + 1 < y`".into()),
        };
        self.fail(expr.span, format!("expected an atom or a comparison, found {found}")).help(help);
    }

    /// A term of type `bool` that must be true.
    fn condition(&mut self, expr: &Expr, negated: bool) {
        let value = self.term(expr);
        self.expect(value, Type::BOOL, expr.span, "a condition");
        self.push(Literal::Compare(
            Comparison::Equal,
            Term::Var(value),
            Term::Const(Constant { ty: Type::BOOL, value: Value::Bool(!negated) }),
        ));
    }

    fn compare(&mut self, comparison: Comparison, [a, b]: &[Expr; 2]) {
        let is_discardable = |side: &Expr| {
            comparison == Comparison::Equal
                && matches!(side.ungrouped().kind, ExprKind::Aggregate { .. } | ExprKind::Record(_))
        };
        for (side, _) in
            [(a, b), (b, a)].into_iter().filter(|(side, other)| side.name() == Some("_") && !is_discardable(other))
        {
            let error = self.fail(side.span, "`_` cannot be compared");
            error.help("it stands for any value, and only in an atom or a record");
        }
        self.relate(comparison, a, b);
    }

    fn relate(&mut self, comparison: Comparison, left: &Expr, right: &Expr) {
        // Field by field, each side can bind variables of the other.
        if let (Comparison::Equal, ExprKind::Record(left), ExprKind::Record(right)) =
            (comparison, &left.kind, &right.kind)
            && left.len() == right.len()
            && !left.is_empty()
        {
            return left.iter().zip(right).for_each(|(left, right)| self.relate(comparison, left, right));
        }
        let [a, b] = [left, right].map(|side| self.term(side));
        self.unify(a, self.draft.types[b.0], left.span.to(right.span));
        self.draft.uses.equate(a, b);
        if !matches!(comparison, Comparison::Equal | Comparison::NotEqual) {
            self.require(a, Need::Order, left.span);
        }
        self.push(Literal::Compare(comparison, Term::Var(a), Term::Var(b)));
    }

    pub fn atom(&mut self, expr: &Expr, role: Role) -> Option<Atom> {
        let ExprKind::Call(name, args) = &expr.kind else { return None };
        if self.refuse_method(name) {
            return None;
        }
        let relation = self.checker.relation(name).filter(|&relation| self.has_arity(relation, name, args.len()));
        // In an aggregate each `_` tells matches apart, so it is a variable.
        let has_wildcards = role == Role::Negated || role == Role::Positive && self.scopes.len() == 1;
        let mut terms = Vec::new();
        for (column, arg) in args.iter().enumerate() {
            if arg.name() == Some("_") && has_wildcards {
                terms.push(Term::Any);
                continue;
            }
            let var = self.term(arg);
            relation.inspect(|&relation| self.argument(var, relation, column, arg.span, role));
            terms.push(Term::Var(var));
        }
        self.draft.is_broken |= relation.is_none();
        Some(Atom { relation: relation?, args: terms, span: expr.span })
    }

    /// Gives a variable the type of a column.
    pub fn argument(&mut self, var: VarId, relation: RelationId, column_number: usize, span: Span, role: Role) {
        match &self.checker.signatures[relation.0] {
            Signature::Inferred(types) => self.unify(var, types[column_number], span),
            Signature::Declared(types) => {
                let declared = types[column_number];
                let Relation { name, columns, .. } = &self.checker.program[relation];
                self.declared(
                    var,
                    declared,
                    span,
                    &format!("column `{}` of `{name}`", columns[column_number].name),
                    role,
                );
            }
        }
    }

    fn has_arity(&mut self, relation: RelationId, name: &Name, given: usize) -> bool {
        let Relation { columns, span, .. } = &self.checker.program[relation];
        if columns.len() != given {
            let message = format!(
                "`{}` has {}, but is given {}",
                name.text,
                count(columns.len(), "column"),
                count(given, "argument")
            );
            let is_declared = matches!(self.checker.signatures[relation.0], Signature::Declared(_));
            let error = self
                .checker
                .report
                .error(name.span, message)
                .label(*span, if is_declared { "declared here" } else { "first defined here" });
            error.help(if given < columns.len() {
                "give each column an argument; in a body, `_` ignores one"
            } else {
                "remove an argument, or add a column"
            });
        }
        columns.len() == given
    }
}
