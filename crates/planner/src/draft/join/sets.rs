//! The moves that keep a variable's values together: as a set, or as the bare fact that there is one.

use super::access::Access;
use super::parts::{State, Subgoal};
use super::{End, JoinPlanner};
use crate::draft::{Literal, Origin, Probe, Step, Term, VarId, Vars};

impl JoinPlanner<'_> {
    /// Works on the values of one variable a word at a time: takes its set from an atom, or narrows that by another.
    pub(super) fn narrow(&mut self, state: &mut State, out: &mut Vec<Step>, end: &End, needed: &Vars) -> bool {
        let is_unused = |subgoal: &Subgoal| matches!(subgoal, Subgoal::In(var, _) if !needed.contains(var) && state.touching(*var).len() == 1);
        if let Some(subgoal_number) = state.subgoals.iter().position(is_unused) {
            state.subgoals.remove(subgoal_number);
            return true;
        }
        for subgoal_number in state.numbers() {
            let (Some(literal @ (Literal::Atom(atom) | Literal::Negated(atom))), &[var]) =
                (state.subgoals[subgoal_number].literal(), &state.free(subgoal_number)[..])
            else {
                continue;
            };
            let atom = self.accesses.oriented(atom, &state.bound);
            let negated = matches!(literal, Literal::Negated(_));
            // A dominated row must be noticed at once, or two rows that dominate each other would both go.
            if self.accesses.plan.program[atom.relation].origin == Origin::Dominated
                && self.accesses.is_growing(atom.relation)
            {
                continue;
            }
            let touching = state.touching(var);
            if let Some((_, set)) = state.set_of(var) {
                // A set that is about to be taken apart gains too little to be worth an index of its own.
                let may_build =
                    Some(var) == self.set_var(end) || !negated || atom.bound_columns(&state.bound).is_empty();
                let Some(container) = self.accesses.sets(&atom, &state.bound, may_build) else { continue };
                out.push(Step::Narrow { set, atom, container, negated, scratch: self.scratch_for(var) });
            } else {
                let is_leaf = touching
                    .iter()
                    .all(|&other| state.subgoals[other].is_pure() && state.free(other).iter().all(|&own| own == var));
                let is_keyed = |other: &&usize| {
                    state.subgoals[**other].atom().is_some_and(|atom| {
                        atom.vars().any(|var| state.bound.contains(&var))
                            && (self.accesses.can_build(atom.relation) || self.accesses.is_direct(atom, &state.bound))
                    })
                };
                let keyed = touching.iter().filter(is_keyed).count();
                let is_anchored = touching.iter().any(|&other| state.is_anchored(other));
                let is_range = keyed <= 1 && self.range_of(state, &atom).is_some();
                if negated || !is_leaf || is_range || is_anchored && !state.is_anchored(subgoal_number) {
                    continue;
                }
                let Some(container) = self.accesses.sets(&atom, &state.bound, keyed > 1) else { continue };
                let set = self.new_set();
                out.push(Step::Take { atom, container, set });
                state.subgoals.push(Subgoal::In(var, set));
            }
            state.subgoals.remove(subgoal_number);
            return true;
        }
        false
    }

    pub(super) fn exists(&mut self, state: &mut State, out: &mut Vec<Step>, end: &End, needed: &Vars) -> bool {
        let is_all = |piece: &Vec<usize>| matches!(end, End::Exists | End::Fail) && piece.len() == state.subgoals.len();
        let Some(piece) = state
            .existential(needed, self.is_failing && !matches!(end, End::Fold(..) | End::FoldFirst(_)))
            .filter(|piece| !is_all(piece))
        else {
            return false;
        };
        out.push(Step::Exists(self.plan(state.split_off(&piece), &End::Exists)));
        true
    }

    /// Projects early: collects one variable from the largest part of the body that reduces to it.
    pub(super) fn gather(&mut self, state: &mut State, out: &mut Vec<Step>, end: &End, needed: &Vars) -> bool {
        let set_var = self.set_var(end);
        // Whether a row is dominated depends on those removed just before, so that rule must not work ahead.
        if matches!(end, End::Exists | End::Fail | End::Fold(..) | End::FoldFirst(_))
            || self.accesses.plan.program[self.rule.head.relation].origin == Origin::Dominated
        {
            return false;
        }
        let is_worthwhile = |var: VarId, part: &Vec<usize>| {
            let projects = part.iter().any(|&subgoal| {
                state.free(subgoal).iter().any(|&other| other != var)
                    || state.subgoals[subgoal].atom().is_some_and(|atom| atom.args.contains(&Term::Any))
            });
            let is_set_already = matches!(part[..], [only] if matches!(state.subgoals[only], Subgoal::In(..)));
            let rest: Vec<usize> = state.numbers().filter(|subgoal| !part.contains(subgoal)).collect();
            let multiplies =
                rest.iter().any(|&subgoal| !state.subgoals[subgoal].is_pure() || state.subgoals[subgoal].generates());
            let goes_whole = Some(var) == set_var && state.touching(var).iter().all(|subgoal| part.contains(subgoal));
            !is_set_already
                && if goes_whole {
                    multiplies || projects && matches!(end, End::Head(_))
                } else {
                    projects && multiplies
                }
        };
        // A value that can be computed is a key, and far cheaper than all that it could be.
        let known = state.known_with(&[]);
        let mut free = state.worth_projecting();
        free.retain(|var| !known.contains(var));
        let candidates = free
            .into_iter()
            .filter_map(|var| Some((var, state.projection(var, needed)?)))
            .filter(|(var, part)| is_worthwhile(*var, part) && !self.would_lose_range(state, *var, part))
            .filter(|(_, part)| self.next_ranked(state).is_none_or(|next| part.contains(&next)));
        let size = |part: &Vec<usize>| part.iter().filter_map(|&subgoal| state.subgoals[subgoal].atom()).count();
        let Some((var, part)) = candidates.max_by_key(|(var, part)| (size(part), Some(*var) != set_var)) else {
            return false;
        };
        let inner = state.split_off(&part);
        self.guard(state, out);
        let set = self.new_set();
        let scratch = self.scratch_for(var);
        out.push(Step::Gather { set, var, scratch, steps: self.plan(inner, &End::Gather(var, scratch)) });
        state.subgoals.push(Subgoal::In(var, set));
        true
    }

    /// A gathered set has no order, and the operations that give its variable limits stay outside the `part`. But gathering is still best where
    /// it joins several atoms from what is bound.
    fn would_lose_range(&self, state: &State, var: VarId, part: &[usize]) -> bool {
        let atoms = part.iter().filter(|&&subgoal| state.subgoals[subgoal].generates()).count();
        let is_anchored_join = atoms > 1 && part.iter().any(|&subgoal| state.is_anchored(subgoal));
        let comparisons = self.comparisons(state);
        if is_anchored_join || !comparisons.has_any_of([var].into_iter()) {
            return false;
        }
        let computable = &state.known_with(&[]) - &state.bound;
        let mut limits = comparisons.limits(var).into_iter().flatten();
        comparisons.is_limited_by_operations(var)
            || limits.any(|limit| limit.value.var().is_some_and(|value| computable.contains(&value)))
    }

    /// Before work that an empty look-up would waste, checks those look-ups that are sure to come.
    pub(super) fn guard(&mut self, state: &State, out: &mut Vec<Step>) {
        for piece in state.pieces(None) {
            let anchored: Vec<usize> = piece.into_iter().filter(|&subgoal| state.is_anchored(subgoal)).collect();
            let Some(atom) = (if let [only] = anchored[..] { state.subgoals[only].atom() } else { None }) else {
                continue;
            };
            if self.range_of(state, atom).is_some() {
                continue;
            }
            let atom = self.accesses.oriented(atom, &state.bound);
            let probe = match self.accesses.access(&atom, &state.bound) {
                Access::Take(container) => Probe::HasKey(container),
                Access::Rows(index) => Probe::HasRows(index),
                Access::Given | Access::Keys(_) => continue,
            };
            let is_same = |step: &Step| match step {
                Step::Test { atom: other, probe: same, .. } => *same == probe && other.args == atom.args,
                _ => false,
            };
            if !out.iter().any(is_same) {
                out.push(Step::Test { atom, probe, negated: false, looks_ahead: true });
            }
        }
    }
}
