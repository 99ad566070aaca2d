//! The memory that a run holds, and the sizes that its containers can reach.

use super::{Meter, TUPLES_PER_CHECK};
use crate::values::{Store, Usage};
use crate::{Error, ErrorKind};

/// An arena has 32-bit offsets to items of at least four bytes, and one step may double it.
const LARGEST_CONTAINER: u64 = 12 << 30;

/// Rows that are listed, as those of an input or an index are, have 31-bit numbers.
pub(crate) const MOST_ROWS: usize = 2_000_000_000;

/// What the meter knows of a container that grows without getting tuples.
#[derive(Clone, Default)]
pub(crate) struct Account(usize);

impl Account {
    /// The growth that is worth reporting.
    const STEP: usize = 1 << 16;

    #[inline(always)]
    pub fn keep_up(&mut self, bytes: usize, meter: &mut Meter) -> Result<(), Error> {
        if bytes > self.0 + Account::STEP { meter.recharge(&mut self.0, bytes) } else { Ok(()) }
    }

    pub fn close(self, meter: &mut Meter) {
        meter.release(self.0);
    }
}

impl Meter<'_> {
    /// Counts what is interned from now on, in `store` and in the dictionaries of the user's types beside it.
    pub fn watch(&mut self, store: &Store) {
        self.bytes += self.interned();
        self.dictionaries = Some((store.clone(), store.usage().bytes()));
    }

    /// For a store that is to be dropped.
    pub(crate) fn stop_watching(&mut self) {
        self.dictionaries = None;
    }

    pub(super) fn interned(&self) -> usize {
        self.dictionaries.as_ref().map_or(0, |(store, before)| store.usage().bytes() - before)
    }

    pub fn charge(&mut self, bytes: usize) -> Result<(), Error> {
        self.recharge(&mut 0, bytes)
    }

    /// Notes that something which was `charged` for now takes `bytes`.
    #[cold]
    pub(crate) fn recharge(&mut self, charged: &mut usize, bytes: usize) -> Result<(), Error> {
        let before = std::mem::replace(charged, bytes);
        self.bytes = self.bytes.saturating_sub(before) + bytes;
        let past_cap = self.options.max_tuples.unwrap_or(u64::MAX).saturating_add(1);
        self.next_check = (self.tuples + TUPLES_PER_CHECK).min(past_cap);
        if let Some(profiler) = &mut self.profiler {
            profiler.taken += bytes.saturating_sub(before);
            self.next_check = 0;
        }
        self.check_container(bytes)?;
        self.check()
    }

    pub fn release(&mut self, bytes: usize) {
        self.bytes = self.bytes.saturating_sub(bytes);
    }

    /// The bytes of the whole run, but for those of the dictionaries.
    fn held(&self) -> usize {
        self.bytes + self.siblings.as_ref().map_or(0, |siblings| siblings.other_bytes)
    }

    /// Fails if there is no room for one allocation of so many bytes.
    pub(crate) fn afford(&self, bytes: usize) -> Result<(), Error> {
        self.check_container(bytes)?;
        self.check_memory(self.held().saturating_add(bytes))
    }

    /// The same for a list of rows.
    pub(crate) fn afford_rows(&self, rows: usize, arity: usize) -> Result<(), Error> {
        if rows > MOST_ROWS {
            let cause = format!("the run needs an index of {rows} rows, and the limit is {MOST_ROWS}");
            return Err(Error::new(ErrorKind::MemoryLimit, cause));
        }
        self.check_memory(self.held().saturating_add(rows.saturating_mul(arity * size_of::<u32>())))
    }

    /// Accounts for an operation that reads so many bytes of text, and may make as many.
    #[inline]
    pub fn read(&mut self, bytes: usize) -> Result<(), Error> {
        if bytes > Account::STEP {
            self.afford(2 * bytes)?;
        }
        self.work(bytes)
    }

    /// Adds to the values that an aggregate folds.
    #[inline(always)]
    pub fn collect<T>(&self, values: &mut Vec<T>, value: T) -> Result<(), Error> {
        if values.len() == values.capacity() {
            self.afford(2 * size_of_val(&values[..]))?;
        }
        values.push(value);
        Ok(())
    }

    pub(crate) fn check_container(&self, bytes: usize) -> Result<(), Error> {
        if bytes as u64 <= LARGEST_CONTAINER {
            return Ok(());
        }
        Err(self.stop(ErrorKind::MemoryLimit, "one relation, index or value outgrew the limit of 12 GB".into()))
    }

    /// Given all `bytes` but those of the dictionaries.
    pub(super) fn check_memory(&self, bytes: usize) -> Result<(), Error> {
        if self.dictionaries.as_ref().is_some_and(|(store, _)| store.usage().is_full()) {
            return Err(self.stop(ErrorKind::MemoryLimit, format!("the run made {}", Usage::excess())));
        }
        match self.options.max_memory.filter(|&cap| bytes.saturating_add(self.interned()) > cap) {
            Some(cap) => {
                // In the unit of the flag, and of its likely source in Rust.
                let (amount, unit) = if cap % (1 << 20) == 0 { (cap >> 20, "MB") } else { (cap, "bytes") };
                Err(self.stop(ErrorKind::MemoryLimit, format!("the run passed its memory limit of {amount} {unit}")))
            }
            None => Ok(()),
        }
    }
}
