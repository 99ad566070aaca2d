//! The order of a rule's joins in a dataflow, which is fixed before there are any data, and stores each step's matches.

use crate::draft::{Container, Draft, Start, routine};
use datalog_ir::program::{Atom, Literal, Origin, Rule, Vars};

/// In a longer body, only so many atoms are tried as the start of the join.
const STARTS: usize = 8;

/// That of the rule's `.plan`, or else the cheapest of a few from each start. A rule of a query starts where its bindings come from.
pub fn join_order(plan: &mut Draft, rule: &Rule) -> Vec<Atom> {
    if let Some(planned) = rule.planned_orders().next() {
        return planned.into_iter().cloned().collect();
    }
    let is_guarded = rule.atoms().next().is_some_and(|first| plan.program[first.relation].origin == Origin::Auxiliary);
    let positions = (0..rule.body.len()).filter(|&position| rule.body[position].atom().is_some());
    let starts = Vec::from_iter(positions.take(if is_guarded { 1 } else { STARTS }));
    let native = starts.iter().map(|&position| {
        let routine = routine(plan, rule, Start::Scan(position), Container::Main(rule.head.relation));
        Vec::from_iter(routine.joined_atoms().into_iter().cloned())
    });
    let greedy = (0..starts.len()).map(|first| by_keys(rule, first));
    native.chain(greedy).min_by_key(|order| Cost::of(order, rule)).unwrap_or_default()
}

/// How many matches a join is likely to have, from the fewest. A relation's first column usually names one thing, and a later
/// one something that many have in common, as in `user(name, tenant)`.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Join {
    Test,
    ByFirstColumns,
    ByOneFirstColumn,
    ByLaterColumns,
    Product,
}

impl Join {
    fn of(before: &[Atom], next: &Atom) -> Join {
        let bound = vars(before);
        let key = Vars::from_iter(next.vars().filter(|var| bound.contains(var)));
        let starts_with_key = |atom: &Atom| atom.vars().next().is_some_and(|first| key.contains(&first));
        match (before.iter().any(starts_with_key), starts_with_key(next)) {
            _ if next.vars().all(|var| key.contains(&var)) => Join::Test,
            _ if key.is_empty() => Join::Product,
            (true, true) => Join::ByFirstColumns,
            (false, false) => Join::ByLaterColumns,
            _ => Join::ByOneFirstColumn,
        }
    }
}

/// The earlier fields decide first.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Cost {
    products: usize,
    /// Before the last step. The matches of that are not stored, and are the same in any order.
    by_later_columns: usize,
    /// Where the last atom only tests, the joins before it may have far more matches than the rule.
    loose_before_test: usize,
    /// The columns of all intermediate rows.
    width: usize,
    by_one_first_column: usize,
}

impl Cost {
    fn of(order: &[Atom], rule: &Rule) -> Cost {
        let computed = rule.body.iter().filter(|literal| literal.atom().is_none()).flat_map(Literal::vars);
        let needed: Vars = computed.chain(rule.head.vars()).collect();
        let steps = || (1..order.len()).map(|done| order.split_at(done));
        let joins = Vec::from_iter(steps().map(|(before, later)| Join::of(before, &later[0])));
        let count = |joins: &[Join], kind: Join| joins.iter().filter(|&&join| join == kind).count();
        let stored = &joins[..joins.len().saturating_sub(1)];
        Cost {
            products: count(&joins, Join::Product),
            by_later_columns: count(stored, Join::ByLaterColumns),
            loose_before_test: if joins.last() == Some(&Join::Test) {
                count(stored, Join::ByOneFirstColumn)
            } else {
                0
            },
            width: steps().map(|(before, later)| (&vars(before) & &(&vars(later) | &needed)).len()).sum(),
            by_one_first_column: count(stored, Join::ByOneFirstColumn),
        }
    }
}

/// From the atom with the number `first`, always the join that is likely to have the fewest matches.
fn by_keys(rule: &Rule, first: usize) -> Vec<Atom> {
    let mut waiting = Vec::from_iter(rule.atoms().cloned());
    let mut order = vec![waiting.remove(first)];
    while let Some(next) = (0..waiting.len()).min_by_key(|&place| Join::of(&order, &waiting[place])) {
        order.push(waiting.remove(next));
    }
    order
}

fn vars(atoms: &[Atom]) -> Vars {
    atoms.iter().flat_map(Atom::vars).collect()
}
