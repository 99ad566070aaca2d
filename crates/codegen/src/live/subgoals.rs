//! Which part of a body comes next.

use crate::failure::Conjunct;
use datalog_frontend::program::*;

/// A literal, or several that share a value without a code.
#[derive(Clone)]
pub struct Subgoal(pub Vec<Literal>);

impl Conjunct for Subgoal {
    fn literals(&self) -> &[Literal] {
        &self.0
    }

    fn vars(&self) -> Vec<VarId> {
        distinct(self.0.iter().flat_map(Literal::vars))
    }
}

impl Subgoal {
    pub fn free(&self, bound: &Vars) -> Vec<VarId> {
        self.vars().into_iter().filter(|var| !bound.contains(var)).collect()
    }

    fn computes(&self) -> bool {
        !matches!(self.0[..], [Literal::Atom(_) | Literal::Negated(_) | Literal::Compare(..)])
    }

    /// Its literals in an order in which they can be evaluated.
    pub fn in_order(&self, bound: &Vars) -> Vec<Literal> {
        let (mut waiting, mut bound, mut ordered) = (self.0.clone(), bound.clone(), Vec::new());
        while let Some(nth) = waiting.iter().position(|literal| literal.is_ready(&bound)) {
            bound.extend(waiting[nth].vars());
            ordered.push(waiting.remove(nth));
        }
        ordered
    }
}

/// From the first to go to the last.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Turn {
    Test,
    Unpack,
    Join,
    Awaited,
    Scan,
    Last,
}

/// The number of the next subgoal. Among atoms the planner's `order` decides.
pub fn next(rule: &Rule, subgoals: &[Subgoal], bound: &Vars, order: &[Atom]) -> Option<usize> {
    let ready = || subgoals.iter().enumerate().filter(|(_, subgoal)| subgoal.is_ready(bound));
    let computed: Vars =
        ready().filter(|(_, subgoal)| subgoal.computes()).flat_map(|(_, subgoal)| subgoal.free(bound)).collect();
    let turn = |subgoal: &Subgoal| {
        let (free, can_fail) = (subgoal.free(bound), subgoal.0.iter().any(|literal| rule.can_fail(literal)));
        let is_awaited = |var: &VarId| subgoals.iter().filter(|other| other.vars().contains(var)).count() > 1;
        match &subgoal.0[..] {
            [Literal::Atom(atom)] if atom.vars().all(|var| !bound.contains(&var)) => Turn::Scan,
            [Literal::Atom(_)] if free.iter().any(|var| computed.contains(var)) => Turn::Scan,
            [Literal::Atom(_)] if !free.is_empty() => Turn::Join,
            [Literal::Record { whole, .. }] if whole.is_bound(bound) => Turn::Unpack,
            [Literal::Aggregate(_)] if free.is_empty() => Turn::Awaited,
            _ if free.is_empty() && !can_fail => Turn::Test,
            _ if free.is_empty() || free.iter().any(is_awaited) => Turn::Awaited,
            _ => Turn::Last,
        }
    };
    let rank = |subgoal: &Subgoal| {
        let atom = subgoal.0[0].atom()?;
        order.iter().position(|other| other.relation == atom.relation && other.args == atom.args).or(Some(order.len()))
    };
    ready().min_by_key(|(_, subgoal)| (turn(subgoal), rank(subgoal))).map(|(nth, _)| nth)
}
