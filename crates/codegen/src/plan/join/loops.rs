//! Which atom or set to loop over next.

use super::access::Access;
use super::parts::{State, Subgoal};
use super::{End, Planner};
use crate::plan::*;

/// Guesses at the matches of one look-up. Only their order matters.
mod fan_out {
    pub const GIVEN: u32 = 0;
    pub const FINISHED: u32 = 4;
    pub const SET: u32 = 10;
    pub const RECURSIVE: u32 = 30;
    /// An index on a growing relation costs work for every tuple, used or not.
    pub const NEEDS_GROWING_INDEX: u32 = 100;
    /// Taking apart the set that could have gone to the head whole.
    pub const HEAD_SET: u32 = 300;
    pub const BY_CONSTANT: u32 = 1_000;
    pub const SCAN: u32 = 100_000;
}

/// In a body of this many atoms, a branch of the join that has no match is likely to save more than looking for it
/// costs.
const GUARDED_FROM: usize = 4;

impl Planner<'_> {
    /// Guards the parts of the rest that share no free variable with `atom`.
    fn guard_apart_from(&mut self, atom: &Atom, state: &State, out: &mut Vec<Step>) {
        let is_apart =
            |piece: &Vec<usize>| piece.iter().all(|&nth| atom.vars().all(|var| !state.free(nth).contains(&var)));
        let apart: Vec<usize> = state.pieces(None).into_iter().filter(is_apart).flatten().collect();
        self.guard(&state.clone().split_off(&apart), out);
    }

    fn fan_out(&self, state: &State, nth: usize, set_var: Option<VarId>) -> Option<u32> {
        let (accesses, free) = (&self.accesses, state.free(nth));
        let takes_head_set = set_var.is_some_and(|var| free.contains(&var));
        let atom = match &state.subgoals[nth] {
            Subgoal::In(var, _) if takes_head_set => {
                return (state.touching(*var).len() > 1).then_some(fan_out::HEAD_SET);
            }
            Subgoal::In(..) => return Some(fan_out::SET),
            subgoal => subgoal.atom().filter(|_| free.iter().all(|&var| state.set_of(var).is_none()))?,
        };
        let (program, bound) = (&accesses.plan.program, atom.bound_columns(&state.bound));
        let is_recursive = accesses.plan.dependencies.is_recursive(atom.relation);
        let keeps_set = program[atom.relation].is_derived()
            && atom.args[accesses.plan.set_columns[atom.relation.0]].var() == set_var;
        let is_constant = !state.is_anchored(nth);
        let spoils_set = u32::from(takes_head_set && !keeps_set);
        Some(match () {
            () if accesses.is_given(atom.relation) => fan_out::GIVEN,
            // In a query, what the call itself derived is far smaller than what is kept.
            () if bound.is_empty() && accesses.plan.is_table(atom.relation) => 2 * fan_out::SCAN,
            () if is_constant && accesses.plan.is_table(atom.relation) => 3 * fan_out::SCAN / 2,
            // The rewrite has put first the atom from which the bindings pass.
            () if bound.is_empty() && accesses.plan.mode == Mode::Query => fan_out::SCAN,
            () if bound.is_empty() => {
                fan_out::SCAN
                    + 16 * spoils_set
                    + 8 * u32::from(!is_recursive)
                    + 4 * u32::from(free.len() == 1)
                    + u32::from(!program[atom.relation].is_derived())
            }
            () if is_constant => fan_out::BY_CONSTANT,
            () if accesses.is_growing(atom.relation) && !accesses.is_direct(atom, &state.bound) => {
                fan_out::NEEDS_GROWING_INDEX / bound.len() as u32
            }
            () => {
                (if is_recursive { fan_out::RECURSIVE } else { fan_out::FINISHED }) / bound.len().min(2) as u32
                    + spoils_set
            }
        })
    }

    /// Loops over the cheapest atom or set. Unless `may_scan`, it must be anchored, and not wait for an operation.
    pub(super) fn enumerate(&mut self, state: &mut State, out: &mut Vec<Step>, end: &End, may_scan: bool) -> bool {
        let computable = state.computable();
        let is_result = |var: &VarId, must_be_ready: bool| {
            state
                .subgoals
                .iter()
                .filter_map(Subgoal::literal)
                .filter(|literal| !must_be_ready || literal.is_ready(&computable))
                .any(|literal| match literal {
                    Literal::Record { whole, .. } => must_be_ready && whole.var() == Some(*var),
                    literal => literal.results().contains(&Term::Var(*var)),
                })
        };
        let waits = |nth: usize, must_be_ready| {
            state.subgoals[nth].atom().is_some() && state.free(nth).iter().any(|var| is_result(var, must_be_ready))
        };
        let options = state
            .numbers()
            .filter_map(|nth| Some((waits(nth, false), self.fan_out(state, nth, self.set_var(end))?, nth)));
        let options = options.filter(|&(_, cost, nth)| may_scan || cost < fan_out::SCAN && !waits(nth, true));
        let Some((.., nth)) = options.min_by_key(|&(waits, cost, nth)| (waits && may_scan, cost, waits, nth)) else {
            return false;
        };
        match state.subgoals.remove(nth) {
            Subgoal::In(var, set) => {
                out.push(Step::Each { set, var });
                state.bound.insert(var);
            }
            Subgoal::Literal(literal) => {
                let Some(atom) = literal.atom() else { return true };
                if self.rule.atoms().count() >= GUARDED_FROM {
                    self.guard_apart_from(atom, state, out);
                }
                self.loop_over(atom, state, out);
            }
        }
        true
    }

    pub(super) fn loop_over(&mut self, atom: &Atom, state: &mut State, out: &mut Vec<Step>) {
        let atom = self.accesses.oriented(atom, &state.bound);
        let (access, container) = (self.accesses.access(&atom, &state.bound), Container::Main(atom.relation));
        match access {
            Access::Given => out.push(Step::Given(atom.clone())),
            Access::Rows(index) => out.push(Step::Rows { atom: atom.clone(), index }),
            Access::Take(_) | Access::Keys(_) => {
                let set = self.new_set();
                out.push(if let Access::Keys(among) = access {
                    Step::Keys { atom: atom.clone(), container, among, set }
                } else {
                    Step::Take { atom: atom.clone(), container, set }
                });
                return self.open_set(&atom, container, set, state, out);
            }
        }
        state.bound.extend(atom.vars());
    }

    /// Notes that the key of an atom is now bound, and that `set` holds the values of its set column.
    pub(super) fn open_set(
        &mut self,
        atom: &Atom,
        container: Container,
        set: SetId,
        state: &mut State,
        out: &mut Vec<Step>,
    ) {
        let (_, key, column) = self.accesses.plan.columns(container);
        state.bound.extend(vars_of(&select(&atom.args, &key)));
        let Some(column) = column else { return };
        match &atom.args[column] {
            term if term.is_bound(&state.bound) => out.push(Step::Contains { set, atom: atom.clone(), column }),
            term => state.subgoals.extend(term.var().map(|var| Subgoal::In(var, set))),
        }
    }
}
