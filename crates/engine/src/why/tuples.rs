//! Rows that have numbers.

use crate::storage::keys::{ABSENT, Keys};

/// Distinct rows, numbered in the order of their arrival.
pub struct Tuples {
    keys: Keys,
    arity: usize,
}

impl Tuples {
    pub fn new(arity: usize) -> Tuples {
        Tuples { keys: Keys::default(), arity }
    }

    pub fn len(&self) -> usize {
        self.keys.len()
    }

    pub fn row(&self, row_number: usize) -> &[u32] {
        self.keys.key(row_number as u32, self.arity)
    }

    #[inline]
    pub fn find(&self, row: &[u32]) -> Option<usize> {
        let slot = self.keys.find(row);
        (slot != ABSENT).then_some(slot as usize)
    }

    /// Returns the row's number.
    pub fn insert(&mut self, row: &[u32]) -> usize {
        self.keys.slot(row) as usize
    }
}
