//! Rows stored by column.

use super::meter::Meter;
use crate::Error;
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

    /// The same for a run, which can be stopped meanwhile.
    pub(super) fn gather(&self, numbers: &[u32], meter: &Meter) -> Result<Rows, Error> {
        let gather = |column: &Arc<Vec<u32>>| mapped(numbers, meter, |nth| column[nth as usize]).map(Arc::new);
        Ok(Rows { columns: self.columns.iter().map(gather).collect::<Result<_, _>>()?, len: numbers.len() })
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
    pub(super) fn map_column(
        &mut self,
        nth: usize,
        meter: &Meter,
        mut map: impl FnMut(u32) -> u32,
    ) -> Result<(), Error> {
        if let Some(column) = Arc::get_mut(&mut self.columns[nth]) {
            return meter
                .in_stretches(column.len(), |range| column[range].iter_mut().for_each(|value| *value = map(*value)));
        }
        self.columns[nth] = Arc::new(mapped(&self.columns[nth], meter, map)?);
        Ok(())
    }

    pub(crate) fn column_mut(&mut self, nth: usize) -> &mut [u32] {
        &mut Arc::make_mut(&mut self.columns[nth])[..]
    }
}

#[inline]
pub(super) fn mapped(values: &[u32], meter: &Meter, mut map: impl FnMut(u32) -> u32) -> Result<Vec<u32>, Error> {
    let mut mapped = Vec::with_capacity(values.len());
    meter.in_stretches(values.len(), |range| mapped.extend(values[range].iter().map(|&value| map(value))))?;
    Ok(mapped)
}
