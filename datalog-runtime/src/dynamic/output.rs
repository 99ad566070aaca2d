//! What a dynamic program computes.

use super::value::{decode_row, find_row};
use super::{Row, Value, find};
use crate::{Error, Stats};
use datalog_engine::Found;
use datalog_engine::values::Store;
use datalog_ir::schema::Heading;
use std::fmt;

/// The outputs of one run.
#[derive(Debug)]
pub struct Model {
    pub(super) outputs: Vec<Output>,
    pub(super) stats: Stats,
}

impl Model {
    /// The output of this name.
    pub fn output(&self, name: &str) -> Result<&Output, Error> {
        Ok(&self.outputs[find("output", name, self.outputs.iter().map(Output::name))?])
    }

    /// All outputs.
    pub fn outputs(&self) -> &[Output] {
        &self.outputs
    }

    #[doc(hidden)]
    pub fn into_outputs(self) -> Vec<Output> {
        self.outputs
    }

    /// What computing this took.
    pub fn stats(&self) -> &Stats {
        &self.stats
    }
}

/// A finished set of rows: an output, or the answers of a query.
pub struct Output {
    heading: Heading,
    found: Found,
    store: Store,
    stats: Stats,
}

impl Output {
    pub(super) fn new(heading: &Heading, found: Found, store: Store, stats: Stats) -> Output {
        Output { heading: heading.clone(), found, store, stats }
    }

    /// The rows as codes, with what gives those their meaning, for bindings to other languages.
    #[doc(hidden)]
    pub fn encoded(&self) -> (&Heading, &Found, &Store) {
        (&self.heading, &self.found, &self.store)
    }

    /// The name of the relation or the query.
    pub fn name(&self) -> &'static str {
        self.heading.name
    }

    /// The names of the columns.
    pub fn columns(&self) -> impl Iterator<Item = &'static str> {
        self.heading.columns.iter().map(|column| column.0)
    }

    /// The number of rows.
    pub fn len(&self) -> usize {
        self.found.len()
    }

    /// Whether there are no rows. For a relation without columns: whether it is false.
    pub fn is_empty(&self) -> bool {
        self.found.is_empty()
    }

    /// Whether the row is there. One that does not fit the columns is an error.
    pub fn contains(&self, row: impl Row) -> Result<bool, Error> {
        let codes = find_row(&row.into_values(), self.heading.name, &self.heading.columns, &self.store)?;
        Ok(codes.is_some_and(|codes| self.found.contains(codes)))
    }

    /// The rows, in an order that repeats from run to run but means nothing.
    pub fn iter(&self) -> impl Iterator<Item = Vec<Value>> {
        let mut walk = self.found.walk();
        std::iter::from_fn(move || Some(decode_row(walk.next_row()?, &self.heading.columns, &self.store)))
    }

    /// The rows in order, compared column by column.
    pub fn sorted(&self) -> Vec<Vec<Value>> {
        let rows = self.found.rows().sorted(&self.heading.kinds(), &self.store);
        (0..rows.len())
            .map(|row| decode_row(&Vec::from_iter(rows.row(row)), &self.heading.columns, &self.store))
            .collect()
    }

    /// Writes the rows to a file, with the options of the relation's first `.output`. The file is replaced in one step, and
    /// after an error it is as it was.
    #[cfg(feature = "save")]
    pub fn save(&self, path: impl AsRef<std::path::Path>) -> Result<(), Error> {
        datalog_files::output::save(path.as_ref(), &self.heading, &self.found, &self.store)
    }

    /// What the run or the query that made these rows did.
    pub fn stats(&self) -> &Stats {
        &self.stats
    }
}

impl fmt::Debug for Output {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{} ", self.heading.name)?;
        f.debug_set().entries(self.iter()).finish()
    }
}
