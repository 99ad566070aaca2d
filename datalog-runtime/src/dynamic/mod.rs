//! Rules that are loaded at run time, and interpreted.
//!
//! A [`Program`] has the inputs, `run`, queries, `why` and [`Options`] of one that `datalog!` generates, under names
//! that are given as strings.
//!
//! ```
//! use datalog_runtime::dynamic::Program;
//!
//! let mut policy = Program::new(r#"
//!     .decl member(user: symbol, team: symbol)
//!     .decl grant(team: symbol, document: symbol)
//!     .input member, grant
//!     .query allowed(user, document) ?- member(user, team), grant(team, document).
//! "#)?;
//! policy.input("member")?.insert(("Ada", "board"))?;
//! policy.input("grant")?.insert(("board", "roadmap"))?;
//! assert!(!policy.query("allowed", ("Ada", "roadmap"))?.is_empty());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! The text need not be trusted. The limits of the language bound what loading it costs, and `Options` bound a run. It
//! reads and writes no file, includes none unless [`Loader::allow_includes_in`] says so, and calls only the functions
//! that it is given.

mod diagnostics;
mod input;
mod loader;
mod output;
#[cfg(feature = "serde")]
mod serialize;
mod value;

pub use diagnostics::{Diagnostic, Label, LoadError, Span};
pub use input::Input;
pub use loader::Loader;
pub use output::{Model, Output};
pub use value::{Row, Value};

use crate::why::Explanation;
use crate::{Error, ErrorKind, Models, Options, Stats};
use datalog_engine::values::Store;
use datalog_engine::why::Explainer;
use datalog_engine::{CountedTable, Found, Meter, Refusal, Rows, State, Table};
use datalog_ir::PlannedProgram;
use datalog_ir::schema::Heading;
use loader::Functions;
use std::sync::Arc;
use value::encode_row;

/// Checked rules, with the rows of their inputs.
#[derive(Clone)]
pub struct Program {
    state: State,
    tables: Vec<CountedTable>,
    functions: Functions,
    warnings: Vec<Diagnostic>,
}

impl Program {
    /// Checks and plans rules that call no functions and include no files. A [`Loader`] can allow both.
    pub fn new(text: &str) -> Result<Program, LoadError> {
        Loader::new().load("rules", text)
    }

    /// What is doubtful in the rules.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    /// The names of the inputs.
    pub fn inputs(&self) -> impl Iterator<Item = &'static str> + Clone {
        self.planned().inputs.iter().map(|input| input.heading.name)
    }

    /// The names of the queries.
    pub fn queries(&self) -> impl Iterator<Item = &'static str> + Clone {
        self.planned().queries.iter().map(|query| query.heading.name)
    }

    /// The input of this name, to read or to change.
    pub fn input(&mut self, name: &str) -> Result<Input<'_>, Error> {
        let number = find("input", name, self.inputs())?;
        let heading = &self.state.program.planned.inputs[number].heading;
        Ok(Input { heading, pool: &self.state.pool, table: &mut self.tables[number] })
    }

    /// The columns of an input, for bindings to other languages.
    #[doc(hidden)]
    pub fn heading(&self, name: &str) -> Result<Arc<Heading>, Error> {
        Ok(self.planned().inputs[find("input", name, self.inputs())?].heading.clone())
    }

    /// Adds the rows of each input of `other` to the input of the same name, if there is one. That carries the data over
    /// when rules are loaded again. If a row does not fit, nothing is added.
    pub fn copy_inputs_from(&mut self, other: &Program) -> Result<(), Error> {
        let pool = self.state.pool.clone();
        let store = pool.store();
        let other_store = other.state.pool.store().clone();
        let mut copies = Vec::new();
        for (from, table) in other.planned().inputs.iter().zip(&other.tables) {
            let Some(number) = self.inputs().position(|name| name == from.heading.name) else { continue };
            let rows = table.iter().map(|codes| value::decode_row(&codes, &from.heading.columns, &other_store));
            copies.push((number, self.input(from.heading.name)?.encode(rows, &store)?));
        }
        copies.into_iter().for_each(|(number, rows)| self.tables[number].append(rows));
        Ok(())
    }

    /// Computes the outputs from the inputs as they are now.
    pub fn run(&self) -> Result<Model, Error> {
        self.run_with(&Options::new())
    }

    /// The same as `run`, with limits or a seed.
    pub fn run_with(&self, options: &Options) -> Result<Model, Error> {
        let meter = &mut Meter::start(options)?;
        let store = self.state.pool.store().layer();
        let results = self.state.run(&store, &self.tables(), &self.functions).outputs(meter)?;
        Ok(self.model(results, &store, meter.stats()))
    }

    /// The different models of a program with choice, one after the other.
    pub fn models(&self) -> Models<'_, Model> {
        self.models_with(&Options::new())
    }

    /// The same as `models`, with limits or a seed.
    pub fn models_with(&self, options: &Options) -> Models<'_, Model> {
        let store = self.state.pool.store().layer();
        Models::new(options, move |search| {
            let found = search.next_model(self.state.run(&store, &self.tables(), &self.functions))?;
            Some(found.map(|(results, stats)| self.model(results, &store, stats)))
        })
    }

    fn model(&self, results: Vec<Found>, store: &Store, stats: Stats) -> Model {
        let outputs = self.planned().outputs.iter().zip(results);
        let outputs = outputs.map(|(output, found)| Output::new(&output.heading, found, store.clone(), stats.clone()));
        Model { outputs: outputs.collect(), stats }
    }

    /// Answers a query. One without columns holds if its answer is not empty.
    pub fn query(&self, name: &str, arguments: impl Row) -> Result<Output, Error> {
        self.query_with(name, arguments, &Options::new())
    }

    /// The same as `query`, with limits or a seed.
    pub fn query_with(&self, name: &str, arguments: impl Row, options: &Options) -> Result<Output, Error> {
        self.query_given(name, arguments, &[], options)
    }

    /// The same, with rows for this call alone. Each goes to one of the inputs that the query lists after `given`.
    pub fn query_given(
        &self,
        name: &str,
        arguments: impl Row,
        given: &[(&str, Vec<Value>)],
        options: &Options,
    ) -> Result<Output, Error> {
        let number = find("query", name, self.queries())?;
        let query = &self.planned().queries[number];
        let meter = &mut Meter::start(options)?;
        let tables = self.tables();
        self.state.sweep_if_due(|_| {});
        // Keeping a relation may add to the program's dictionaries, so the layer is made after that.
        let base = self.state.pool.store();
        let prepared = self.state.prepare(number, self.state.run(&base, &tables, &self.functions), meter)?;
        let store = base.layer();
        drop(base);
        let codes = encode_row(&arguments.into_values(), query.heading.name, &query.parameters, &store)?;

        let headings = Vec::from_iter(query.given.iter().map(|&input| &self.planned().inputs[input].heading));
        let mut given_rows = Vec::from_iter(headings.iter().map(|heading| Rows::new(heading.columns.len())));
        for (input, row) in given {
            let place = find("`given` input", input, headings.iter().map(|heading| heading.name))?;
            let heading = headings[place];
            Refusal::unless_room(&store, given_rows[place].len()).map_err(|full| full.error(heading.name))?;
            given_rows[place].push(&encode_row(row, heading.name, &heading.columns, &store)?);
        }
        let found = self.state.run(&store, &tables, &self.functions).ask(&prepared, &codes, &given_rows, meter)?;
        Ok(Output::new(&query.heading, found, store, meter.stats()))
    }

    /// A proof that a relation has the row, or where each rule fails that could derive it.
    pub fn why(&self, relation: &str, row: impl Row) -> Result<Explanation, Error> {
        self.why_with(relation, row, &Options::new())
    }

    /// The same as `why`, with limits or a seed.
    pub fn why_with(&self, relation: &str, row: impl Row, options: &Options) -> Result<Explanation, Error> {
        let store = self.state.pool.store().layer();
        let tables = self.tables();
        let explainer = Explainer::new(&self.state, self.state.run(&store, &tables, &self.functions));
        let number = find("relation", relation, explainer.rules.relations.iter().map(|relation| relation.name))?;
        let relation = &explainer.rules.relations[number];
        let columns = Vec::from_iter(relation.columns.iter().map(|column| ("", column.kind())));
        explainer.explain(number, || encode_row(&row.into_values(), relation.name, &columns, &store), options)
    }

    fn planned(&self) -> &PlannedProgram {
        &self.state.program.planned
    }

    fn tables(&self) -> Vec<&Table> {
        self.tables.iter().map(|table| &**table).collect()
    }
}

impl std::fmt::Debug for Program {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        let [inputs, queries] = [Vec::from_iter(self.inputs()), Vec::from_iter(self.queries())];
        f.debug_struct("Program").field("inputs", &inputs).field("queries", &queries).finish_non_exhaustive()
    }
}

/// The place of `name` among the `known` names of its kind. What has an empty name cannot be asked for.
fn find(kind: &str, name: &str, known: impl Iterator<Item = &'static str> + Clone) -> Result<usize, Error> {
    const LISTED: usize = 20;
    known.clone().position(|known| known == name && !name.is_empty()).ok_or_else(|| {
        let mut names = Vec::from_iter(known.filter(|name| !name.is_empty()).take(LISTED + 1));
        names.iter_mut().skip(LISTED).for_each(|further| *further = "…");
        let listed = if names.is_empty() { "none".into() } else { names.join(", ") };
        Error::new(ErrorKind::Data, format!("there is no {kind} `{name}`; there are: {listed}"))
    })
}
