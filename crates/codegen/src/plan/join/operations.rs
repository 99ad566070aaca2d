//! Where operations and aggregates go, and what happens when one fails.

use super::parts::{State, Subgoal};
use super::{End, Planner};
use crate::failure;
use crate::plan::*;

impl Planner<'_> {
    /// Does an operation or an aggregate. Unless it `is_last`, another subgoal must be waiting for it.
    pub(super) fn evaluate(&mut self, state: &mut State, out: &mut Vec<Step>, end: &End, is_last: bool) -> bool {
        let is_ready = |nth: &usize| {
            !state.subgoals[*nth].is_pure()
                && state.subgoals[*nth].literal().is_some_and(|literal| literal.is_ready(&state.bound))
        };
        let is_awaited =
            |nth: usize| state.free(nth).is_empty() || state.free(nth).iter().any(|&var| state.touching(var).len() > 1);
        let can_fail = |nth: usize| state.subgoals[nth].literal().is_some_and(|literal| self.rule.can_fail(literal));
        let ready = state.numbers().filter(is_ready).filter(|&nth| is_last || is_awaited(nth));
        let Some(nth) = ready.min_by_key(|&nth| (!is_awaited(nth), can_fail(nth), !state.free(nth).is_empty())) else {
            return false;
        };
        let (results, can_fail) = (state.free(nth), can_fail(nth));
        for &var in &results {
            if let Some((held, set)) = state.set_of(var) {
                state.subgoals.remove(held);
                state.bound.insert(var);
                out.push(Step::Each { set, var });
                return true;
            }
        }
        let Subgoal::Literal(literal) = state.subgoals.remove(nth) else { return false };
        let on_failure =
            if can_fail && literal.can_report() { self.on_failure(state, &results, end) } else { Vec::new() };
        out.push(match literal {
            Literal::Aggregate(aggregate) => self.aggregate(aggregate, state, out, on_failure),
            literal => Step::Evaluate { literal, on_failure },
        });
        state.bound.extend(results);
        true
    }

    /// Its results are remembered if the steps `before` it can come to one group twice.
    fn aggregate(&mut self, aggregate: Box<Aggregate>, state: &State, before: &[Step], on_failure: Vec<Step>) -> Step {
        let inner = State {
            subgoals: aggregate.body.iter().cloned().map(Subgoal::Literal).collect(),
            bound: state.bound.clone(),
        };
        let was_nested = std::mem::replace(&mut self.is_nested, true);
        let steps = self.plan(inner, &End::Fold(aggregate.value.clone()));
        self.is_nested = was_nested;
        let tells_apart = |var: VarId| state.bound.contains(&var) && !aggregate.group.contains(&Term::Var(var));
        let repeats = before.iter().any(|step| match step {
            Step::Keys { atom, .. } | Step::Rows { atom, .. } => {
                atom.args.contains(&Term::Any) || atom.vars().any(tells_apart)
            }
            Step::Each { var, .. } => tells_apart(*var),
            Step::Popped { .. } | Step::Given(_) | Step::Evaluate { .. } => true,
            _ => false,
        });
        let repeats = repeats || self.is_nested;
        let plan = &mut *self.accesses.plan;
        let memo = (repeats && !matches!(aggregate.fold, Fold::User(_))).then(|| (plan.memos, plan.memos += 1).0);
        Step::Aggregate { aggregate, steps, memo, on_failure }
    }

    /// A term that fails is an error only if the literals that do not depend on its value have a match.
    fn on_failure(&mut self, state: &State, results: &[VarId], end: &End) -> Vec<Step> {
        if self.rule.drops_failures {
            return Vec::new();
        }
        if self.is_failing {
            return vec![if let End::Exists = end { Step::Found } else { Step::Fail }];
        }
        let State { subgoals, bound } = state.clone();
        let rest = State { subgoals: failure::independent(subgoals, &bound, results.iter().copied().collect()), bound };
        self.is_failing = true;
        let steps = self.plan(rest, &End::Fail);
        self.is_failing = false;
        steps
    }
}
