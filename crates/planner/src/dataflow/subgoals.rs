//! The parts of a body that become one operator each.

use crate::failure;
use datalog_ir::order::{Body, Conjunct, Pace, Policy, Reach};
use datalog_ir::program::{Atom, Literal, Rule, Vars};

/// A literal, or several that share a value without a code.
#[derive(Clone)]
pub struct Subgoal(pub Vec<Literal>);

impl Conjunct for Subgoal {
    fn literals(&self) -> &[Literal] {
        &self.0
    }
}

/// Joins atoms in a given order, as far as they share variables.
struct Following<'a> {
    rule: &'a Rule,
    is_failing: bool,
    order: &'a [Atom],
    subgoals: &'a [Subgoal],
    bound: &'a Vars,
}

impl Policy for Following<'_> {
    type Cost = usize;

    fn reach(&self, subgoal: usize) -> Option<Reach<usize>> {
        let atom = self.subgoals[subgoal].0[0].atom()?;
        let is_same = |other: &Atom| other.relation == atom.relation && other.args == atom.args;
        let place = self.order.iter().position(is_same).unwrap_or(self.order.len());
        Some(if atom.vars().any(|var| self.bound.contains(&var)) { Reach::LookUp(place) } else { Reach::Scan(place) })
    }

    fn pace(&self, subgoal: usize) -> Pace {
        let Following { rule, is_failing, subgoals, bound, .. } = *self;
        let waits = is_failing && failure::waits_for_atom(rule, &subgoals[subgoal], subgoals, bound);
        if waits { Pace::Held } else { Pace::Usual }
    }
}

/// The number of the next subgoal. Among atoms the planner's `order` decides.
pub fn next(rule: &Rule, subgoals: &[Subgoal], bound: &Vars, order: &[Atom], is_failing: bool) -> Option<usize> {
    Body { rule, waiting: subgoals, bound }.next(&Following { rule, is_failing, order, subgoals, bound })
}
