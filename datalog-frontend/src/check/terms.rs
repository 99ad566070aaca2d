//! Lowers a term to a variable, and to the literals that give that its value.

use super::clause::{Lowering, Role};
use super::constants::Pending;
use super::infer::{Need, TypeVar};
use super::rust::names_in_pattern;
use super::types::{TypeId, built_in};
use crate::syntax::Foreign;
use crate::syntax::ast::{Expr, ExprKind, Name};
use crate::{Sources, Span};
use datalog_ir::program::{Arithmetic, Form, Literal, Op, Scalar, Term, Type, Var, VarId};

pub fn is_variable(name: &str, prolog: bool) -> bool {
    !matches!(name, "_" | "true" | "false" | "nil")
        && (!prolog || name.starts_with(|c: char| c.is_uppercase() || c == '_' || c == '?'))
}

/// Each use of a variable in a term, but not inside its aggregates unless `deep`.
pub fn variables_in(expr: &Expr, prolog: bool, deep: bool, sources: &Sources, found: &mut Vec<Name>) {
    match &expr.kind {
        ExprKind::Name(name) if is_variable(name, prolog) => found.push(Name { text: name.clone(), span: expr.span }),
        ExprKind::Let { pattern, .. } => {
            found.extend(
                names_in_pattern(sources.rust(*pattern).unwrap_or_default())
                    .into_iter()
                    .map(|text| Name { text, span: *pattern }),
            );
        }
        ExprKind::Call(name, args) if name.text == "as" && args.len() == 2 => {
            variables_in(&args[0], prolog, deep, sources, found)
        }
        ExprKind::Aggregate { .. } if !deep => {}
        _ => expr.children().into_iter().for_each(|child| variables_in(child, prolog, deep, sources, found)),
    }
}

impl Lowering<'_, '_> {
    pub fn is_variable(&self, name: &str) -> bool {
        is_variable(name, self.prolog)
    }

    /// Opens the scope of a rule or an aggregate that consists of `parts`.
    pub fn enter_scope<'e>(&mut self, parts: impl IntoIterator<Item = &'e Expr>) {
        let mut names = Vec::new();
        parts.into_iter().for_each(|part| variables_in(part, self.prolog, false, self.checker.sources, &mut names));
        names.retain(|name| !self.scopes.iter().any(|scope| scope.contains_key(&name.text)));
        self.scopes.push(names.into_iter().map(|name| (name.text, None)).collect());
    }

    pub fn fresh(&mut self, name: &str, span: Span) -> VarId {
        self.draft.rule.vars.push(Var { name: name.into(), ty: Type::Inferred, span });
        self.draft.types.push(self.checker.inference.fresh());
        VarId(self.draft.types.len() - 1)
    }

    /// The variable of a name in scope.
    pub fn variable(&mut self, name: &str, span: Span) -> Option<VarId> {
        let depth = self.scopes.iter().rposition(|scope| scope.contains_key(name))?;
        let var = self.scopes[depth][name].unwrap_or_else(|| self.fresh(name, span));
        self.scopes[depth].insert(name.into(), Some(var));
        Some(var)
    }

    pub fn unify(&mut self, var: VarId, other: TypeVar, span: Span) {
        let checker = &mut *self.checker;
        let name = &self.draft.rule[var].name;
        checker.inference.unify(self.draft.types[var.0], other, (name, span), &checker.program, checker.report);
    }

    /// Says that `var` has the type `ty`, because it is `what`.
    pub fn expect(&mut self, var: VarId, ty: Type, span: Span, what: &str) {
        let known = self.checker.inference.known(ty, span, what);
        self.unify(var, known, span);
    }

    pub fn declared(&mut self, var: VarId, declared: Option<TypeId>, span: Span, what: &str, role: Role) {
        let Some(declared) = declared else { return self.checker.inference.excuse(self.draft.types[var.0]) };
        self.expect(var, self.checker.types.base(declared), span, what);
        self.draft.uses.note(var, declared, span, role);
    }

    pub fn require(&mut self, var: VarId, need: Need, span: Span) {
        self.checker.inference.require(self.draft.types[var.0], need, span);
    }

    fn constant(&mut self, value: Pending, span: Span) -> VarId {
        let var = self.fresh("", span);
        match &value {
            Pending::Integer { suffix, .. } => self.number(var, Need::Number, suffix, span),
            Pending::Float(_, suffix) => self.number(var, Need::Float, suffix, span),
            Pending::Text(_) => self.expect(var, Type::Text, span, "a constant"),
            Pending::Char(_) => self.expect(var, Type::Scalar(Scalar::Char), span, "a constant"),
            Pending::Word(_) if self.prolog => self.require(var, Need::Word, span),
            Pending::Word(word) => self.require(var, if word == "nil" { Need::Nil } else { Need::Bool }, span),
        }
        self.draft.constants.push((var, value));
        var
    }

    /// Types a number by its suffix, or else by what its digits `need`.
    fn number(&mut self, var: VarId, need: Need, suffix: &str, span: Span) {
        let is_whole = need == Need::Number;
        match (suffix, built_in(suffix)) {
            ("", _) => self.require(var, need, span),
            ("u", _) if is_whole => self.require(var, Need::Unsigned, span),
            (_, Some(ty)) if ty.is_float() || ty.is_integer() && is_whole => self.expect(var, ty, span, "a constant"),
            _ => {
                let error = self.fail(span, format!("this number cannot end in `{suffix}`"));
                error.help("a suffix is `u` or a Rust number type");
            }
        }
    }

    pub fn term(&mut self, expr: &Expr) -> VarId {
        let span = expr.span;
        match &expr.ungrouped().kind {
            ExprKind::Name(name) => self.name(name, span),
            ExprKind::Integer(digits, suffix) => self.integer(false, *digits, suffix, span),
            ExprKind::Float(value, suffix) => self.constant(Pending::Float(*value, suffix.clone()), span),
            ExprKind::Text(text) => self.constant(Pending::Text(text.clone()), span),
            ExprKind::Char(value) => self.constant(Pending::Char(*value), span),
            ExprKind::Negative(inner) => self.negative(inner, span),
            ExprKind::Operator(op @ Op::Arithmetic(Arithmetic::Add), args) => {
                self.uniform(op.clone(), args, Need::Addend, span)
            }
            ExprKind::Operator(op @ Op::Arithmetic(_), args) => self.uniform(op.clone(), args, Need::Number, span),
            ExprKind::Operator(op, args) => self.uniform(op.clone(), args, Need::Integer, span),
            ExprKind::Call(name, args) => self.functor(name, args, span),
            ExprKind::Record(fields) => self.record(None, fields, span),
            ExprKind::Branch(name, fields) => self.record(Some(name), fields, span),
            ExprKind::Aggregate { fold, value, body } => self.aggregate(fold, value.as_deref(), body, span),
            ExprKind::Rust(code) => {
                let result = self.fresh("", span);
                self.rust(*code, Form::Value, vec![result]);
                result
            }
            ExprKind::Path(path) => self.path(*path),
            ExprKind::RustCall(path, args) => self.call(*path, args, span),
            _ => self.invalid(span, "expected a term, found a condition or a list".into()),
        }
    }

    fn name(&mut self, name: &str, span: Span) -> VarId {
        match name {
            "_" => self.fresh(name, span),
            "true" | "false" | "nil" => self.constant(Pending::Word(name.into()), span),
            _ if self.is_member(name) => {
                Foreign::Field.report(span, self.checker.report);
                self.broken_term(span)
            }
            _ if name.contains('.') => {
                self.invalid(span, format!("`{name}` is no variable: a name with a dot is a relation's or a type's"))
            }
            _ => self.variable(name, span).unwrap_or_else(|| self.constant(Pending::Text(name.into()), span)),
        }
    }

    fn integer(&mut self, negative: bool, digits: u128, suffix: &str, span: Span) -> VarId {
        self.constant(Pending::Integer { negative, digits, suffix: suffix.into() }, span)
    }

    /// A sign is part of a constant, so that the least integer can be written.
    fn negative(&mut self, inner: &Expr, span: Span) -> VarId {
        match &inner.kind {
            ExprKind::Integer(digits, suffix) => self.integer(true, *digits, suffix, span),
            ExprKind::Float(value, suffix) => self.constant(Pending::Float(-value, suffix.clone()), span),
            _ => {
                let zero = Expr { kind: ExprKind::Integer(0, String::new()), span };
                self.uniform(Op::Arithmetic(Arithmetic::Sub), &[zero, inner.clone()], Need::Number, span)
            }
        }
    }

    pub fn invalid(&mut self, span: Span, message: String) -> VarId {
        self.fail(span, message);
        self.broken_term(span)
    }

    /// Stands for a term whose error has been reported.
    pub fn broken_term(&mut self, span: Span) -> VarId {
        self.draft.is_broken = true;
        let var = self.fresh("", span);
        self.checker.inference.excuse(self.draft.types[var.0]);
        var
    }

    fn record(&mut self, branch: Option<&Name>, fields: &[Expr], span: Span) -> VarId {
        let whole = self.fresh("", span);
        let vars: Vec<VarId> = fields.iter().map(|field| self.term(field)).collect();
        let branches = &self.checker.types.branches;
        let known = branch.and_then(|name| branches.get(&name.text).copied());
        if let (Some(name), None) = (branch, known) {
            self.checker
                .report
                .error(name.span, format!("unknown branch `{}`", name.text))
                .suggest(&name.text, branches.keys().map(String::as_str));
            return self.invalid(name.span, format!("unknown branch `{}`", name.text));
        }
        known.inspect(|&(shape, _)| self.expect(whole, Type::Record(shape), span, "a branch"));
        let typed = vars.iter().zip(fields).map(|(var, field)| (self.draft.types[var.0], field.span)).collect();
        self.checker.inference.record(self.draft.types[whole.0], known.map(|known| known.1), typed, span);
        let (shape, branch) = known.unwrap_or_default();
        self.push(Literal::Record {
            whole: Term::Var(whole),
            shape,
            branch,
            fields: vars.into_iter().map(Term::Var).collect(),
        });
        whole
    }
}
