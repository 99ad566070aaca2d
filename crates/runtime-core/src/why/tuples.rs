//! Sets of rows, and indexes on them.

use crate::engine::{ABSENT, Keys, Rows};

/// Distinct rows, numbered in the order of their arrival.
#[derive(Default)]
pub(crate) struct Tuples {
    keys: Keys,
    arity: usize,
}

impl Tuples {
    pub fn new(arity: usize) -> Tuples {
        Tuples { keys: Keys::default(), arity }
    }

    pub fn of(rows: &Rows) -> Tuples {
        let mut tuples = Tuples::new(rows.arity());
        let mut row = Vec::new();
        for nth in 0..rows.len() {
            rows.read(nth, &mut row);
            tuples.insert(&row);
        }
        tuples
    }

    pub fn len(&self) -> usize {
        self.keys.len()
    }

    pub fn row(&self, nth: usize) -> &[u32] {
        self.keys.key(nth as u32, self.arity)
    }

    pub fn iter(&self) -> impl Iterator<Item = &[u32]> {
        (0..self.len()).map(|nth| self.row(nth))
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

    /// The first row that agrees with `like` in these columns.
    pub fn first_like(&self, like: &[u32], columns: &[usize]) -> Option<&[u32]> {
        self.iter().find(|row| columns.iter().all(|&nth| row[nth] == like[nth]))
    }
}

/// Copies of rows, in a list for each value of some columns.
pub(super) struct Index {
    pub columns: Vec<usize>,
    keys: Tuples,
    /// For each key, where its first and its last entry start.
    ends: Vec<[usize; 2]>,
    /// Each entry is the number of the next entry of its list, or `ABSENT`, and then a row.
    entries: Vec<u32>,
    arity: usize,
    key: Vec<u32>,
}

impl Index {
    pub fn new(columns: Vec<usize>, arity: usize) -> Index {
        let keys = Tuples::new(columns.len());
        Index { columns, keys, ends: Vec::new(), entries: Vec::new(), arity, key: Vec::new() }
    }

    pub fn push(&mut self, row: &[u32]) {
        self.key.clear();
        self.key.extend(self.columns.iter().map(|&nth| row[nth]));
        let start = self.entries.len();
        match self.ends.get_mut(self.keys.insert(&self.key)) {
            Some([_, last]) => self.entries[std::mem::replace(last, start)] = (start / (self.arity + 1)) as u32,
            None => self.ends.push([start, start]),
        }
        self.entries.push(ABSENT);
        self.entries.extend_from_slice(row);
    }

    /// The rows with this key, oldest first.
    pub fn rows<'a>(&'a self, key: &[u32]) -> impl Iterator<Item = &'a [u32]> + use<'a> {
        let first = self.keys.find(key).map(|nth| self.ends[nth][0]);
        let next = |&start: &usize| {
            let entry = self.entries[start];
            (entry != ABSENT).then(|| entry as usize * (self.arity + 1))
        };
        std::iter::successors(first, next).map(|start| &self.entries[start + 1..][..self.arity])
    }
}
