//! Where operations and aggregates go, and what happens when one fails.

use super::parts::{State, Subgoal};
use super::{End, JoinPlanner};
use crate::draft::{Aggregate, Fold, Literal, Step, Term, VarId};
use crate::failure;
use datalog_ir::program::{Comparison, Op, Value};

impl JoinPlanner<'_> {
    /// Does the operation or the aggregate with this number, or first takes apart a set that holds one of its results.
    pub(super) fn evaluate(&mut self, subgoal: usize, state: &mut State, out: &mut Vec<Step>, end: &End) {
        let results = state.free(subgoal);
        if let Some((held, _)) = results.iter().find_map(|&var| state.set_of(var)) {
            return self.enumerate(held, state, out);
        }
        let Subgoal::Literal(literal) = state.subgoals.remove(subgoal) else { unreachable!("a set computes nothing") };
        let can_report = self.accesses.plan.program.can_fail(self.rule, &literal) && literal.can_report();
        let on_failure = if can_report { self.on_failure(state, &results, end) } else { Vec::new() };
        out.push(match literal {
            Literal::Aggregate(aggregate) => self.aggregate(aggregate, state, out, on_failure),
            literal => Step::Evaluate { literal, on_failure },
        });
        state.bound.extend(results);
    }

    /// Its results are remembered if the steps `before` it can come to one group twice.
    fn aggregate(&mut self, aggregate: Box<Aggregate>, state: &State, before: &[Step], on_failure: Vec<Step>) -> Step {
        let inner = State {
            subgoals: aggregate.body.iter().cloned().map(Subgoal::Literal).collect(),
            bound: state.bound.clone(),
        };
        let is_first = self.is_first_loop(state);
        let folded_once = std::mem::replace(&mut self.folds_once, is_first);
        let was_repeated = std::mem::replace(&mut self.is_repeated, true);
        let ranking = std::mem::take(&mut self.ranking);
        let steps = if self.only_asks_for_any(&aggregate, state) {
            vec![Step::Exists(self.plan(inner, &End::Exists)), Step::Fold(None)]
        } else {
            self.plan(inner, &End::Fold(aggregate.fold.clone(), aggregate.value.clone()))
        };
        self.is_repeated = was_repeated;
        self.folds_once = folded_once;
        self.ranking = ranking;
        let tells_apart = |var: VarId| state.bound.contains(&var) && !aggregate.group.contains(&Term::Var(var));
        let repeats = before.iter().any(|step| match step {
            Step::Keys { atom, .. } | Step::Rows { atom, .. } | Step::Range { atom, .. } => {
                atom.args.contains(&Term::Any) || atom.vars().any(tells_apart)
            }
            Step::Each { var, .. } => tells_apart(*var),
            Step::Given(_) | Step::Evaluate { .. } => true,
            _ => false,
        });
        let is_loop = |step: &Step| match step {
            Step::Evaluate { literal: Literal::Compute { op, .. }, .. } => op.generates(),
            other => matches!(other, Step::Keys { .. } | Step::Rows { .. } | Step::Range { .. } | Step::Each { .. }),
        };
        let is_worth_a_look_up = steps.iter().flat_map(Step::nested).any(is_loop);
        let repeats = (repeats || self.is_repeated) && is_worth_a_look_up;
        let has_one_result = !matches!(aggregate.fold, Fold::User(_) | Fold::Routine(_));
        let memo = (repeats && has_one_result).then(|| self.accesses.plan.new_memo());
        Step::Aggregate { aggregate, steps, memo, on_failure }
    }

    /// Whether it is a count that may stop at one, since the rule only tells zero from more.
    fn only_asks_for_any(&self, aggregate: &Aggregate, state: &State) -> bool {
        let is_number =
            |term: &Term, number| matches!(term, Term::Const(constant) if constant.value == Value::Integer(number));
        let tests_for_zero = |literal: &&Literal| {
            let (comparison, other) = match literal {
                Literal::Compare(comparison, left, right) if *left == aggregate.result => (*comparison, right),
                Literal::Compare(comparison, left, right) if *right == aggregate.result => {
                    (comparison.mirrored(), left)
                }
                _ => return false,
            };
            is_number(other, i128::from(matches!(comparison, Comparison::Less | Comparison::GreaterOrEqual)))
        };
        let is_only_tested = || {
            let mut uses = 0;
            self.rule.clone().for_each_term(&mut |term| uses += usize::from(*term == aggregate.result));
            // A question of `why` may bring the value from outside the rule.
            !aggregate.result.is_bound(&state.bound) && uses == 1 + self.rule.literals().filter(tests_for_zero).count()
        };
        aggregate.fold == Fold::Count
            && !self.rule.uses(&Op::Autoinc)
            && !self.rule.can_fail(&Literal::Aggregate(aggregate.clone().into()))
            && (is_number(&aggregate.result, 0) || is_only_tested())
    }

    /// A term that fails is an error only if the literals that do not depend on its value have a match.
    fn on_failure(&mut self, state: &State, results: &[VarId], end: &End) -> Vec<Step> {
        if self.is_failing {
            return vec![if let End::Exists = end { Step::Found } else { Step::Fail }];
        }
        let State { subgoals, bound } = state.clone();
        let mut rest = State { subgoals: failure::independent(self.rule, subgoals, &bound, results), bound };
        rest.forget_singletons();
        self.is_failing = true;
        let steps = self.plan(rest, &End::Fail);
        self.is_failing = false;
        steps
    }
}
