//! The finished model, which bounds all that is derived again.

use super::Explainer;
use crate::{Calls, Error, Found, Meter, Options, Rows, Table};
use datalog_ir::plan::RoutineId;
use datalog_ir::why::{self, Relation, Revision, View};
use datalog_planner::Questions;
use std::collections::BTreeMap;
use std::rc::Rc;

/// A relation, and which of its rows are meant.
pub(super) type Source = (usize, View);

/// A table, with the key of each index that a question has asked of it.
pub(super) struct Indexed {
    pub table: Table,
    keys: Vec<Vec<usize>>,
}

impl Indexed {
    pub fn new(rows: Rows) -> Indexed {
        Indexed { table: Table::new(rows, 0), keys: Vec::new() }
    }

    /// The number of the index with this key. It is built when it is first read.
    pub fn index(&mut self, key: &[usize]) -> usize {
        self.keys.iter().position(|known| known == key).unwrap_or_else(|| {
            self.keys.push(key.into());
            self.table.add_lookup();
            self.keys.len() - 1
        })
    }
}

pub(super) struct Model<'a> {
    pub explainer: Explainer<'a>,
    /// For each relation, whether it was computed. The others are empty.
    pub is_needed: Vec<bool>,
    /// The finished rows of each relation, and the views of derived rows that questions read. Each of those has the round
    /// of a row as one more column.
    pub tables: BTreeMap<Source, Indexed>,
    /// For each relation with subsumption, every row that it ever had.
    pub ever: Rc<BTreeMap<usize, Table>>,
    pub questions: Questions,
    pub meter: Meter<'a>,
}

impl<'a> Model<'a> {
    /// Computes the `wanted` relations and those that they need.
    pub fn compute(explainer: &Explainer<'a>, wanted: &[usize], options: &'a Options) -> Result<Model<'a>, Error> {
        let rules = explainer.rules;
        let mut meter = Meter::start(options)?;
        let is_planned = rules.needed_by(wanted);
        let planned = Vec::from_iter((0..is_planned.len()).filter(|&relation| is_planned[relation]));
        let mut results = explainer.run.evaluate(&rules.plan, &planned, &mut meter)?;
        let mut model = Model {
            explainer: *explainer,
            is_needed: rules.relations.iter().map(|relation| is_planned[relation.planned]).collect(),
            tables: BTreeMap::new(),
            ever: Rc::default(),
            questions: Questions::new(&explainer.program.planned),
            meter,
        };
        let mut ever = BTreeMap::new();
        for (number, relation) in rules.relations.iter().enumerate() {
            let mut finished = Rows::new(relation.columns.len());
            if model.is_needed[number] {
                finished = model.take(relation.table, &mut results)?;
                if let Revision::Subsumption(table) = relation.revision {
                    ever.insert(number, Table::new(model.take(table, &mut results)?, 0));
                }
            }
            let finished = Indexed::new(finished);
            finished.table.prepare(&model.meter)?;
            model.tables.insert((number, View::Finished), finished);
        }
        Ok(Model { ever: ever.into(), ..model })
    }

    /// Results are sorted, so that what is reported first does not depend on how they were stored.
    fn take(&mut self, table: why::Table, results: &mut [Found]) -> Result<Rows, Error> {
        let rows = match table {
            why::Table::Result(result) => {
                std::mem::take(&mut results[result]).list(&self.meter)?.sorted_by(|_, a, b| a.cmp(&b))
            }
            seed => self.explainer.seed(seed),
        };
        self.meter.work(rows.len()).map(|()| rows)
    }

    pub fn relation(&self, number: usize) -> &'a Relation {
        &self.explainer.rules.relations[number]
    }

    pub fn finished(&self, relation: usize) -> &Table {
        &self.tables[&(relation, View::Finished)].table
    }

    pub fn holds(&self, relation: usize, row: &[u32]) -> bool {
        self.finished(relation).contains(row)
    }

    /// The first finished row that agrees with `like` in these columns.
    pub fn first_like(&self, relation: usize, like: &[u32], columns: &[usize]) -> Option<Vec<u32>> {
        self.finished(relation).iter().find(|row| columns.iter().all(|&column| row[column] == like[column]))
    }
}

impl Explainer<'_> {
    /// The rows of an input or of facts.
    pub(super) fn seed(&self, table: why::Table) -> Rows {
        match table {
            why::Table::Input(input) => self.run.inputs[input].rows(),
            why::Table::Facts(facts) => self.run.program.facts(facts),
            why::Table::Result(_) => unreachable!("the planner lists only inputs and facts as seeds"),
        }
    }

    /// The join of two values of a lattice.
    pub(super) fn join(&self, function: RoutineId, values: [u32; 2], meter: &mut Meter) -> Result<u32, Error> {
        let mut calls = Calls::default();
        self.run.call(function, &values, &mut calls, meter).map(|()| calls.results[0])
    }
}
