//! Guesses at what looping over an atom or a set costs, from which the order of a join follows.

use super::access::Accesses;
use super::parts::{State, Subgoal};
use crate::draft::Mode;
use datalog_ir::order::{Pace, Policy, Reach};
use datalog_ir::program::{Atom, VarId};

/// Guesses at the matches of one look-up. Only their order matters.
mod fan_out {
    pub const FINISHED: u32 = 4;
    pub const SET: u32 = 10;
    pub const RECURSIVE: u32 = 30;
    /// An index on a growing relation costs work for every tuple, used or not.
    pub const NEEDS_GROWING_INDEX: u32 = 100;
    /// Taking apart the set that could have gone to the head whole.
    pub const HEAD_SET: u32 = 300;
    pub const BY_CONSTANT: u32 = 1_000;
}

/// The earlier fields decide first.
#[derive(Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Cost {
    fan_out: u32,
    /// The others order scans. In a query, what the call itself derived is far smaller than a table that is kept.
    reads_whole_table: bool,
    reads_table: bool,
    spoils_set: bool,
    is_not_recursive: bool,
    binds_one_variable: bool,
    is_source: bool,
}

pub struct Guesses<'a> {
    pub accesses: &'a Accesses<'a>,
    pub state: &'a State,
    /// The variable that the end of the steps takes as a whole set.
    pub set_var: Option<VarId>,
}

fn look_up(fan_out: u32) -> Reach<Cost> {
    Reach::LookUp(Cost { fan_out, ..Cost::default() })
}

impl Guesses<'_> {
    fn atom(&self, subgoal: usize, atom: &Atom, free: &[VarId]) -> Reach<Cost> {
        let Guesses { accesses, state, set_var } = *self;
        let plan = &*accesses.plan;
        let is_derived = plan.program[atom.relation].is_derived();
        let is_recursive = plan.dependencies.is_recursive(atom.relation);
        let keeps_set = is_derived && atom.args[plan.set_columns[atom.relation.0]].var() == set_var;
        let spoils_set = set_var.is_some_and(|var| free.contains(&var)) && !keeps_set;
        let bound_columns = atom.bound_columns(&state.bound).len() as u32;
        if state.is_anchored(subgoal) {
            if accesses.is_growing(atom.relation) && !accesses.is_direct(atom, &state.bound) {
                return look_up(fan_out::NEEDS_GROWING_INDEX / bound_columns);
            }
            let fan_out = if is_recursive { fan_out::RECURSIVE } else { fan_out::FINISHED };
            return look_up(fan_out / bound_columns.min(2) + u32::from(spoils_set));
        }
        if plan.is_table(atom.relation) {
            return Reach::Scan(Cost { reads_whole_table: bound_columns == 0, reads_table: true, ..Cost::default() });
        }
        if bound_columns > 0 {
            return look_up(fan_out::BY_CONSTANT);
        }
        // The rewrite has put first the atom from which the bindings pass.
        if plan.mode == Mode::Query {
            return Reach::Scan(Cost::default());
        }
        let binds_one_variable = free.len() == 1;
        Reach::Scan(Cost {
            spoils_set,
            is_not_recursive: !is_recursive,
            binds_one_variable,
            is_source: !is_derived,
            ..Cost::default()
        })
    }

    fn has_set(&self, vars: &[VarId]) -> bool {
        vars.iter().any(|&var| self.state.set_of(var).is_some())
    }
}

impl Policy for Guesses<'_> {
    type Cost = Cost;

    fn reach(&self, subgoal: usize) -> Option<Reach<Cost>> {
        let free = self.state.free(subgoal);
        match &self.state.subgoals[subgoal] {
            Subgoal::In(var, _) if Some(*var) == self.set_var => {
                (self.state.touching(*var).len() > 1).then(|| look_up(fan_out::HEAD_SET))
            }
            Subgoal::In(..) => Some(look_up(fan_out::SET)),
            other => Some(self.atom(subgoal, other.atom().filter(|_| !self.has_set(&free))?, &free)),
        }
    }

    fn pace(&self, subgoal: usize) -> Pace {
        if self.has_set(&self.state.free(subgoal)) {
            return Pace::NoTest;
        }
        let is_given = self.state.subgoals[subgoal].atom().is_some_and(|atom| self.accesses.is_given(atom.relation));
        if is_given { Pace::Given } else { Pace::Usual }
    }
}
