//! Rows stored by column.

use std::cmp::Ordering;
use std::ops::Range;
use std::sync::Arc;

/// Rows in the order of their arrival, perhaps with repeats. Clones share their columns.
#[derive(Clone, Default)]
pub struct Rows {
    pub(super) columns: Vec<Arc<Vec<u32>>>,
    len: usize,
}

impl Rows {
    pub fn new(arity: usize) -> Rows {
        Rows { columns: vec![Arc::default(); arity], len: 0 }
    }

    /// Takes one or more columns of one length.
    pub(crate) fn from_columns(columns: Vec<Vec<u32>>) -> Rows {
        Rows { len: columns[0].len(), columns: columns.into_iter().map(Arc::new).collect() }
    }

    /// The facts written in a program: little-endian codes, row by row.
    pub fn from_bytes(arity: usize, bytes: &[u8]) -> Rows {
        let codes = bytes.as_chunks().0;
        let column = |nth| codes.iter().skip(nth).step_by(arity).map(|&code| u32::from_le_bytes(code)).collect();
        Rows::from_columns((0..arity).map(column).collect())
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.len
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    pub fn arity(&self) -> usize {
        self.columns.len()
    }

    #[inline]
    pub fn column(&self, nth: usize) -> &[u32] {
        &self.columns[nth]
    }

    pub(crate) fn row(&self, nth: usize) -> impl Iterator<Item = u32> + Clone {
        self.columns.iter().map(move |column| column[nth])
    }

    /// Replaces the contents of `row` by the `nth` row.
    #[inline]
    pub(crate) fn read(&self, nth: usize, row: &mut Vec<u32>) {
        row.clear();
        row.extend(self.row(nth));
    }

    pub fn push(&mut self, row: &[u32]) {
        self.columns.iter_mut().zip(row).for_each(|(column, &code)| Arc::make_mut(column).push(code));
        self.len += 1;
    }

    pub(crate) fn append(&mut self, other: Rows) {
        if self.is_empty() {
            *self = other;
            return;
        }
        self.columns.iter_mut().zip(&other.columns).for_each(|(column, more)| Arc::make_mut(column).extend(&more[..]));
        self.len += other.len;
    }

    pub fn project(&self, columns: &[usize]) -> Rows {
        Rows { columns: columns.iter().map(|&nth| self.columns[nth].clone()).collect(), len: self.len }
    }

    /// The rows with these numbers, in this order.
    pub(crate) fn select(&self, numbers: &[u32]) -> Rows {
        let select = |column: &Arc<Vec<u32>>| Arc::new(numbers.iter().map(|&nth| column[nth as usize]).collect());
        Rows { columns: self.columns.iter().map(select).collect(), len: numbers.len() }
    }

    /// The rows in order, given how to `compare` two values of the `nth` column.
    pub(crate) fn sorted_by(&self, compare: impl Fn(usize, u32, u32) -> Ordering) -> Rows {
        let mut numbers: Vec<u32> = (0..self.len as u32).collect();
        numbers.sort_unstable_by(|&a, &b| {
            let difference = self.row(a as usize).zip(self.row(b as usize)).enumerate().find(|(_, (a, b))| a != b);
            difference.map_or(Ordering::Equal, |(nth, (a, b))| compare(nth, a, b))
        });
        self.select(&numbers)
    }

    /// The numbers of the rows that begin with `prefix`, where rows are in the order of their codes.
    pub(crate) fn starting_with(&self, prefix: &[u32]) -> Range<usize> {
        self.columns.iter().zip(prefix).fold(0..self.len, |range, (column, &wanted)| {
            let codes = &column[range.clone()];
            range.start + codes.partition_point(|&code| code < wanted)
                ..range.start + codes.partition_point(|&code| code <= wanted)
        })
    }

    /// Replaces each value of a column, leaving the rows that shared it as they were.
    #[inline]
    pub(crate) fn map_column(&mut self, nth: usize, mut map: impl FnMut(u32) -> u32) {
        match Arc::get_mut(&mut self.columns[nth]) {
            Some(column) => column.iter_mut().for_each(|value| *value = map(*value)),
            None => self.columns[nth] = Arc::new(self.columns[nth].iter().map(|&value| map(value)).collect()),
        }
    }
}
