//! Guesses at what looping over an atom or a set costs, from which the order of a join follows.

use super::JoinPlanner;
use super::parts::{State, Subgoal};
use crate::draft::Mode;
use crate::failure;
use datalog_ir::order::{Pace, Policy, Reach, is_bound_only_by_labels};
use datalog_ir::program::{Atom, Literal, Op, Origin, VarId, Vars};

/// Guesses at the matches of one look-up. Only their order matters.
mod fan_out {
    /// A set whose values must be taken one by one anyway, and then narrow the rest.
    pub const SET_BY_VALUE: u32 = 1;
    pub const FINISHED: u32 = 4;
    pub const SET: u32 = 10;
    /// Only comparisons select the rows.
    pub const RANGE: u32 = 20;
    pub const RECURSIVE: u32 = 30;
    /// An index on a growing relation costs work for every key, used or not; or for every tuple, if it is by the set.
    pub const NEEDS_INDEX_OF_KEYS: u32 = 100;
    pub const NEEDS_INDEX_OF_TUPLES: u32 = 200;
    /// Taking apart the set that could have gone to the head whole.
    pub const HEAD_SET: u32 = 300;
    /// In a query, which has no data to go by.
    pub const BY_LABEL: u32 = 500;
    pub const BY_CONSTANT: u32 = 1_000;
}

/// The earlier fields decide first.
#[derive(Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Cost {
    fan_out: u32,
    /// The others order scans. In a query, what the call itself derived is far smaller than a table that is kept.
    reads_whole_table: bool,
    reads_table: bool,
    has_no_range: bool,
    /// It would leave a table to be read by a label.
    gives_only_labels: bool,
    /// It only has to have a row that compares in some way with those of other atoms.
    is_witness: bool,
    /// A range with two ends is far shorter than one with an open end.
    gives_no_closed_range: bool,
    spoils_set: bool,
    is_not_recursive: bool,
    binds_one_variable: bool,
    is_source: bool,
}

pub(super) struct Guesses<'a> {
    pub planner: &'a JoinPlanner<'a>,
    pub state: &'a State,
    /// The variable that the end of the steps takes as a whole set.
    pub set_var: Option<VarId>,
    /// The variables whose values matter there.
    pub needed: &'a Vars,
}

fn look_up(fan_out: u32) -> Reach<Cost> {
    Reach::LookUp(Cost { fan_out, ..Cost::default() })
}

impl Guesses<'_> {
    fn atom(&self, subgoal: usize, atom: &Atom, free: &[VarId]) -> Reach<Cost> {
        let Guesses { planner, state, set_var, needed } = *self;
        let accesses = &planner.accesses;
        let plan = &*accesses.plan;
        let is_derived = plan.program[atom.relation].is_derived();
        let is_recursive = plan.dependencies.is_recursive(atom.relation);
        let keeps_set = is_derived && atom.args[plan.set_columns[atom.relation.0]].var() == set_var;
        let spoils_set = set_var.is_some_and(|var| free.contains(&var)) && !keeps_set;
        let bound_columns = atom.bound_columns(&state.bound).len() as u32;
        let is_by_label = state.is_anchored(subgoal) && self.is_read_by_label(atom, &state.bound);
        // In a first loop it counts as a scan instead, and so goes after a scan of what the call has derived.
        if is_by_label && !planner.is_first_loop(state) {
            return look_up(fan_out::BY_LABEL);
        }
        if state.is_anchored(subgoal) && !is_by_label {
            if accesses.is_growing(atom.relation) && !accesses.is_direct(atom, &state.bound) {
                let is_by_set = atom.args[plan.set_columns[atom.relation.0]].is_bound(&state.bound);
                let is_wide = atom.args.len() > 2;
                return look_up(match is_by_set && is_wide {
                    true => fan_out::NEEDS_INDEX_OF_TUPLES - bound_columns,
                    false => fan_out::NEEDS_INDEX_OF_KEYS / bound_columns,
                });
            }
            let fan_out = if is_recursive { fan_out::RECURSIVE } else { fan_out::FINISHED };
            return look_up(fan_out / bound_columns.min(2) + u32::from(spoils_set));
        }
        let is_by_constant = bound_columns > 0 || plan.program[atom.relation].origin == Origin::Constants;
        if plan.is_table(atom.relation) {
            return Reach::Scan(Cost {
                reads_whole_table: !is_by_constant,
                reads_table: true,
                has_no_range: planner.range_of(state, atom).is_none(),
                gives_no_closed_range: planner.limits_given_by(state, free) < 2,
                ..Cost::default()
            });
        }
        if planner.range_of(state, atom).is_some() {
            return look_up(fan_out::RANGE);
        }
        if is_by_constant {
            return look_up(fan_out::BY_CONSTANT);
        }
        // The rewrite has put first the atom from which the bindings pass.
        if plan.mode == Mode::Query {
            return Reach::Scan(Cost { gives_only_labels: self.gives_only_labels(free), ..Cost::default() });
        }
        let binds_one_variable = free.len() == 1;
        let is_compared = |var: &VarId| {
            state.touching(*var).into_iter().any(|other| {
                matches!(state.subgoals[other].literal(), Some(Literal::Compare(..)))
                    && state.free(other).iter().any(|own| needed.contains(own))
            })
        };
        Reach::Scan(Cost {
            is_witness: !free.iter().any(|var| needed.contains(var)) && free.iter().any(is_compared),
            gives_no_closed_range: planner.limits_given_by(state, free) < 2,
            spoils_set,
            is_not_recursive: !is_recursive,
            binds_one_variable,
            is_source: !is_derived,
            ..Cost::default()
        })
    }

    fn is_read_by_label(&self, atom: &Atom, bound: &Vars) -> bool {
        let plan = &*self.planner.accesses.plan;
        plan.is_table(atom.relation) && is_bound_only_by_labels(&plan.program, self.planner.rule, atom, bound)
    }

    /// Whether binding the `free` variables gives some table nothing but labels.
    fn gives_only_labels(&self, free: &[VarId]) -> bool {
        let bound = &self.state.bound | &Vars::from_iter(free.iter().copied());
        let mut atoms = self.state.subgoals.iter().filter_map(Subgoal::atom);
        atoms.any(|atom| atom.vars().any(|var| free.contains(&var)) && self.is_read_by_label(atom, &bound))
    }

    fn is_needed_by_value(&self, var: VarId) -> bool {
        let Guesses { planner, state, .. } = *self;
        self.awaits_witness(var)
            || state.is_opened(var)
            || state.gives_key(var)
            || planner.limits_given_by(state, &[var]) > 0
    }

    /// Whether a needed variable is compared with one that is not.
    fn awaits_witness(&self, var: VarId) -> bool {
        let is_witnessed = |subgoal: usize| {
            matches!(self.state.subgoals[subgoal].literal(), Some(Literal::Compare(..)))
                && self.state.free(subgoal).iter().any(|other| !self.needed.contains(other))
        };
        self.needed.contains(&var) && self.state.touching(var).into_iter().any(is_witnessed)
    }

    /// Only the `next` atom can go, after the sets that it may need a value of.
    fn ranked(&self, subgoal: usize, next: usize) -> Option<Reach<Cost>> {
        let state = self.state;
        match state.subgoals[subgoal] {
            Subgoal::In(var, _) => {
                let known = state.known_with(&[var]);
                let compared = |own: VarId| {
                    state
                        .touching(own)
                        .into_iter()
                        .filter(|&other| state.subgoals[other].atom().is_none())
                        .flat_map(|other| state.free(other))
                };
                let mut wanted = state.free(next).into_iter().flat_map(|own| compared(own).chain([own]));
                wanted.any(|own| known.contains(&own)).then(|| look_up(0))
            }
            _ => (subgoal == next && !self.has_set(&state.free(subgoal))).then(|| look_up(1)),
        }
    }

    /// Whether it is a `range` that need only test what a query has asked for, which is in the rule's first atom.
    fn is_range_over_demand(&self, subgoal: usize) -> bool {
        let Guesses { planner, state, .. } = *self;
        let Some(Literal::Compute { op: Op::Range, results, .. }) = state.subgoals[subgoal].literal() else {
            return false;
        };
        let plan = &*planner.accesses.plan;
        let is_demand = |atom: &Atom| plan.program[atom.relation].is_derived() && atom.args.contains(&results[0]);
        plan.mode == Mode::Query
            && !results[0].is_bound(&state.bound)
            && planner.rule.body[0]
                .atom()
                .is_some_and(|first| is_demand(first) && state.subgoals.iter().any(|each| each.atom() == Some(first)))
    }

    fn has_set(&self, vars: &[VarId]) -> bool {
        vars.iter().any(|&var| self.state.set_of(var).is_some())
    }
}

impl Policy for Guesses<'_> {
    type Cost = Cost;

    fn reach(&self, subgoal: usize) -> Option<Reach<Cost>> {
        if let Some(next) = self.planner.next_ranked(self.state) {
            return self.ranked(subgoal, next);
        }
        let free = self.state.free(subgoal);
        match &self.state.subgoals[subgoal] {
            Subgoal::In(var, _) if self.is_needed_by_value(*var) => Some(look_up(fan_out::SET_BY_VALUE)),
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
        let State { subgoals, bound } = self.state;
        let waits =
            self.planner.is_failing && failure::waits_for_atom(self.planner.rule, &subgoals[subgoal], subgoals, bound);
        if waits || self.is_range_over_demand(subgoal) {
            return Pace::Held;
        }
        let is_given =
            self.state.subgoals[subgoal].atom().is_some_and(|atom| self.planner.accesses.is_given(atom.relation));
        if is_given { Pace::Given } else { Pace::Usual }
    }
}
