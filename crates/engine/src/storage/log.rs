//! A relation that one choice rule fills, as a plain list of rows.

use crate::Error;
use crate::meter::Meter;
use crate::storage::keys::{ABSENT, Keys, with_picked};
use crate::storage::rows::Rows;

/// Chosen rows differ from each other, so they need no set: only the few rows that other rules add first are hashed.
#[derive(Default)]
pub struct Log {
    name: &'static str,
    growing: Vec<Vec<u32>>,
    /// The rows, once there will be no more.
    finished: Rows,
    seeds: Keys,
    len: usize,
    /// The number of rows that rules have seen as new.
    seen: usize,
    charged: usize,
}

impl Log {
    pub fn new(name: &'static str, arity: usize) -> Log {
        Log { name, growing: vec![Vec::new(); arity], ..Log::default() }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// Adds a row before the first choice.
    pub fn insert(&mut self, row: &[u32], meter: &mut Meter) -> Result<(), Error> {
        if self.seeds.slot_any(row) as usize == self.len { self.push(row, meter) } else { Ok(()) }
    }

    /// Adds a row that differs from all chosen before it.
    #[inline]
    pub fn append(&mut self, row: &[u32], meter: &mut Meter) -> Result<(), Error> {
        if self.seeds.find(row) == ABSENT { self.push(row, meter) } else { Ok(()) }
    }

    /// The same for a row that the caller passes on itself. It is stored only if it `is_read` later. Says whether it is new.
    #[inline(always)]
    pub(crate) fn append_seen(&mut self, row: &[u32], is_read: bool, meter: &mut Meter) -> Result<bool, Error> {
        if self.may_be_seed(row[0]) && self.seeds.find_any(row) != ABSENT {
            return Ok(false);
        }
        self.seen += 1;
        self.push(if is_read { row } else { &[] }, meter).map(|()| true)
    }

    /// Most logs have one seed, and comparing the `first` value of a row is quicker than hashing the row.
    #[inline(always)]
    fn may_be_seed(&self, first: u32) -> bool {
        self.seeds.len() > 1 || self.seeds.len() == 1 && self.growing[0][0] == first
    }

    /// As [`Log::append_seen`], for the `columns` of many rows of one `width`.
    pub(crate) fn append_many(
        &mut self,
        rows: &[u32],
        width: usize,
        columns: &[usize],
        is_read: bool,
        meter: &mut Meter,
    ) -> Result<(), Error> {
        if rows.chunks_exact(width).any(|row| self.may_be_seed(row[columns[0]])) {
            for row in rows.chunks_exact(width) {
                with_picked(row, columns, |picked| self.append_seen(picked, is_read, meter))?;
            }
            return Ok(());
        }
        let stored = if is_read { columns } else { &[] };
        for (own, &column) in self.growing.iter_mut().zip(stored) {
            own.extend(rows.chunks_exact(width).map(|row| row[column]));
        }
        self.seen += rows.len() / width;
        self.count(rows.len() / width, stored.len(), meter)
    }

    #[inline(always)]
    fn push(&mut self, row: &[u32], meter: &mut Meter) -> Result<(), Error> {
        self.growing.iter_mut().zip(row).for_each(|(column, &id)| column.push(id));
        self.count(1, row.len(), meter)
    }

    #[inline(always)]
    fn count(&mut self, rows: usize, width: usize, meter: &mut Meter) -> Result<(), Error> {
        self.len += rows;
        if meter.count(self.name, rows) {
            meter.recharge(&mut self.charged, size_of::<u32>() * width * self.len + self.seeds.bytes())
        } else {
            Ok(())
        }
    }

    /// Makes `row` the oldest row that is still new, and says whether there is one.
    #[inline]
    pub(crate) fn pop(&mut self, row: &mut Vec<u32>) -> bool {
        if self.seen == self.len {
            return false;
        }
        row.clear();
        row.extend(self.growing.iter().map(|column| column[self.seen]));
        self.seen += 1;
        true
    }

    pub fn settle(&mut self) {
        self.finished = Rows::from_columns(std::mem::take(&mut self.growing));
    }

    /// The rows of a log that is settled.
    pub(crate) fn rows(&self) -> &Rows {
        &self.finished
    }

    /// A settled log with the same rows, which are not copied.
    #[cfg(feature = "threads")]
    pub(crate) fn share_rows(&self) -> Log {
        Log { name: self.name, finished: self.finished.clone(), len: self.len, ..Log::default() }
    }

    pub fn discard(&mut self, meter: &mut Meter) {
        meter.release(std::mem::take(self).charged);
    }
}
