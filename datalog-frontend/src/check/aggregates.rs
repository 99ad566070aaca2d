//! Lowers an aggregate, which has a scope and a body of its own.

use super::clause::Lowering;
use super::infer::Need;
use super::normal_form::{Conjunction, atom_arguments};
use super::terms::variables_in;
use crate::Span;
use crate::syntax::ast::{Expr, ExprKind, FoldName, Name};
use datalog_ir::program::{Aggregate, Fold, Literal, Term, Type, VarId, distinct};

impl Lowering<'_, '_> {
    pub fn aggregate(&mut self, fold: &FoldName, value: Option<&Expr>, body: &Expr, span: Span) -> VarId {
        let fold = self.fold(fold);
        if value.is_none() && fold != Fold::Count {
            return self.invalid(span, "this aggregate needs a value before its colon, as in `sum x : p(x)`".into());
        }
        let [literals] = &self.checker.alternatives(body)[..] else {
            let message = "an aggregate cannot hold a disjunction; put that into a relation of its own";
            return self.invalid(body.span, message.into());
        };
        let result = self.fresh("", span);
        let outside = std::mem::take(&mut self.draft.rule.body);
        self.enter_scope(value.into_iter().chain([body]));
        value.inspect(|value| self.shadow_folded(value, literals));
        let value = value.map(|value| self.term(value));
        self.body(literals);
        self.scopes.pop();
        self.type_aggregate(&fold, result, value, span);

        let body = std::mem::replace(&mut self.draft.rule.body, outside);
        let group = self.outer_terms(body.iter().flat_map(Literal::vars).chain(value));
        let aggregate = Aggregate { fold, result: Term::Var(result), value: value.map(Term::Var), body, group, span };
        self.push(Literal::Aggregate(Box::new(aggregate)));
        result
    }

    fn fold(&mut self, name: &FoldName) -> Fold {
        match name {
            FoldName::Rust(path) => Fold::User(self.checker.user_function(*path)),
            FoldName::Concat(separator) => match &separator.kind {
                ExprKind::Text(text) => Fold::Concat(text.clone()),
                _ => {
                    self.fail(separator.span, "the separator of `concat` must be text in double quotes");
                    Fold::Concat(String::new())
                }
            },
            FoldName::BuiltIn(name) => match &**name {
                "sum" => Fold::Sum,
                "min" => Fold::Min,
                "max" => Fold::Max,
                "mean" => Fold::Mean,
                _ => Fold::Count,
            },
        }
    }

    /// As in Soufflé, a variable of the folded term is the aggregate's own if an atom inside binds it. The exception is
    /// a witness: part of a larger term, and bound nowhere outside.
    fn shadow_folded(&mut self, value: &Expr, literals: &Conjunction) {
        let mut names = Vec::new();
        if value.name().is_some() || value.ungrouped().name().is_none() {
            variables_in(value, self.prolog, false, self.checker.sources, &mut names);
        }
        let inside = atom_arguments(literals);
        for Name { text, span } in names.into_iter().filter(|name| inside.contains(&name.text)) {
            if self.joined.contains(&text) {
                let message = format!("`{text}` is folded, so it is not the `{text}` outside this aggregate");
                let warning = self.checker.report.warn("shadowed-variable", span, message);
                warning.help(format!(
                    "rename it; or, to mean the outer one, fold a new variable, as in `sum v : {{ .., v = {text} }}`"
                ));
            }
            let is_own = value.name().is_some() || self.joined.contains(&text) || self.equated.contains(&text);
            if let Some(scope) = self.scopes.last_mut().filter(|_| is_own) {
                self.draft.hints.folded.push(text.clone());
                scope.insert(text, None);
            }
        }
    }

    /// Those of `vars` that belong to a scope that is still open, each once.
    fn outer_terms(&self, vars: impl Iterator<Item = VarId>) -> Vec<Term> {
        let is_outer =
            |var: &VarId| self.scopes.iter().any(|scope| scope.get(&self.draft.rule[*var].name) == Some(&Some(*var)));
        distinct(vars.filter(is_outer).map(Term::Var))
    }

    fn type_aggregate(&mut self, fold: &Fold, result: VarId, value: Option<VarId>, span: Span) {
        match (fold, value) {
            (Fold::User(_), _) => self.checker.inference.leave_to_rustc(self.draft.types[result.0]),
            (Fold::Mean, Some(value)) => {
                self.require(value, Need::Number, span);
                self.require(result, Need::Float, span);
            }
            (Fold::Concat(_), Some(value)) => {
                self.expect(value, Type::Text, span, "what `concat` joins");
                self.expect(result, Type::Text, span, "the result of `concat`");
            }
            (_, Some(value)) => {
                self.require(value, if *fold == Fold::Sum { Need::Number } else { Need::Order }, span);
                self.unify(value, self.draft.types[result.0], span);
                self.draft.uses.equate(value, result);
            }
            (_, None) => self.require(result, Need::Integer, span),
        }
    }
}
