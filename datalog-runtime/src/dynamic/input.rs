//! An input of a dynamic program.

use super::value::{decode_row, encode_row, find_row};
use super::{Row, Value};
use crate::{Error, Options};
use datalog_engine::threads::Threads;
use datalog_engine::values::Store;
use datalog_engine::{Refusal, Rows, Table};
use datalog_ir::schema::Heading;
use std::path::Path;

/// A set of rows that a program reads. A row that does not fit the columns is an error, and changes nothing.
pub struct Input<'a> {
    pub(super) heading: &'a Heading,
    pub(super) store: &'a Store,
    pub(super) table: &'a mut Table,
}

impl Input<'_> {
    /// The names of the columns.
    pub fn columns(&self) -> impl Iterator<Item = &'static str> {
        self.heading.columns.iter().map(|column| column.0)
    }

    /// Adds a row. Adding one that is there already changes nothing.
    pub fn insert(&mut self, row: impl Row) -> Result<(), Error> {
        self.check_room(0)?;
        self.table.insert(&self.codes(row)?);
        Ok(())
    }

    /// Adds many rows, more quickly than one at a time. After an error nothing is added.
    pub fn extend(&mut self, rows: impl IntoIterator<Item = impl Row>) -> Result<(), Error> {
        self.table.append(self.encode(rows)?);
        Ok(())
    }

    /// Adds the rows of a fact file, read with the options of the relation's `.input`. After an error nothing is added.
    pub fn load(&mut self, path: impl AsRef<Path>) -> Result<(), Error> {
        let rows =
            datalog_files::load(path.as_ref(), self.heading, self.store, &|_, _| None, Threads::of(&Options::new()))?;
        self.check_room(rows.len())?;
        self.table.append(rows);
        Ok(())
    }

    /// Removes a row, and says whether it was there.
    pub fn remove(&mut self, row: impl Row) -> Result<bool, Error> {
        Ok(self.find(row)?.is_some_and(|codes| self.table.remove(&codes)))
    }

    /// Removes all rows.
    pub fn clear(&mut self) {
        self.table.clear();
    }

    /// Whether the row is there.
    pub fn contains(&self, row: impl Row) -> Result<bool, Error> {
        Ok(self.find(row)?.is_some_and(|codes| self.table.contains(&codes)))
    }

    /// The number of distinct rows.
    pub fn len(&self) -> usize {
        self.table.len()
    }

    /// Whether there are no rows.
    pub fn is_empty(&self) -> bool {
        self.table.is_empty()
    }

    /// The distinct rows, oldest first.
    pub fn iter(&self) -> impl Iterator<Item = Vec<Value>> {
        self.table.iter().map(|codes| decode_row(&codes, &self.heading.columns, self.store))
    }

    fn find(&self, row: impl Row) -> Result<Option<Vec<u32>>, Error> {
        find_row(&row.into_values(), self.heading.name, &self.heading.columns, self.store)
    }

    fn codes(&self, row: impl Row) -> Result<Vec<u32>, Error> {
        encode_row(&row.into_values(), self.heading.name, &self.heading.columns, self.store)
    }

    pub(super) fn encode(&self, rows: impl IntoIterator<Item = impl Row>) -> Result<Rows, Error> {
        let mut encoded = Rows::new(self.heading.columns.len());
        for row in rows {
            self.check_room(encoded.len())?;
            encoded.push(&self.codes(row)?);
        }
        Ok(encoded)
    }

    fn check_room(&self, pending: usize) -> Result<(), Error> {
        Refusal::unless_room(self.store, self.table.listed() + pending).map_err(|full| full.error(self.heading.name))
    }
}
