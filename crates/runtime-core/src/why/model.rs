//! The finished model, which bounds all that is derived again.

use super::description::{Host, Relation, Revision, Rule, Table};
use super::tuples::Tuples;
use crate::api::Found;
use crate::engine::{Meter, Rows};
use crate::functors::Calls;
use crate::{Error, Options};
use std::cell::RefCell;
use std::collections::BTreeMap;

pub(crate) struct Model<'a> {
    pub host: &'a Host<'a>,
    /// For each relation, whether it was computed. The others are empty.
    pub is_needed: Vec<bool>,
    pub finished: Vec<Tuples>,
    /// For each relation with subsumption, every row that it ever had.
    pub(super) ever: Vec<Tuples>,
    meter: RefCell<Meter<'a>>,
    calls: RefCell<Calls>,
    /// The number of distinct values, by relation and column.
    spreads: RefCell<BTreeMap<[usize; 2], usize>>,
}

impl<'a> Model<'a> {
    /// Computes the `wanted` relations and those that they need.
    pub fn compute(host: &'a Host<'a>, wanted: &[usize], options: &'a Options) -> Result<Model<'a>, Error> {
        let mut meter = Meter::start(options)?;
        let is_planned = host.program.needed_by(wanted);
        let planned: Vec<usize> = (0..is_planned.len()).filter(|&nth| is_planned[nth]).collect();
        let mut results = (host.evaluate)(&planned, &mut meter)?;
        let mut model = Model {
            host,
            is_needed: host.program.relations.iter().map(|relation| is_planned[relation.planned]).collect(),
            finished: Vec::new(),
            ever: Vec::new(),
            meter: RefCell::new(meter),
            calls: RefCell::default(),
            spreads: RefCell::default(),
        };
        for relation in host.program.relations {
            let mut take = |table| model.take(table, relation, &mut results);
            let is_needed = is_planned[relation.planned];
            let finished = if is_needed { take(relation.table)? } else { Tuples::default() };
            let ever = match relation.revision {
                Revision::Subsumption(table) if is_needed => take(table)?,
                _ => Tuples::default(),
            };
            model.finished.push(finished);
            model.ever.push(ever);
        }
        Ok(model)
    }

    /// Results are sorted, so that what is reported first does not depend on how they were stored.
    fn take(&self, table: Table, relation: &Relation, results: &mut [Found]) -> Result<Tuples, Error> {
        let rows = match table {
            Table::Result(nth) => {
                std::mem::take(&mut results[nth]).list(&self.meter.borrow())?.sorted_by(|_, a, b| a.cmp(&b))
            }
            seed => self.seed(seed, relation),
        };
        self.work(rows.len())?;
        Ok(Tuples::of(&rows))
    }

    /// The rows of an input or of facts.
    pub(super) fn seed(&self, table: Table, relation: &Relation) -> Rows {
        match table {
            Table::Input(nth) => self.host.inputs[nth].rows(),
            Table::Facts(codes) => Rows::from_bytes(relation.columns.len(), codes),
            Table::Result(_) => unreachable!("the generator lists only inputs and facts as seeds"),
        }
    }

    pub fn relation(&self, nth: usize) -> &'static Relation {
        &self.host.program.relations[nth]
    }

    #[inline]
    pub(super) fn work(&self, steps: usize) -> Result<(), Error> {
        self.meter.borrow_mut().work(steps)
    }

    /// The rows that a generated function gives.
    pub(super) fn call(&self, function: usize, arguments: &[u32]) -> Result<Vec<u32>, Error> {
        let mut calls = self.calls.borrow_mut();
        (self.host.call)(function, arguments, &mut calls, &mut self.meter.borrow_mut())?;
        Ok(std::mem::take(&mut calls.results))
    }

    /// A rule's variables, of which only the constants have values.
    pub(super) fn constants(&self, rule: &Rule) -> Vec<Option<u32>> {
        rule.vars.iter().map(|var| var.constant.map(|nth| self.host.constants[nth])).collect()
    }

    /// About how many rows a relation has for one value of these columns.
    pub(super) fn fan_out(&self, relation: usize, columns: &[usize]) -> usize {
        let rows = &self.finished[relation];
        let count_values = |column: usize| {
            let mut values = Tuples::new(1);
            rows.iter().for_each(|row| _ = values.insert(&row[column..=column]));
            values.len().max(1)
        };
        let mut spreads = self.spreads.borrow_mut();
        let mut fan_out = rows.len();
        for &column in columns {
            fan_out = fan_out.div_ceil(*spreads.entry([relation, column]).or_insert_with(|| count_values(column)));
        }
        fan_out
    }
}
