//! A table that keeps the values in its rows from being dropped.

use crate::values::{Change, Pin, Pool};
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
        self.edits += 1;
    }

    pub fn append(&mut self, rows: Rows) {
        let first = self.table.listed();
        self.table.append(rows);
        self.count(self.table.listed_rows(), first, Change::Hold);
        self.edits += 1;
    }

    pub fn remove(&mut self, row: &[u32]) -> bool {
        let was_there = self.table.mark_removed(row);
        if self.table.is_mostly_dead() {
            self.replace(self.table.rows());
        }
        self.edits += 1;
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

    /// Whether adding so many rows at once is worth a [`Pool::sweep`] beforehand.
    #[inline]
    pub fn is_many(rows: usize) -> bool {
        rows >= EDITS_BETWEEN_SWEEPS
    }

    /// Says yes once each time that it is worth calling [`Pool::sweep`].
    #[inline]
    pub fn is_sweep_due(&mut self) -> bool {
        let is_due = self.edits >= EDITS_BETWEEN_SWEEPS;
        if is_due {
            self.edits = 0;
        }
        is_due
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
