//! Puts the literals of a body in an order in which they can be evaluated, and makes the indexes for it.

use super::description::{Atom, Literal, Rule, View};
use super::model::Model;
use super::tuples::Index;
use std::cell::RefCell;
use std::collections::HashMap;

/// One literal, in its place.
pub(super) struct Step {
    pub literal: &'static Literal,
    /// The variables that it binds.
    pub fresh: Vec<usize>,
    /// Whether nothing else reads those, so that its first match is as good as all.
    pub is_once: bool,
    /// The number of the index that finds an atom's rows.
    pub index: usize,
    /// The steps of an aggregate's body, and its results by group.
    pub inner: Vec<Step>,
    pub memo: RefCell<HashMap<Vec<u32>, Vec<u32>>>,
}

/// What an order is for.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Purpose {
    /// To derive heads quickly.
    Derive,
    /// To find every match in the finished model, as an aggregate does.
    Enumerate,
    /// To show people how far a rule gets in the finished model: as written where possible, and the choice last.
    Refute,
}

/// From the first to go to the last.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Priority {
    Test,
    Compute,
    /// With the rows that it is likely to find.
    LookUp(usize),
    Late,
    Scan(usize),
    Last,
}

/// An index on the rows that a relation has in one view.
pub(super) struct ViewIndex {
    pub relation: usize,
    pub view: View,
    pub index: Index,
    /// How many of the relation's derived rows it has been offered.
    pub seen: usize,
}

pub(super) struct Planner<'m, 'a> {
    pub model: &'m Model<'a>,
    pub indexes: Vec<ViewIndex>,
}

impl<'m, 'a> Planner<'m, 'a> {
    pub fn new(model: &'m Model<'a>) -> Self {
        Planner { model, indexes: Vec::new() }
    }

    /// Orders some literals of `rule`, given that the `known` variables and the constants have values.
    pub fn order(
        &mut self,
        rule: &'static Rule,
        literals: impl IntoIterator<Item = &'static Literal>,
        known: &[usize],
        purpose: Purpose,
    ) -> Vec<Step> {
        let is_known = |var: usize| rule.vars[var].constant.is_some() || known.contains(&var);
        let mut bound: Vec<bool> = (0..rule.vars.len()).map(is_known).collect();
        let mut waiting: Vec<&Literal> = literals.into_iter().collect();
        let mut steps = Vec::new();
        while let Some(nth) = self.next(rule, &waiting, &bound, purpose) {
            let mut step = self.step(rule, waiting.remove(nth), &bound, purpose);
            let mut later = waiting.iter().flat_map(|literal| literal.vars(&rule.head)).chain(rule.head.args.to_vec());
            step.is_once = purpose != Purpose::Enumerate && !later.any(|var| step.fresh.contains(&var));
            step.fresh.iter().for_each(|&var| bound[var] = true);
            steps.push(step);
        }
        assert!(waiting.is_empty(), "the generator describes only bodies that can be ordered");
        steps
    }

    fn next(&self, rule: &Rule, waiting: &[&Literal], bound: &[bool], purpose: Purpose) -> Option<usize> {
        let ready =
            (0..waiting.len()).filter_map(|nth| Some((self.priority(rule, waiting[nth], bound, purpose)?, nth)));
        ready.min().map(|(_, nth)| nth)
    }

    /// Nothing if the literal must wait for a variable.
    fn priority(&self, rule: &Rule, literal: &Literal, bound: &[bool], purpose: Purpose) -> Option<Priority> {
        let all_bound = |vars: &[usize]| vars.iter().all(|&var| bound[var]);
        match literal {
            Literal::Choice(..) | Literal::Head if purpose == Purpose::Refute => Some(Priority::Last),
            Literal::Atom(atom, _) | Literal::Choice(atom, _) => Some(self.atom_priority(atom, bound, purpose)),
            Literal::Head => Some(self.atom_priority(&rule.head, bound, purpose)),
            Literal::Negated(_, needs) => all_bound(needs).then_some(Priority::Test),
            Literal::Function(function) if function.is_late => all_bound(function.args).then_some(Priority::Late),
            Literal::Function(function) if function.results.is_empty() => {
                all_bound(function.args).then_some(Priority::Test)
            }
            Literal::Function(function) => all_bound(function.args).then_some(Priority::Compute),
            Literal::Record(record) => (bound[record.whole] || all_bound(record.fields)).then_some(Priority::Compute),
            Literal::Aggregate(aggregate) => all_bound(aggregate.group).then_some(Priority::Late),
            Literal::Unchecked(_) => Some(Priority::Last),
        }
    }

    fn atom_priority(&self, atom: &Atom, bound: &[bool], purpose: Purpose) -> Priority {
        let columns = bound_columns(atom, bound);
        let rows = || if purpose == Purpose::Refute { 0 } else { self.model.fan_out(atom.relation, &columns) };
        match columns.len() {
            all if all == atom.args.len() => Priority::Test,
            0 => Priority::Scan(rows()),
            _ => Priority::LookUp(rows()),
        }
    }

    fn step(&mut self, rule: &'static Rule, literal: &'static Literal, bound: &[bool], purpose: Purpose) -> Step {
        let index = match literal {
            Literal::Atom(atom, view) if purpose == Purpose::Derive => self.index(atom, *view, bound),
            Literal::Atom(atom, _) | Literal::Negated(atom, _) | Literal::Choice(atom, _) => {
                self.index(atom, View::Finished, bound)
            }
            Literal::Head => self.index(&rule.head, View::Finished, bound),
            _ => 0,
        };
        let inner = match literal {
            Literal::Aggregate(aggregate) => self.order(rule, aggregate.body, aggregate.group, Purpose::Enumerate),
            _ => Vec::new(),
        };
        let fresh = literal.vars(&rule.head).into_iter().filter(|&var| !bound[var]).collect();
        Step { literal, fresh, is_once: false, index, inner, memo: RefCell::default() }
    }

    /// An index on finished rows is filled here, and any other by the rounds.
    fn index(&mut self, atom: &Atom, view: View, bound: &[bool]) -> usize {
        let columns = bound_columns(atom, bound);
        let fits =
            |known: &ViewIndex| known.relation == atom.relation && known.view == view && known.index.columns == columns;
        if let Some(known) = self.indexes.iter().position(fits) {
            return known;
        }
        let mut index = Index::new(columns, atom.args.len());
        if view == View::Finished {
            self.model.finished[atom.relation].iter().for_each(|row| index.push(row));
        }
        self.indexes.push(ViewIndex { relation: atom.relation, view, index, seen: 0 });
        self.indexes.len() - 1
    }
}

fn bound_columns(atom: &Atom, bound: &[bool]) -> Vec<usize> {
    (0..atom.args.len()).filter(|&nth| bound[atom.args[nth]]).collect()
}
