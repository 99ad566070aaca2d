//! Where to start a rule that reads only finished relations depends on the data, so it gets a few join orders.

use super::join::{Start, routine};
use super::{Atom, Container, Draft, Mode, Op, Origin, Routine, Rule, Semantics, Step, Vars};

/// Each order is compiled, so this bounds the growth of the code.
const MOST: usize = 4;

/// The planner's own order, and then others, each starting from an atom that none before it joins first.
pub fn of(plan: &mut Draft, rule: &Rule) -> Vec<Routine> {
    let target = Container::Main(rule.head.relation);
    let head = &plan.program[rule.head.relation];
    let is_free = plan.mode == Mode::Whole
        && matches!(head.semantics, Semantics::Set)
        && !matches!(head.origin, Origin::Candidates(_) | Origin::Dominated)
        && !rule.uses(&Op::Autoinc)
        && (3..=12).contains(&rule.atoms().count());
    let mut orders = vec![routine(plan, rule, Start::Nothing, target)];
    let mut starts: Vec<(usize, &Atom)> =
        rule.body.iter().enumerate().filter_map(|(position, literal)| Some((position, literal.atom()?))).collect();
    // An atom with few neighbours is an end of the join, from where the planner's own order is least likely to do well.
    let neighbours =
        |atom: &Atom| rule.atoms().filter(|other| other.vars().any(|var| atom.vars().any(|own| own == var))).count();
    starts.sort_by_key(|(_, atom)| (neighbours(atom), atom.relation));
    for (position, atom) in starts {
        let is_alike = |other: &&Atom| {
            other.relation == atom.relation && other.bound_columns(&Vars::new()) == atom.bound_columns(&Vars::new())
        };
        let is_early = |order: &Routine| order.joined_atoms().iter().take(2).any(|(other, _)| is_alike(other));
        if is_free && orders.len() < MOST && atom.vars().next().is_some() && !orders.iter().any(is_early) {
            orders.push(routine(plan, rule, Start::Scan(position), target));
        }
    }
    orders
}

#[cfg(feature = "differential")]
impl Draft {
    /// The atoms of a rule in the order in which the planner joins them, if it starts at the literal at `position`.
    pub fn order_from(&mut self, rule: &Rule, position: usize) -> Vec<Atom> {
        let routine = routine(self, rule, Start::Scan(position), Container::Main(rule.head.relation));
        routine.joined_atoms().into_iter().map(|(atom, _)| atom.clone()).collect()
    }
}

impl Routine {
    /// Its positive atoms in the order of the join, each with the columns that are bound by then.
    pub fn joined_atoms(&self) -> Vec<(&Atom, Vec<usize>)> {
        let mut bound = Vars::new();
        let mut atoms = Vec::new();
        let mut pending: Vec<&Step> = self.steps.iter().rev().collect();
        while let Some(step) = pending.pop() {
            match step {
                Step::Gather { steps, .. } | Step::Exists(steps) => pending.extend(steps.iter().rev()),
                Step::Evaluate { literal, .. } => bound.extend(literal.vars()),
                Step::Aggregate { aggregate, .. } => bound.extend(aggregate.result.var()),
                // A look ahead at an atom that is joined later.
                Step::Test { atom, .. } if atom.vars().any(|var| !bound.contains(&var)) => {}
                Step::Keys { atom, .. }
                | Step::Take { atom, .. }
                | Step::Rows { atom, .. }
                | Step::Test { atom, negated: false, .. }
                | Step::Narrow { atom, negated: false, .. } => {
                    atoms.push((atom, atom.bound_columns(&bound)));
                    bound.extend(atom.vars());
                }
                _ => {}
            }
        }
        atoms
    }
}
