//! An input of a dynamic program.

use super::value::{decode_row, encode_row, find_row};
use super::{Row, Value};
use crate::{Error, Options};
use datalog_engine::threads::Threads;
use datalog_engine::values::{Pool, Store};
use datalog_engine::{CountedTable, Refusal, Rows};
use datalog_ir::schema::Heading;
use std::path::Path;

/// A set of rows that a program reads. A row that does not fit the columns is an error, and changes nothing.
pub struct Input<'a> {
    pub(super) heading: &'a Heading,
    pub(super) pool: &'a Pool,
    pub(super) table: &'a mut CountedTable,
}

impl Input<'_> {
    /// The names of the columns.
    pub fn columns(&self) -> impl Iterator<Item = &'static str> {
        self.heading.columns.iter().map(|column| column.0)
    }

    /// Adds a row. Adding one that is there already changes nothing.
    pub fn insert(&mut self, row: impl Row) -> Result<(), Error> {
        self.edit(|input, store| {
            input.check_room(0, store)?;
            input.table.insert(&input.codes(row, store)?);
            Ok(())
        })
    }

    /// Adds many rows, more quickly than one at a time. After an error nothing is added.
    pub fn extend(&mut self, rows: impl IntoIterator<Item = impl Row>) -> Result<(), Error> {
        let rows = rows.into_iter();
        self.table.expect_rows(rows.size_hint().0, |_| {});
        self.edit(|input, store| input.encode(rows, store).map(|rows| input.table.append(rows)))
    }

    /// Adds about `count` rows, whose codes `encode` makes. It is for bindings to other languages, which have whole columns.
    #[doc(hidden)]
    pub fn extend_encoded<E: From<Error>>(
        &mut self,
        count: usize,
        encode: impl FnOnce(&Store) -> Result<Rows, E>,
    ) -> Result<(), E> {
        self.table.expect_rows(count, |_| {});
        self.edit(|input, store| {
            let rows = encode(store)?;
            Ok(input.check_room(rows.len(), store).map(|()| input.table.append(rows))?)
        })
    }

    /// Adds the rows of a fact file, read with the options of the relation's `.input`. After an error nothing is added.
    pub fn load(&mut self, path: impl AsRef<Path>) -> Result<(), Error> {
        self.table.expect_rows(datalog_files::likely_rows(path.as_ref()), |_| {});
        self.edit(|input, store| {
            let rows =
                datalog_files::load(path.as_ref(), input.heading, store, &|_, _| None, Threads::of(&Options::new()))?;
            input.check_room(rows.len(), store).map(|()| input.table.append(rows))
        })
    }

    /// Writes the rows to a fact file that [`load`](Input::load) reads back. The file is replaced in one
    /// step, and after an error it is as it was.
    #[cfg(feature = "save")]
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        let store = self.pool.store().clone();
        crate::api::save::save(path.as_ref(), self.heading, self.table.distinct_rows(), &[], &store)
    }

    /// Removes a row, and says whether it was there.
    pub fn remove(&mut self, row: impl Row) -> Result<bool, Error> {
        self.edit(|input, store| Ok(input.find(row, store)?.is_some_and(|codes| input.table.remove(&codes))))
    }

    /// Removes all rows.
    pub fn clear(&mut self) {
        self.edit(|input, _| input.table.clear());
    }

    /// Whether the row is there.
    pub fn contains(&self, row: impl Row) -> Result<bool, Error> {
        let store = self.pool.store();
        Ok(self.find(row, &store)?.is_some_and(|codes| self.table.contains(&codes)))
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
        let store = self.pool.store().clone();
        self.table.iter().map(move |codes| decode_row(&codes, &self.heading.columns, &store))
    }

    /// Makes an edit while no value can be dropped. Then it drops those that are in no row, when there are many.
    fn edit<T>(&mut self, edit: impl FnOnce(&mut Self, &Store) -> T) -> T {
        let pool = self.pool;
        let outcome = edit(self, &pool.store());
        self.table.end_edit(|_| {});
        outcome
    }

    fn find(&self, row: impl Row, store: &Store) -> Result<Option<Vec<u32>>, Error> {
        find_row(&row.into_values(), self.heading.name, &self.heading.columns, store)
    }

    fn codes(&self, row: impl Row, store: &Store) -> Result<Vec<u32>, Error> {
        encode_row(&row.into_values(), self.heading.name, &self.heading.columns, store)
    }

    pub(super) fn encode(&self, rows: impl IntoIterator<Item = impl Row>, store: &Store) -> Result<Rows, Error> {
        let mut encoded = Rows::new(self.heading.columns.len());
        for row in rows {
            self.check_room(encoded.len(), store)?;
            encoded.push(&self.codes(row, store)?);
        }
        Ok(encoded)
    }

    fn check_room(&self, pending: usize, store: &Store) -> Result<(), Error> {
        Refusal::unless_room(store, self.table.listed() + pending).map_err(|full| full.error(self.heading.name))
    }
}
