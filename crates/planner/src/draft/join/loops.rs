//! Loops over an atom or a set.

use super::JoinPlanner;
use super::access::Access;
use super::parts::{State, Subgoal};
use crate::draft::{Container, SetId, Step};
use datalog_ir::plan::Visit;
use datalog_ir::program::{Atom, select, vars_of};

/// In a body of this many atoms, a branch of the join that has no match is likely to save more than looking for it
/// costs.
const GUARDED_FROM: usize = 4;

impl JoinPlanner<'_> {
    /// Guards the parts of the rest that share no free variable with `atom`.
    fn guard_apart_from(&mut self, atom: &Atom, state: &State, out: &mut Vec<Step>) {
        let is_apart = |piece: &Vec<usize>| {
            piece.iter().all(|&subgoal| atom.vars().all(|var| !state.free(subgoal).contains(&var)))
        };
        let apart: Vec<usize> = state.pieces(None).into_iter().filter(is_apart).flatten().collect();
        self.guard(&state.clone().split_off(&apart), out);
    }

    /// Loops over the subgoal with this number, which is an atom or a set.
    pub(super) fn enumerate(&mut self, subgoal: usize, state: &mut State, out: &mut Vec<Step>) {
        match state.subgoals.remove(subgoal) {
            Subgoal::In(var, set) => {
                if state.is_opened(var) {
                    self.guard(state, out);
                }
                out.push(Step::Each { set, var });
                state.bound.insert(var);
            }
            Subgoal::Literal(literal) => {
                let atom = literal.atom().expect("only atoms and sets are looped over");
                if self.rule.atoms().count() >= GUARDED_FROM {
                    self.guard_apart_from(atom, state, out);
                }
                self.loop_over(atom, state, out);
            }
        }
    }

    pub(super) fn loop_over(&mut self, atom: &Atom, state: &mut State, out: &mut Vec<Step>) {
        if let Some(range) = self.range_of(state, atom) {
            return out.push(self.scan_range(atom, range, Visit::Ascending, state));
        }
        let atom = self.accesses.oriented(atom, &state.bound);
        let access = self.accesses.access(&atom, &state.bound);
        let container = Container::Main(atom.relation);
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
