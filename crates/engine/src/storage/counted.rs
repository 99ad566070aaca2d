//! A table that keeps the values in its rows from being dropped.

use crate::values::{Change, Pin, Pool, Sweep};
use crate::{Rows, Table};
use datalog_ir::program::Type;
use std::ops::Deref;
use std::sync::Arc;

/// Values can also fall out of use without a row that is dropped, as when a file fails to load. So a sweep is due after
/// so many edits.
const EDITS_BETWEEN_SWEEPS: usize = 1024;

/// Each row that the table lists counts, until compacting drops it.
pub struct CountedTable {
    table: Table,
    pool: Pool,
    types: Arc<[Type]>,
    /// Present once rows are no longer counted.
    pin: Option<Pin>,
    /// Since the last sweep. Dropping rows counts as many.
    edits: usize,
}

/// The methods that add rows are to be called while the pool's store is held.
impl CountedTable {
    pub fn new(rows: Rows, pool: &Pool, types: &Arc<[Type]>) -> CountedTable {
        pool.count(types, &rows, 0, Change::Hold);
        CountedTable { table: Table::new(rows), pool: pool.clone(), types: types.clone(), pin: None, edits: 0 }
    }

    #[inline]
    fn count(&self, rows: &Rows, first: usize, change: Change) {
        if self.pin.is_none() {
            self.pool.count(&self.types, rows, first, change);
        }
    }

    pub fn insert(&mut self, row: &[u32]) {
        let first = self.table.listed();
        self.table.insert(row);
        self.count(self.table.listed_rows(), first, Change::Hold);
    }

    pub fn append(&mut self, rows: Rows) {
        let first = self.table.listed();
        self.table.append(rows);
        self.count(self.table.listed_rows(), first, Change::Hold);
    }

    pub fn remove(&mut self, row: &[u32]) -> bool {
        let was_there = self.table.mark_removed(row);
        if self.table.is_mostly_dead() {
            self.replace(self.table.rows());
        }
        was_there
    }

    pub fn clear(&mut self) {
        self.replace(Rows::new(self.table.arity()));
    }

    fn replace(&mut self, rows: Rows) {
        self.count(&rows, 0, Change::Hold);
        let old = std::mem::replace(&mut self.table, Table::new(rows));
        self.count(old.listed_rows(), 0, Change::Release);
        self.edits += EDITS_BETWEEN_SWEEPS;
    }

    /// To be called before an edit that adds about so many rows. `own` prunes the dictionaries of the user's types.
    #[inline]
    pub fn expect_rows(&mut self, rows: usize, own: impl FnOnce(&mut Sweep)) {
        if rows >= EDITS_BETWEEN_SWEEPS {
            self.pool.sweep(rows, own);
            self.edits += EDITS_BETWEEN_SWEEPS;
        }
    }

    /// To be called after each edit, also one that has failed, once the store is no longer held.
    #[inline]
    pub fn end_edit(&mut self, own: impl FnOnce(&mut Sweep)) {
        self.edits += 1;
        if self.edits >= EDITS_BETWEEN_SWEEPS && self.pool.sweep(0, own) {
            self.edits = 0;
        }
    }

    /// The table itself, for edits that are not counted. The pool drops no value for as long as this lives.
    pub fn uncounted(&mut self) -> &mut Table {
        if self.pin.is_none() {
            self.pin = Some(self.pool.pin());
            self.pool.count(&self.types, self.table.listed_rows(), 0, Change::Release);
        }
        &mut self.table
    }
}

impl Deref for CountedTable {
    type Target = Table;

    #[inline]
    fn deref(&self) -> &Table {
        &self.table
    }
}

impl Clone for CountedTable {
    fn clone(&self) -> CountedTable {
        let CountedTable { table, pool, types, pin, edits } = self;
        self.count(table.listed_rows(), 0, Change::Hold);
        CountedTable { table: table.clone(), pool: pool.clone(), types: types.clone(), pin: pin.clone(), edits: *edits }
    }
}

impl Drop for CountedTable {
    fn drop(&mut self) {
        self.count(self.table.listed_rows(), 0, Change::Release);
    }
}
