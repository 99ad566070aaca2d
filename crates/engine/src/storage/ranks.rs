//! Sorts rows by rank: only the distinct values of each column are compared, and the rows are then counted into place.

use super::grouping::counts_to_starts;
use super::keys::Keys;
use super::rows::Rows;
use crate::values::{Kind, Store};

/// For each row, how many distinct values of a column go before its own.
struct Ranks {
    of_rows: Vec<u32>,
    distinct: usize,
}

impl Ranks {
    fn new(column: &[u32], sort: &dyn Fn(&mut [u32])) -> Ranks {
        let mut keys = Keys::default();
        let mut of_rows = Vec::from_iter(column.iter().map(|&code| keys.slot_any(&[code])));
        let mut codes = Vec::from_iter((0..keys.len() as u32).map(|slot| keys.key(slot, 1)[0]));
        sort(&mut codes);
        let mut of_slots = vec![0; codes.len()];
        for (rank, &code) in (0..).zip(&codes) {
            of_slots[keys.find_any(&[code]) as usize] = rank;
        }
        of_rows.iter_mut().for_each(|slot| *slot = of_slots[*slot as usize]);
        Ranks { of_rows, distinct: codes.len() }
    }

    /// A counting sort of the rows with these numbers, which keeps the order of those that tie.
    fn sort(&self, numbers: &[u32]) -> Vec<u32> {
        let mut next = vec![0_u32; self.distinct];
        self.of_rows.iter().for_each(|&rank| next[rank as usize] += 1);
        counts_to_starts(&mut next);
        let mut sorted = vec![0; numbers.len()];
        for &number in numbers {
            let place = &mut next[self.of_rows[number as usize] as usize];
            sorted[*place as usize] = number;
            *place += 1;
        }
        sorted
    }
}

impl Rows {
    /// The rows in order, given how to `sort` the distinct codes of a column.
    pub fn sorted_by(&self, sort: &dyn Fn(usize, &mut [u32])) -> Rows {
        let mut columns = Vec::new();
        // The columns after one in which all rows differ decide nothing.
        while columns.len() < self.arity() && columns.last().is_none_or(|last: &Ranks| last.distinct < self.len()) {
            let column = columns.len();
            columns.push(Ranks::new(self.column(column), &|codes| sort(column, codes)));
        }
        let mut numbers = Vec::from_iter(0..self.len() as u32);
        while let Some(ranks) = columns.pop() {
            numbers = ranks.sort(&numbers);
        }
        self.select(&numbers)
    }

    /// In the order of their values, whose types are `kinds`.
    pub fn sorted(&self, kinds: &[Kind], store: &Store) -> Rows {
        self.sorted_by(&|column, codes| store.sort(kinds[column], codes))
    }

    pub fn sorted_by_code(&self) -> Rows {
        self.sorted_by(&|_, codes| codes.sort_unstable())
    }
}
