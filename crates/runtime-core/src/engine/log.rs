//! A relation that one choice rule fills, as a plain list of rows.

use super::keys::{ABSENT, Keys};
use super::meter::Meter;
use super::rows::Rows;
use crate::Error;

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
    pub fn insert<const N: usize>(&mut self, row: [u32; N], meter: &mut Meter) -> Result<(), Error> {
        if self.seeds.slot(&row) as usize == self.len { self.push(row, meter) } else { Ok(()) }
    }

    /// Adds a row that differs from all chosen before it.
    #[inline]
    pub fn append<const N: usize>(&mut self, row: [u32; N], meter: &mut Meter) -> Result<(), Error> {
        if self.seeds.find(&row) == ABSENT { self.push(row, meter) } else { Ok(()) }
    }

    #[inline]
    fn push<const N: usize>(&mut self, row: [u32; N], meter: &mut Meter) -> Result<(), Error> {
        self.growing.iter_mut().zip(row).for_each(|(column, id)| column.push(id));
        self.len += 1;
        if meter.count(self.name, 1) {
            meter.recharge(&mut self.charged, 4 * N * self.len + self.seeds.bytes())
        } else {
            Ok(())
        }
    }

    /// The oldest row that is still new.
    #[inline]
    pub fn pop<const N: usize>(&mut self) -> Option<[u32; N]> {
        (self.seen < self.len).then(|| {
            self.seen += 1;
            std::array::from_fn(|nth| self.growing[nth][self.seen - 1])
        })
    }

    pub fn settle(&mut self) {
        self.finished = Rows::from_columns(std::mem::take(&mut self.growing));
    }

    /// The rows of a log that is settled.
    pub(crate) fn rows(&self) -> Rows {
        self.finished.clone()
    }

    /// The same, as generated code asks a [`super::Relation`] for them.
    pub fn list(&self, _: &Meter) -> Result<Rows, Error> {
        Ok(self.rows())
    }

    pub fn discard(&mut self, meter: &mut Meter) {
        meter.release(std::mem::take(self).charged);
    }
}
