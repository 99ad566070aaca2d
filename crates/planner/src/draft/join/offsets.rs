//! Lets a query follow a sum or a difference backwards, from the key that is asked for to the row that gives it.
//!
//! ```text
//! total(i + 1, t + v) :- total(i, t), item(i, v).
//! ```
//!
//! A whole run stores the sum as a column of `item`, which a query must not go over. Unlike that run, it need not fail for
//! rows that it does not ask for.

use super::JoinPlanner;
use super::parts::State;
use crate::draft::{Literal, Mode, Op, Step, Term, VarId};

/// An equation of which one operand is known, solved for the other.
struct Solved {
    subgoal: usize,
    result: Term,
    unknown: VarId,
    inverse: Literal,
}

impl JoinPlanner<'_> {
    /// Computes the unknown operand of an equation, or first gets its result.
    pub(super) fn follow_offset(&mut self, state: &mut State, out: &mut Vec<Step>) -> bool {
        if self.accesses.plan.mode != Mode::Query {
            return false;
        }
        for solved in Vec::from_iter(state.numbers().filter_map(|subgoal| self.solve(state, subgoal))) {
            let Some(result) = solved.result.var().filter(|result| !state.bound.contains(result)) else {
                state.subgoals.remove(solved.subgoal);
                state.bound.insert(solved.unknown);
                // Where the inverse overflows, no operand gives this result.
                out.push(Step::Evaluate { literal: solved.inverse, on_failure: Vec::new() });
                return true;
            };
            if let Some(source) = state.set_of(result).map(|(held, _)| held).or_else(|| self.demand_for(state, result))
            {
                self.enumerate(source, state, out);
                return true;
            }
        }
        false
    }

    /// Nothing unless the operand would be the first key of an atom.
    fn solve(&self, state: &State, subgoal: usize) -> Option<Solved> {
        let Literal::Compute { op: Op::Arithmetic(operation), args, results } = state.subgoals[subgoal].literal()?
        else {
            return None;
        };
        let ([left, right], [result]) = (&args[..], &results[..]) else { return None };
        let (inverse, from, unknown) = operation.inverse([left, right], result, |term| term.is_bound(&state.bound))?;
        let var = unknown.var().filter(|_| self.rule.type_of(unknown).is_integer() && unknown != result)?;
        let sources =
            Vec::from_iter(state.touching(var).into_iter().filter(|&other| state.subgoals[other].generates()));
        if sources.is_empty() || sources.into_iter().any(|source| state.is_anchored(source)) {
            return None;
        }
        let inverse = Literal::Compute {
            op: Op::Arithmetic(inverse),
            args: from.map(Term::clone).into(),
            results: vec![unknown.clone()],
        };
        Some(Solved { subgoal, result: result.clone(), unknown: var, inverse })
    }

    /// The subgoal of what the query has asked for, which is the rule's first atom, if a join has to start somewhere.
    fn demand_for(&self, state: &State, var: VarId) -> Option<usize> {
        let first = self.rule.body[0].atom().filter(|atom| self.accesses.plan.program[atom.relation].is_derived())?;
        let is_at_start = !state.numbers().any(|subgoal| state.is_anchored(subgoal));
        let is_demand = |&subgoal: &usize| is_at_start && state.subgoals[subgoal].atom() == Some(first);
        state.touching(var).into_iter().find(is_demand)
    }
}
