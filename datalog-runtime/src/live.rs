//! What the fields of a live view, and of its changes, are made of.

use crate::api::row::{Columns, Row, bad_row_error};
use crate::{Input, Output, Stats};
use datalog_engine::values::Store;
use datalog_engine::{Found, Refusal};
use datalog_live::row::Row as Codes;
use datalog_live::view::{Journal, Pending};
use std::fmt;
use std::ops::Deref;

/// An input of a live view. Edits wait for the next `commit`; reading it, as an [`Input`], gives the rows of the last.
pub struct LiveInput<C> {
    committed: Input<C>,
    pending: Pending,
}

impl<C: Columns> LiveInput<C> {
    #[doc(hidden)]
    pub fn new(emptied: &mut Input<C>) -> Self
    where
        C: Clone,
    {
        // The dataflow has codes that no input counts. The emptied input stays with it, and so keeps them all.
        emptied.table.uncounted();
        let committed = emptied.clone();
        emptied.clear();
        LiveInput { committed, pending: Pending::default() }
    }

    #[doc(hidden)]
    pub fn journal(&mut self) -> Journal<'_> {
        self.committed.end_edit();
        Journal { table: self.committed.table.uncounted(), pending: &mut self.pending }
    }

    /// Adds a row. Adding one that is there already changes nothing.
    pub fn insert(&mut self, row: impl Row<C>) {
        let Input { heading, columns, pool, table, .. } = &self.committed;
        let store = &*pool.store();
        if let Err(refusal) = Refusal::unless_room(store, table.listed() + self.pending.rows.len()) {
            self.pending.refusal = Some(refusal.error(heading.name));
            return;
        }
        match row.encode(columns, &heading.columns, store) {
            Ok(codes) => _ = self.pending.rows.insert(Codes::new(codes.as_ref()), true),
            Err(bad) => _ = self.pending.bad_rows.insert(bad.clone(), bad_row_error(&bad, heading.name, store)),
        }
    }

    /// Adds many rows.
    pub fn extend<R: Row<C>>(&mut self, rows: impl IntoIterator<Item = R>) {
        rows.into_iter().for_each(|row| self.insert(row));
    }

    /// Removes a row, if it is there.
    pub fn remove(&mut self, row: impl Row<C>) {
        let Input { heading, columns, pool, .. } = &self.committed;
        match row.find(columns, &heading.columns, &pool.store()) {
            Some(Ok(codes)) => _ = self.pending.rows.insert(Codes::new(codes.as_ref()), false),
            Some(Err(bad)) => _ = self.pending.bad_rows.remove(&bad),
            None => {}
        }
    }
}

impl<C> Deref for LiveInput<C> {
    type Target = Input<C>;

    fn deref(&self) -> &Input<C> {
        &self.committed
    }
}

/// What one commit did to one output.
#[non_exhaustive]
pub struct Change<C, N = ()> {
    /// The rows that hold now, and did not before.
    pub gained: Output<C, N>,
    /// The rows that held before, and do not now.
    pub lost: Output<C, N>,
}

impl<C: Columns + Clone, N> Change<C, N> {
    #[doc(hidden)]
    pub fn new(
        rows: [Found; 2],
        output: &'static datalog_ir::Output,
        columns: C,
        store: &Store,
        stats: &Stats,
    ) -> Self {
        let [gained, lost] =
            rows.map(|rows| Output::new(rows, &output.heading, columns.clone(), store.clone(), stats.clone()));
        Change { gained, lost }
    }

    /// Whether the output is as it was.
    pub fn is_empty(&self) -> bool {
        self.gained.is_empty() && self.lost.is_empty()
    }
}

impl<C, N> Clone for Change<C, N> {
    fn clone(&self) -> Self {
        Change { gained: self.gained.clone(), lost: self.lost.clone() }
    }
}

impl<C, N> fmt::Debug for Change<C, N>
where
    Output<C, N>: fmt::Debug,
{
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Change").field("gained", &self.gained).field("lost", &self.lost).finish()
    }
}
