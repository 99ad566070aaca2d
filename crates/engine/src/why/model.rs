//! The finished rows that an explanation is made from: the whole model, or the slice of it that one question needs.

use super::Explainer;
use super::cache::{Input, Slice, Stamp};
use crate::fixpoint::{self, Arguments};
use crate::race::{Race, Way};
use crate::{Calls, Error, Found, Meter, Options, Rows, Run, Table};
use datalog_ir::graph;
use datalog_ir::plan::RoutineId;
use datalog_ir::program::{Literal, Op};
use datalog_ir::why::{self, Clause, Meaning, Relation, Revision, View};
use std::collections::BTreeMap;
use std::sync::Arc;

/// A relation, and which of its rows are meant.
pub(super) type Source = (usize, View);

pub(super) type Tables<'a> = BTreeMap<Source, Held<'a>>;

pub(super) enum Held<'a> {
    Input(&'a Table),
    /// It outlives the explanation.
    Kept(Arc<Table>),
    Own(Box<Table>),
}

impl std::ops::Deref for Held<'_> {
    type Target = Table;

    fn deref(&self) -> &Table {
        match self {
            Held::Input(table) => table,
            Held::Kept(table) => table,
            Held::Own(table) => table,
        }
    }
}

pub(super) struct Model<'a> {
    pub explainer: Explainer<'a>,
    /// For each relation, whether the explanation depends on it. Only those have tables.
    pub is_needed: Vec<bool>,
    /// The finished rows of each relation, and the other views that questions read.
    pub tables: Tables<'a>,
    pub meter: Meter<'a>,
}

impl<'a> Model<'a> {
    /// With no rows yet.
    pub fn new(explainer: &Explainer<'a>, options: &'a Options) -> Result<Model<'a>, Error> {
        Ok(Model { explainer: *explainer, is_needed: Vec::new(), tables: Tables::new(), meter: Meter::start(options)? })
    }

    /// Has all rows of the `wanted` relations, and of those that they need.
    pub fn compute_whole(&mut self, wanted: &[usize]) -> Result<(), Error> {
        self.is_needed = self.explainer.shown_by(wanted);
        self.drop_slice();
        self.add_wholes(wanted)?;
        self.add_seeds();
        Ok(())
    }

    /// Gets ready for [`Model::compute_for`], by what does not depend on the row.
    pub fn prepare(&mut self, slice: &Slice) -> Result<(), Error> {
        self.is_needed.clone_from(&slice.is_needed);
        self.drop_slice();
        self.add_wholes(&slice.wholes)
    }

    fn drop_slice(&mut self) {
        self.tables.retain(|_, table| matches!(table, Held::Kept(_)));
    }

    /// Has the rows of a prepared slice for a row of `relation`, or else all that this needs.
    ///
    /// Where a question bears on most of the model, its slice can be far dearer than that. So the two race, as for a query.
    pub fn compute_for(&mut self, slice: &Slice, relation: usize, row: &[u32]) -> Result<Way, Error> {
        let mut race = Race::new(self.explainer.run, &self.meter);
        loop {
            let way = race.start_turn(&mut self.meter);
            let outcome = match way {
                Way::Narrow => self.compute_slice(slice, row),
                Way::Whole => self.compute_whole(&[relation]),
            };
            if race.end_turn(outcome, &mut self.meter)?.is_some() {
                return Ok(way);
            }
        }
    }

    fn compute_slice(&mut self, slice: &Slice, row: &[u32]) -> Result<(), Error> {
        let explainer = self.explainer;
        let held = Vec::from_iter(slice.inputs.iter().map(|input| match *input {
            Input::Constants(ref table) => Held::Kept(table.clone()),
            Input::Described(Meaning::Seed(seed)) => explainer.seed(seed),
            Input::Described(Meaning::Rows(number, view)) => self.tables[&(number, view)].shared(),
            Input::Described(Meaning::None) => unreachable!("a slice reads only what is described"),
        }));
        let inputs = Vec::from_iter(held.iter().map(|table| &**table));
        let run = Run { program: &slice.program, inputs: &inputs, ..explainer.run };
        let arguments = Arguments { codes: row, ..Arguments::default() };
        let results: Vec<Found> =
            fixpoint::evaluate(run, slice.plan(), arguments, &|_| true, &mut self.meter, |results| results.collect())?;

        let mut rows = BTreeMap::<Source, Rows>::new();
        for (found, meaning) in results.iter().zip(&slice.results).filter(|(found, _)| !found.is_empty()) {
            let &Meaning::Rows(number, view) = meaning else { continue };
            let arity = self.relation(number).columns.len();
            // A link is a pair too.
            for view in [view].into_iter().chain((view == View::Links).then_some(View::Finished)) {
                rows.entry((number, view)).or_insert_with(|| Rows::new(arity)).append(found.list(&self.meter)?);
            }
        }
        for (source, rows) in rows {
            if !self.tables.contains_key(&source) {
                let table = self.table_of(&rows)?;
                self.tables.insert(source, Held::Own(table.into()));
            }
        }
        self.add_seeds();
        Ok(())
    }

    /// Adds the derived relations among those that the `wanted` ones need, whole.
    fn add_wholes(&mut self, wanted: &[usize]) -> Result<(), Error> {
        if wanted.is_empty() {
            return Ok(());
        }
        let explainer = self.explainer;
        let rules = explainer.rules;
        let is_planned = rules.needed_by(wanted);
        let mut results = Vec::new();
        let is_needed = explainer.shown_by(wanted);
        for (number, relation) in rules.relations.iter().enumerate().filter(|&(number, _)| is_needed[number]) {
            let ever =
                if let Revision::Subsumption(ever) = relation.revision { Some((View::Ever, ever)) } else { None };
            for (view, table) in [(View::Finished, relation.table)].into_iter().chain(ever) {
                if let why::Table::Result(result) = table
                    && !self.tables.contains_key(&(number, view))
                {
                    results.push(((number, view), result));
                }
            }
        }
        let stamp = self.stamp(&is_planned);
        results.retain(|&(source, _)| {
            let kept = stamp.as_ref().and_then(|stamp| explainer.kept_whole(source, stamp));
            kept.map(|kept| self.tables.insert(source, Held::Kept(kept))).is_none()
        });
        if results.is_empty() {
            return Ok(());
        }
        let planned = Vec::from_iter((0..is_planned.len()).filter(|&relation| is_planned[relation]));
        let mut found = explainer.run.evaluate(&rules.plan, &planned, &mut self.meter)?;
        // A value that this run has interned goes with it.
        let stamp = stamp.filter(|_| explainer.run.store.usage().bytes() == 0);
        for (source, result) in results {
            let rows = std::mem::take(&mut found[result]).list(&self.meter)?;
            let table = Arc::new(self.table_of(&rows)?);
            stamp.iter().for_each(|stamp| explainer.keep_whole(source, stamp.clone(), table.clone()));
            self.tables.insert(source, Held::Kept(table));
        }
        Ok(())
    }

    /// Nothing if the rules of these planned relations may read a field, whose changes nobody sees.
    fn stamp(&self, is_planned: &[bool]) -> Option<Stamp> {
        let Explainer { run, rules, has_fields, .. } = self.explainer;
        let is_needed = |number: usize| is_planned[rules.relations[number].planned];
        let may_call = |clause: &Clause| {
            clause.notes.iter().any(|note| matches!(note, why::Note::Unchecked(_)))
                || clause.rule.literals().any(|literal| matches!(literal, Literal::Compute { op: Op::Routine(_), .. }))
        };
        if has_fields && rules.clauses.iter().any(|clause| is_needed(clause.rule.head.relation.0) && may_call(clause)) {
            return None;
        }
        let seeds = (0..rules.relations.len())
            .filter(|&number| is_needed(number))
            .flat_map(|number| &rules.relations[number].seeds);
        let inputs =
            seeds.filter_map(|seed| if let why::Table::Input(input) = *seed { Some(run.inputs[input]) } else { None });
        let seed = self.meter.seed().map(|seed| [seed, 0]);
        Some(inputs.map(Table::version).chain([[run.store.generation, 0]]).chain(seed).collect())
    }

    /// Gives the other needed relations their inputs or facts, or else no rows.
    fn add_seeds(&mut self) {
        let explainer = self.explainer;
        for (number, relation) in
            explainer.rules.relations.iter().enumerate().filter(|(number, _)| self.is_needed[*number])
        {
            self.tables.entry((number, View::Finished)).or_insert_with(|| match relation.table {
                why::Table::Result(_) => Held::empty(relation.columns.len()),
                seed => explainer.seed(seed),
            });
        }
    }

    /// Rows are sorted, so that what is reported first does not depend on how they were stored.
    fn table_of(&mut self, rows: &Rows) -> Result<Table, Error> {
        self.meter.work(rows.len())?;
        let table = Table::new(rows.sorted_by_code());
        table.prepare(&self.meter).map(|()| table)
    }

    pub fn relation(&self, number: usize) -> &'a Relation {
        &self.explainer.rules.relations[number]
    }

    pub fn finished(&self, relation: usize) -> &Table {
        &self.tables[&(relation, View::Finished)]
    }

    pub fn holds(&self, relation: usize, row: &[u32]) -> Result<bool, Error> {
        let table = self.finished(relation);
        table.prepare(&self.meter).map(|()| table.contains(row))
    }

    /// The first finished row that agrees with `like` in these columns.
    pub fn first_like(&self, relation: usize, like: &[u32], columns: &[usize]) -> Result<Option<Vec<u32>>, Error> {
        let known = Vec::from_iter((0..like.len()).map(|column| columns.contains(&column).then(|| like[column])));
        Ok(self.finished(relation).matching(&known, &self.meter)?.next())
    }
}

impl<'a> Held<'a> {
    pub fn empty(arity: usize) -> Self {
        Held::Own(Table::new(Rows::new(arity)).into())
    }

    fn shared(&self) -> Held<'a> {
        let Held::Kept(table) = self else { unreachable!("whole relations are shared") };
        Held::Kept(table.clone())
    }
}

impl<'a> Explainer<'a> {
    /// For each described relation, whether a proof of the `wanted` ones can show its rows. It shows none that only an
    /// `unless` tests, such as the pairs of the `eqrel` in Kruskal's algorithm.
    pub(super) fn shown_by(&self, wanted: &[usize]) -> Vec<bool> {
        let mut reads = vec![Vec::new(); self.rules.relations.len()];
        for Clause { rule, .. } in &self.rules.clauses {
            reads[rule.head.relation.0].extend(rule.reads().iter().map(|(atom, _)| atom.relation.0));
        }
        graph::reachable(&reads, wanted.iter().copied())
    }

    /// The rows of an input or of facts.
    pub(super) fn seed(&self, table: why::Table) -> Held<'a> {
        match table {
            why::Table::Input(input) => Held::Input(self.run.inputs[input]),
            why::Table::Facts(facts) => Held::Kept(self.facts(facts)),
            why::Table::Result(_) => unreachable!("the planner lists only inputs and facts as seeds"),
        }
    }

    /// The join of two values of a lattice.
    pub(super) fn join(&self, function: RoutineId, values: [u32; 2], meter: &mut Meter) -> Result<u32, Error> {
        let mut calls = Calls::default();
        self.run.call(function, &values, &mut calls, meter).map(|()| calls.results[0])
    }
}
