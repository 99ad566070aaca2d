//! Rows stored by column.

use crate::Error;
use crate::meter::Meter;
use std::ops::Range;
use std::sync::Arc;

/// Rows in the order of their arrival, perhaps with repeats. Clones share their columns.
#[derive(Clone, Default)]
pub struct Rows {
    pub columns: Vec<Arc<Vec<u32>>>,
    len: usize,
}

impl Rows {
    pub fn new(arity: usize) -> Rows {
        Rows { columns: vec![Arc::default(); arity], len: 0 }
    }

    /// Takes one or more columns of one length.
    pub fn from_columns(columns: Vec<Vec<u32>>) -> Rows {
        Rows { len: columns[0].len(), columns: columns.into_iter().map(Arc::new).collect() }
    }

    /// The facts written in a program, row by row.
    pub(crate) fn from_codes(arity: usize, codes: &[u32]) -> Rows {
        let column = |column| codes.iter().skip(column).step_by(arity).copied().collect();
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
    pub fn column(&self, column_number: usize) -> &[u32] {
        &self.columns[column_number]
    }

    pub fn row(&self, row_number: usize) -> impl Iterator<Item = u32> + Clone {
        self.columns.iter().map(move |column| column[row_number])
    }

    /// Replaces the contents of `row` by the row of this number.
    #[inline]
    pub fn read(&self, row_number: usize, row: &mut Vec<u32>) {
        row.clear();
        row.extend(self.row(row_number));
    }

    pub fn push(&mut self, row: &[u32]) {
        self.columns.iter_mut().zip(row).for_each(|(column, &code)| Arc::make_mut(column).push(code));
        self.len += 1;
    }

    pub fn append(&mut self, other: Rows) {
        if self.is_empty() {
            *self = other;
            return;
        }
        self.columns.iter_mut().zip(&other.columns).for_each(|(column, more)| Arc::make_mut(column).extend(&more[..]));
        self.len += other.len;
    }

    pub fn project(&self, columns: &[usize]) -> Rows {
        Rows { columns: columns.iter().map(|&column| self.columns[column].clone()).collect(), len: self.len }
    }

    /// The rows with these numbers, in this order.
    pub fn select(&self, numbers: &[u32]) -> Rows {
        let select =
            |column: &Arc<Vec<u32>>| Arc::new(numbers.iter().map(|&row_number| column[row_number as usize]).collect());
        Rows { columns: self.columns.iter().map(select).collect(), len: numbers.len() }
    }

    /// The same for a run, which can be stopped meanwhile.
    pub fn gather(&self, numbers: &[u32], meter: &Meter) -> Result<Rows, Error> {
        let gather =
            |column: &Arc<Vec<u32>>| mapped(numbers, meter, |row_number| column[row_number as usize]).map(Arc::new);
        Ok(Rows { columns: self.columns.iter().map(gather).collect::<Result<_, _>>()?, len: numbers.len() })
    }

    /// The numbers of the rows that begin with `prefix`, where rows are in the order of their codes.
    pub fn starting_with(&self, prefix: &[u32]) -> Range<usize> {
        self.columns.iter().zip(prefix).fold(0..self.len, |range, (column, &wanted)| {
            let codes = &column[range.clone()];
            range.start + codes.partition_point(|&code| code < wanted)
                ..range.start + codes.partition_point(|&code| code <= wanted)
        })
    }

    /// Replaces each value of a column, leaving the rows that shared it as they were.
    #[inline]
    pub(crate) fn map_column(
        &mut self,
        column_number: usize,
        meter: &Meter,
        mut map: impl FnMut(u32) -> u32,
    ) -> Result<(), Error> {
        if let Some(column) = Arc::get_mut(&mut self.columns[column_number]) {
            return meter
                .in_stretches(column.len(), |range| column[range].iter_mut().for_each(|value| *value = map(*value)));
        }
        self.columns[column_number] = Arc::new(mapped(&self.columns[column_number], meter, map)?);
        Ok(())
    }

    pub fn column_mut(&mut self, column: usize) -> &mut [u32] {
        &mut Arc::make_mut(&mut self.columns[column])[..]
    }
}

#[inline]
pub(crate) fn mapped(values: &[u32], meter: &Meter, mut map: impl FnMut(u32) -> u32) -> Result<Vec<u32>, Error> {
    let mut mapped = Vec::with_capacity(values.len());
    meter.in_stretches(values.len(), |range| mapped.extend(values[range].iter().map(|&value| map(value))))?;
    Ok(mapped)
}
