//! Derives the finished model again, in the strict rounds of semi-naive evaluation.
//!
//! All relations advance together, since negations, aggregates and choices can be looked up in the finished model. So
//! the round in which a row first appears is the height of its shortest proof.

use super::description::{Literal, Origin, Revision, Rule, Table, View};
use super::matching::{Bindings, Matcher, unify, values};
use super::model::Model;
use super::order::{Planner, Purpose, Step};
use super::tuples::Tuples;
use crate::Error;
use std::ops::Range;

/// How a row was first derived.
#[derive(Clone, Copy)]
pub(super) enum Cause {
    Input,
    Fact,
    /// With the start of the values of its variables in `Notes::bindings`.
    Rule(&'static Rule, usize),
    /// Of the rows with these numbers.
    Join([u32; 2]),
}

/// What has been derived of one relation.
pub(crate) struct Derived {
    pub rows: Tuples,
    pub(super) causes: Vec<Cause>,
    pub is_superseded: Vec<bool>,
    /// The rows that the last round added.
    pub delta: Range<usize>,
    /// For a lattice: its keys, and for each the finished value and the number of the best row so far.
    keys: Tuples,
    values: Vec<(u32, Option<usize>)>,
}

/// All that has been derived.
pub(crate) struct Notes<'m, 'a> {
    model: &'m Model<'a>,
    /// Whether rows are derived that the finished model has superseded.
    has_passing_rows: bool,
    pub relations: Vec<Derived>,
    pub(super) bindings: Vec<Option<u32>>,
}

/// A rule with one of its atoms, which ranges over the last round's rows.
struct Variant {
    rule: &'static Rule,
    delta: usize,
    /// The rest of the body, which is put in order when it is first needed.
    steps: Option<Vec<Step>>,
}

pub(crate) struct Rounds<'m, 'a> {
    pub notes: Notes<'m, 'a>,
    pub(super) planner: Planner<'m, 'a>,
    variants: Vec<Variant>,
}

impl Derived {
    fn is_in(&self, view: View, nth: usize) -> bool {
        match view {
            View::Finished => false,
            View::Derived => !self.is_superseded[nth],
            View::Passing => true,
            View::Links => !matches!(self.causes[nth], Cause::Rule(Rule { origin: Origin::Transitivity, .. }, _)),
        }
    }

    /// Returns the row's number.
    fn add(&mut self, row: &[u32], cause: Cause, is_superseded: bool) -> usize {
        let nth = self.rows.insert(row);
        if nth == self.causes.len() {
            self.causes.push(cause);
            self.is_superseded.push(is_superseded);
        }
        nth
    }
}

impl Notes<'_, '_> {
    /// Adds a row if it is new and the finished model allows it, and says whether it did.
    fn offer(&mut self, relation: usize, row: &[u32], cause: Cause) -> Result<bool, Error> {
        let derived = &mut self.relations[relation];
        if derived.rows.find(row).is_some() {
            return Ok(false);
        }
        let holds = self.model.finished[relation].find(row).is_some();
        let is_allowed = match self.model.relation(relation).revision {
            Revision::Lattice(join) if self.has_passing_rows => return self.improve(relation, row, cause, join),
            Revision::Subsumption(_) if self.has_passing_rows => self.model.ever[relation].find(row).is_some(),
            _ => holds,
        };
        if is_allowed {
            derived.add(row, cause, !holds);
        }
        Ok(is_allowed)
    }

    /// Adds a row of a lattice if it brings its key nearer to the finished value.
    fn improve(&mut self, relation: usize, row: &[u32], cause: Cause, function: usize) -> Result<bool, Error> {
        let model = self.model;
        let join = |a: u32, b: u32| Ok::<_, Error>(model.call(function, &[a, b])?[0]);
        let derived = &mut self.relations[relation];
        let (key, value) = (&row[..row.len() - 1], row[row.len() - 1]);
        let Some(slot) = derived.keys.find(key) else { return Ok(false) };
        let (finished, best) = derived.values[slot];
        let old = best.map(|best| derived.rows.row(best)[key.len()]);
        let joined = old.map_or(Ok(value), |old| join(old, value))?;
        if old == Some(joined) || join(finished, value)? != finished {
            return Ok(false);
        }
        let mut newest = derived.add(row, cause, value != finished);
        if let Some(best) = best.filter(|_| joined != value) {
            let cause = Cause::Join([best as u32, newest as u32]);
            newest = derived.add(&[key, &[joined]].concat(), cause, joined != finished);
        }
        derived.values[slot].1 = Some(newest);
        Ok(true)
    }

    fn derive(&mut self, rule: &'static Rule, bindings: &Bindings, head: &mut Vec<u32>) -> Result<bool, Error> {
        head.clear();
        head.extend(values(rule.head.args, bindings));
        if self.offer(rule.head.relation, head, Cause::Rule(rule, self.bindings.len()))? {
            self.bindings.extend_from_slice(bindings);
        }
        Ok(true)
    }

    fn add_relation(&mut self, nth: usize) -> Result<(), Error> {
        let relation = self.model.relation(nth);
        let arity = relation.columns.len();
        let mut keys = Tuples::new(arity.saturating_sub(1));
        let mut values = Vec::new();
        if self.has_passing_rows && matches!(relation.revision, Revision::Lattice(_)) {
            for row in self.model.finished[nth].iter() {
                keys.insert(&row[..arity - 1]);
                values.push((row[arity - 1], None));
            }
        }
        let rows = Tuples::new(arity);
        self.relations.push(Derived { rows, causes: Vec::new(), is_superseded: Vec::new(), delta: 0..0, keys, values });
        let mut row = Vec::new();
        for &seed in relation.seeds.iter().filter(|_| self.model.is_needed[nth]) {
            let cause = if let Table::Input(_) = seed { Cause::Input } else { Cause::Fact };
            let rows = self.model.seed(seed, relation);
            for number in 0..rows.len() {
                rows.read(number, &mut row);
                self.offer(nth, &row, cause)?;
            }
        }
        Ok(())
    }

    /// Makes the newest rows the delta, and says whether there are any.
    fn end_round(&mut self) -> bool {
        for derived in &mut self.relations {
            derived.delta = derived.delta.end..derived.rows.len();
        }
        self.relations.iter().any(|derived| !derived.delta.is_empty())
    }
}

impl<'m, 'a> Rounds<'m, 'a> {
    /// Round 0, which has the inputs and the facts.
    pub fn new(model: &'m Model<'a>, has_passing_rows: bool) -> Result<Self, Error> {
        let mut notes = Notes { model, has_passing_rows, relations: Vec::new(), bindings: Vec::new() };
        for nth in 0..model.finished.len() {
            notes.add_relation(nth)?;
        }
        notes.end_round();
        Ok(Rounds { notes, planner: Planner::new(model), variants: Vec::new() })
    }

    /// The first round of the rules whose level is wanted. Earlier rules must have come to their end.
    pub fn start(&mut self, is_wanted: impl Fn(usize) -> bool) -> Result<bool, Error> {
        let model = self.notes.model;
        self.variants.clear();
        for rule in model.host.program.rules {
            let derives = model.is_needed[rule.head.relation] && !matches!(rule.origin, Origin::Subsumption);
            if !derives || !is_wanted(rule.level) {
                continue;
            }
            let steps = self.planner.order(rule, rule.body, &[], Purpose::Derive);
            self.update_indexes();
            let mut head = Vec::new();
            let mut matcher = Matcher::new(&self.planner, rule, model.constants(rule));
            matcher.run(&steps, &mut |bindings| self.notes.derive(rule, bindings, &mut head))?;
            let atoms = (0..rule.body.len()).filter(|&nth| matches!(rule.body[nth], Literal::Atom(..)));
            self.variants.extend(atoms.map(|delta| Variant { rule, delta, steps: None }));
        }
        Ok(self.notes.end_round())
    }

    /// A further round. Says whether it added a row.
    pub fn advance(&mut self) -> Result<bool, Error> {
        self.update_indexes();
        for nth in 0..self.variants.len() {
            self.run_variant(nth)?;
        }
        Ok(self.notes.end_round())
    }

    fn run_variant(&mut self, nth: usize) -> Result<(), Error> {
        let Variant { rule, delta, .. } = self.variants[nth];
        let Literal::Atom(atom, view) = &rule.body[delta] else { unreachable!("`start` makes variants of atoms") };
        let new_rows = self.notes.relations[atom.relation].delta.clone();
        if new_rows.is_empty() {
            return Ok(());
        }
        if self.variants[nth].steps.is_none() {
            let others = rule.body[..delta].iter().chain(&rule.body[delta + 1..]);
            self.variants[nth].steps = Some(self.planner.order(rule, others, atom.args, Purpose::Derive));
            self.update_indexes();
        }
        let steps = self.variants[nth].steps.as_deref().unwrap_or_default();
        let constants = self.notes.model.constants(rule);
        let mut matcher = Matcher::new(&self.planner, rule, constants.clone());
        let mut head = Vec::new();
        for number in new_rows {
            self.notes.model.work(1)?;
            let derived = &self.notes.relations[atom.relation];
            matcher.bindings.copy_from_slice(&constants);
            if derived.is_in(*view, number) && unify(atom.args, derived.rows.row(number), &mut matcher.bindings) {
                matcher.run(steps, &mut |bindings| self.notes.derive(rule, bindings, &mut head))?;
            }
        }
        Ok(())
    }

    /// Adds the rows of all earlier rounds.
    fn update_indexes(&mut self) {
        for known in self.planner.indexes.iter_mut().filter(|known| known.view != View::Finished) {
            let derived = &self.notes.relations[known.relation];
            for nth in std::mem::replace(&mut known.seen, derived.delta.end)..derived.delta.end {
                if derived.is_in(known.view, nth) {
                    known.index.push(derived.rows.row(nth));
                }
            }
        }
    }
}
