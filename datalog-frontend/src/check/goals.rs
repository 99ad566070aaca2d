//! Lowers `choice`, `choice_least` and `choice_most`.

use super::clause::Lowering;
use super::infer::Need;
use crate::Span;
use crate::syntax::ast::{Expr, ExprKind};
use datalog_ir::program::{Direction, Goal, Term, VarId};

impl Lowering<'_, '_> {
    pub fn goal(&mut self, direction: Option<Direction>, args: &[Expr], span: Span, negated: bool) {
        let [left, right] = args else {
            self.fail(span, "a choice goal has two sides")
                .help("put brackets round several variables, as in `choice((x, y), (z))`");
            return;
        };
        if negated || self.scopes.len() > 1 {
            self.fail(span, "a choice goal cannot be negated or inside an aggregate")
                .help("make the choice in a rule of its own");
            return;
        }
        let left = self.side(left);
        let right = self.side(right);
        for &(var, at) in &right {
            if let Some((_, other)) = left.iter().find(|other| other.0 == var) {
                let message = format!("`{}` is on both sides of this goal", self.draft.rule[var].name);
                self.checker
                    .report
                    .error(at, message)
                    .label(*other, "also here")
                    .help("a variable always determines itself; remove it from the right");
            }
            direction.inspect(|_| self.require(var, Need::Cost, at));
        }
        if right.is_empty() && !self.draft.is_broken {
            self.fail(span, "this goal determines nothing").help("name a variable on its right side");
        }
        if let Some(first) = self.draft.rule.goals.iter().find(|goal| goal.direction.is_some() && direction.is_some()) {
            let error =
                self.checker.report.error(span, "a rule can have only one `choice_least` or `choice_most` goal");
            error
                .label(first.span, "the first is here")
                .help("list several costs in one goal; they compare from left to right");
        }
        let [left, right] = [left, right].map(|side| side.into_iter().map(|(var, _)| Term::Var(var)).collect());
        self.draft.rule.goals.push(Goal { left, right, direction, span });
    }

    fn side(&mut self, side: &Expr) -> Vec<(VarId, Span)> {
        let parts = match &side.kind {
            ExprKind::Group(body) if body.len() == 1 => &body[0][..],
            _ => std::slice::from_ref(side),
        };
        let variable = |part: &Expr| {
            if part.name().is_some_and(|name| self.is_variable(name)) {
                return Some((self.term(part), part.span));
            }
            self.fail(part.span, "a choice goal takes only variables").help("bind one first, as in `c = a + b`");
            None
        };
        parts.iter().filter_map(variable).collect()
    }
}
