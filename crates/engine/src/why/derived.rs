//! The rows that the rounds have derived, each with its cause.

use super::Explainer;
use super::model::{Model, Tables};
use super::tuples::Tuples;
use crate::{Error, Meter, Table};
use datalog_ir::plan::RoutineId;
use datalog_ir::why::{self, Clause, Origin, Revision, View};
use std::ops::Range;

/// How a row was first derived.
#[derive(Clone, Copy)]
pub(super) enum Cause<'a> {
    Input,
    Fact,
    /// With the place in a list of values where those of its matched variables start.
    Clause(&'a Clause, usize),
    /// Of the rows with these numbers.
    Join([u32; 2]),
}

#[derive(Clone, Copy)]
pub(super) struct Entry<'a> {
    pub cause: Cause<'a>,
    pub is_superseded: bool,
}

/// What has been derived of one relation.
pub(super) struct Derived<'a> {
    pub rows: Tuples,
    pub entries: Vec<Entry<'a>>,
    /// The rows that the last round added.
    pub delta: Range<usize>,
    /// For a lattice: its keys, and for each the finished value and the number of the best row so far.
    keys: Tuples,
    values: Vec<(u32, Option<usize>)>,
}

/// All that has been derived.
pub(super) struct Notes<'a> {
    explainer: Explainer<'a>,
    has_passing_rows: bool,
    pub relations: Vec<Derived<'a>>,
    /// The values of the matches that causes refer to.
    pub matches: Vec<u32>,
}

impl<'a> Derived<'a> {
    fn is_in(&self, view: View, row: usize) -> bool {
        let entry = self.entries[row];
        match view {
            View::Finished | View::Ever => false,
            View::Derived => !entry.is_superseded,
            View::Passing => true,
            View::Links => !matches!(entry.cause, Cause::Clause(Clause { origin: Origin::Transitivity, .. }, _)),
        }
    }

    /// The last round's rows in a view, one after the other. A row of no values is one zero.
    pub fn delta_in(&self, view: View) -> Vec<u32> {
        let rows = self.delta.clone().filter(|&row| self.is_in(view, row)).map(|row| self.rows.row(row));
        rows.flat_map(|row| if row.is_empty() { &[0] } else { row }).copied().collect()
    }

    /// Adds those of some rows that are in a view to its table.
    pub fn add_to(&self, table: &mut Table, view: View, rows: Range<usize>) {
        for row in rows.filter(|&row| self.is_in(view, row)) {
            table.insert(self.rows.row(row));
        }
    }

    /// Returns the row's number.
    fn add(&mut self, row: &[u32], entry: Entry<'a>) -> usize {
        let number = self.rows.insert(row);
        if number == self.entries.len() {
            self.entries.push(entry);
        }
        number
    }
}

impl<'a> Notes<'a> {
    /// The inputs and the facts.
    pub fn of_seeds(model: &mut Model<'a>, has_passing_rows: bool) -> Result<Self, Error> {
        let explainer = model.explainer;
        let mut notes = Notes { explainer, has_passing_rows, relations: Vec::new(), matches: Vec::new() };
        let mut row = Vec::new();
        for (number, relation) in explainer.rules.relations.iter().enumerate() {
            let arity = relation.columns.len();
            let mut keys = Tuples::new(arity.saturating_sub(1));
            let mut values = Vec::new();
            if has_passing_rows && model.is_needed[number] && matches!(relation.revision, Revision::Lattice(_)) {
                for row in model.finished(number).iter() {
                    keys.insert(&row[..arity - 1]);
                    values.push((row[arity - 1], None));
                }
            }
            notes.relations.push(Derived { rows: Tuples::new(arity), entries: Vec::new(), delta: 0..0, keys, values });
            for &seed in relation.seeds.iter().filter(|_| model.is_needed[number]) {
                let cause = if let why::Table::Input(_) = seed { Cause::Input } else { Cause::Fact };
                let rows = explainer.seed(seed).rows();
                for listed in 0..rows.len() {
                    rows.read(listed, &mut row);
                    notes.offer(number, &row, cause, &model.tables, &mut model.meter)?;
                }
            }
        }
        Ok(notes)
    }

    /// The same as [`Notes::offer`] for the head of a clause. Says whether it is new, and then the caller must add the
    /// values of its match to `matches`.
    pub fn offer_head(
        &mut self,
        clause: &'a Clause,
        row: &[u32],
        tables: &Tables,
        meter: &mut Meter,
    ) -> Result<bool, Error> {
        let relation = clause.rule.head.relation.0;
        let known = self.relations[relation].entries.len();
        self.offer(relation, row, Cause::Clause(clause, self.matches.len()), tables, meter)?;
        Ok(self.relations[relation].entries.len() > known)
    }

    /// Adds a row if it is new and the finished model allows it.
    fn offer(
        &mut self,
        relation: usize,
        row: &[u32],
        cause: Cause<'a>,
        tables: &Tables,
        meter: &mut Meter,
    ) -> Result<(), Error> {
        meter.work(1)?;
        if self.relations[relation].rows.find(row).is_some() {
            return Ok(());
        }
        let holds = tables[&(relation, View::Finished)].contains(row);
        let is_allowed = match self.explainer.rules.relations[relation].revision {
            Revision::Lattice(join) if self.has_passing_rows => return self.improve(relation, row, cause, join, meter),
            Revision::Subsumption(_) if self.has_passing_rows => {
                holds || tables.get(&(relation, View::Ever)).is_some_and(|ever| ever.contains(row))
            }
            _ => holds,
        };
        if is_allowed {
            self.relations[relation].add(row, Entry { cause, is_superseded: !holds });
        }
        Ok(())
    }

    /// Adds a row of a lattice if it brings its key nearer to the finished value.
    fn improve(
        &mut self,
        relation: usize,
        row: &[u32],
        cause: Cause<'a>,
        join: RoutineId,
        meter: &mut Meter,
    ) -> Result<(), Error> {
        let mut join = |left, right| self.explainer.join(join, [left, right], meter);
        let derived = &mut self.relations[relation];
        let (&value, key) = row.split_last().expect("a lattice has a column");
        let Some(slot) = derived.keys.find(key) else { return Ok(()) };
        let (finished, best) = derived.values[slot];
        let old = best.map(|best| derived.rows.row(best)[key.len()]);
        let joined = old.map_or(Ok(value), |old| join(old, value))?;
        if old == Some(joined) || join(finished, value)? != finished {
            return Ok(());
        }
        let mut newest = derived.add(row, Entry { cause, is_superseded: value != finished });
        if let Some(best) = best.filter(|_| joined != value) {
            let cause = Cause::Join([best as u32, newest as u32]);
            newest = derived.add(&[key, &[joined]].concat(), Entry { cause, is_superseded: joined != finished });
        }
        derived.values[slot].1 = Some(newest);
        Ok(())
    }

    /// Makes the newest rows the delta, and says whether there are any.
    pub fn end_round(&mut self) -> bool {
        for derived in &mut self.relations {
            derived.delta = derived.delta.end..derived.rows.len();
        }
        self.relations.iter().any(|derived| !derived.delta.is_empty())
    }
}
