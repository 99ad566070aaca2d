//! Lowers a clause to rules: one for each head and each alternative of its body.

use super::constants::Pending;
use super::infer::{Need, TypeVar};
use super::normal_form::{Conjunction, MAX_ALTERNATIVES, alternatives, atom_arguments, equated_names};
use super::safety::Hints;
use super::subtypes::Uses;
use super::{Checker, Signature};
use crate::Span;
use crate::diagnostic::count;
use crate::program::*;
use crate::syntax::ast::{Clause, Expr, ExprKind, Item, Name};
use std::collections::BTreeMap;

/// Each atom is a nested loop of the generated code.
const MAX_LITERALS: usize = 200;

/// A rule whose variables have no types yet. Each constant is a variable too, until its type is known.
pub struct Draft {
    pub rule: Rule,
    pub types: Vec<TypeVar>,
    pub constants: Vec<(VarId, Pending)>,
    /// The results of `as`.
    pub casts: Vars,
    pub uses: Uses,
    pub hints: Hints,
    /// Whether an error left a part of it out, so that further checks would only mislead.
    pub is_broken: bool,
}

impl Draft {
    pub fn new(rule: Rule, hints: Hints) -> Draft {
        let (types, constants, casts, uses) = Default::default();
        Draft { rule, types, constants, casts, uses, hints, is_broken: false }
    }
}

/// Lowers one rule.
pub struct Lowering<'a, 'b> {
    pub checker: &'a mut Checker<'b>,
    pub draft: Draft,
    pub prolog: bool,
    /// The variables of the rule, then of each aggregate being lowered. A name has no variable until its first use.
    pub scopes: Vec<BTreeMap<String, Option<VarId>>>,
    /// The names that atoms bind in the bodies being lowered, and those that an `=` may bind.
    pub joined: Vec<String>,
    pub equated: Vec<String>,
}

/// Where an atom stands.
#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Head,
    Positive,
    Negated,
}

impl<'b> Checker<'b> {
    pub(super) fn clauses(&mut self, items: &[Item]) {
        for item in items {
            let Item::Clause(clause) = item else { continue };
            self.singleton_variables(clause.heads.iter().chain(&clause.dominating).chain(&clause.body), clause.prolog);
            let alternatives = clause.body.as_ref().map_or_else(|| vec![Vec::new()], |body| self.alternatives(body));
            self.check_plans(clause, &alternatives);
            for (head, body) in clause.heads.iter().flat_map(|head| alternatives.iter().map(move |body| (head, body))) {
                let mut lowering = self.lowering(clause.span, clause.prolog);
                lowering.enter_scope(
                    [head].into_iter().chain(&clause.dominating).chain(body.iter().map(|literal| literal.0)),
                );
                lowering.head(head, clause.dominating.as_ref());
                lowering.body(body);
                if clause.body.is_none() && lowering.draft.rule.uses(&Op::Autoinc) {
                    lowering.fail(head.span, "a fact cannot use `autoinc()`").help("number the rows in a rule");
                }
                lowering.finish();
            }
        }
    }

    pub(super) fn lowering(&mut self, span: Span, prolog: bool) -> Lowering<'_, 'b> {
        let rule = Rule::new(Atom::new(RelationId(usize::MAX), Vec::new()), span);
        let hints = Hints { may_mean_constant: !prolog, folded: Vec::new() };
        Lowering {
            checker: self,
            draft: Draft::new(rule, hints),
            prolog,
            scopes: Vec::new(),
            joined: Vec::new(),
            equated: Vec::new(),
        }
    }

    pub(super) fn alternatives<'e>(&mut self, body: &'e Expr) -> Vec<Conjunction<'e>> {
        let found = alternatives(body, false, self.relations.contains_key("not"));
        found.filter(|found| found.iter().all(|literals| literals.len() <= MAX_LITERALS)).unwrap_or_else(|| {
            let message = format!(
                "this body has more than {MAX_LITERALS} literals, \
                 or more than {MAX_ALTERNATIVES} alternatives once multiplied out"
            );
            self.report.error(body.span, message).help("move a part of it into a relation of its own");
            Vec::new()
        })
    }

    /// A plan changes nothing, but one that Soufflé would refuse is likely a sign of a mistake.
    fn check_plans(&mut self, clause: &Clause, alternatives: &[Conjunction]) {
        let is_atom = |literal: &&(&Expr, bool)| {
            !literal.1 && matches!(&literal.0.kind, ExprKind::Call(name, _) if self.relations.contains_key(&name.text))
        };
        for ((version, order, span), body) in
            clause.plans.iter().flat_map(|plan| alternatives.iter().map(move |body| (plan, body)))
        {
            let atoms = body.iter().filter(is_atom).count() + 2 * usize::from(clause.dominating.is_some());
            if order.len() != atoms || !(1..=atoms as u128).all(|nth| order.contains(&nth)) {
                self.report.error(*span, format!("this plan is not an order of the rule's {}", count(atoms, "atom")));
            } else if *version >= atoms.max(1) as u128 {
                let error = self.report.error(*span, format!("this rule has no version {version}"));
                error.help("a rule has one version for each recursive atom, counted from 0");
            }
        }
    }

    /// The relation of the rows that subsumption removes from `of`.
    fn dominated(&mut self, of: RelationId) -> RelationId {
        let known = self.drafts.iter().map(|draft| &draft.rule).find(|rule| {
            self.program[rule.head.relation].origin == Origin::Dominated
                && rule.atoms().next().is_some_and(|atom| atom.relation == of)
        });
        known.map(|rule| rule.head.relation).unwrap_or_else(|| {
            let Relation { name, span, columns, .. } = self.program[of].clone();
            let name = free_name(&format!("{name}_dominated"), |name| self.relations.contains_key(name));
            self.add_relation(
                Relation { name, span, columns, origin: Origin::Dominated, ..Relation::default() },
                self.signatures[of.0].clone(),
            )
        })
    }
}

impl Lowering<'_, '_> {
    /// Reports an error that leaves the rule incomplete.
    pub fn fail(&mut self, span: Span, message: impl Into<String>) -> &mut crate::Diagnostic {
        self.draft.is_broken = true;
        self.checker.report.error(span, message)
    }

    pub fn push(&mut self, literal: Literal) {
        self.draft.rule.body.push(literal);
    }

    pub fn finish(self) {
        if self.draft.rule.head.relation.0 != usize::MAX {
            self.checker.drafts.push(self.draft);
        }
    }

    fn head(&mut self, head: &Expr, dominating: Option<&Expr>) {
        let Some(dominating) = dominating else {
            if let Some(atom) = self.atom(head, Role::Head) {
                self.draft.rule.head = atom;
            }
            return;
        };
        let (Some(lesser), Some(greater)) = (self.full_atom(head), self.full_atom(dominating)) else { return };
        if lesser.relation != greater.relation
            || !matches!(self.checker.program[lesser.relation].semantics, Semantics::Set)
        {
            self.fail(
                head.span,
                "subsumption compares two rows of one relation, which is no `eqrel`, lattice or `choice-domain`",
            );
            return;
        }
        self.draft.rule.head = Atom { relation: self.checker.dominated(lesser.relation), ..lesser.clone() };
        self.draft.rule.body.splice(..0, [lesser, greater].map(Literal::Atom));
    }

    /// A positive atom with a variable for each `_`.
    fn full_atom(&mut self, expr: &Expr) -> Option<Atom> {
        self.scopes.push(BTreeMap::new());
        let atom = self.atom(expr, Role::Positive);
        self.scopes.pop();
        atom
    }

    pub fn body(&mut self, literals: &Conjunction) {
        let (joined, equated) = (self.joined.len(), self.equated.len());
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
            ExprKind::Rust(_) | ExprKind::RustCall(..) => self.condition(expr, negated),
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
            ("match" | "contains", false) => self.condition(expr, negated),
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

    fn atom(&mut self, expr: &Expr, role: Role) -> Option<Atom> {
        let ExprKind::Call(name, args) = &expr.kind else { return None };
        let relation = self.checker.relation(name).filter(|&relation| self.has_arity(relation, name, args.len()));
        // In an aggregate each `_` tells matches apart, so it is a variable.
        let has_wildcards = role == Role::Negated || role == Role::Positive && self.scopes.len() == 1;
        let mut terms = Vec::new();
        for (nth, arg) in args.iter().enumerate() {
            if arg.name() == Some("_") && has_wildcards {
                terms.push(Term::Any);
                continue;
            }
            let var = self.term(arg);
            relation.inspect(|&relation| self.argument(var, relation, nth, arg.span, role));
            terms.push(Term::Var(var));
        }
        self.draft.is_broken |= relation.is_none();
        Some(Atom { relation: relation?, args: terms, span: expr.span })
    }

    /// Gives a variable the type of a column.
    pub fn argument(&mut self, var: VarId, relation: RelationId, nth: usize, span: Span, role: Role) {
        match &self.checker.signatures[relation.0] {
            Signature::Inferred(types) => self.unify(var, types[nth], span),
            Signature::Declared(types) => {
                let (declared, Relation { name, columns, .. }) = (types[nth], &self.checker.program[relation]);
                self.declared(var, declared, span, &format!("column `{}` of `{name}`", columns[nth].name), role);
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
