//! Compressed rows: the index of a relation that no longer changes.

use crate::Error;
use crate::meter::{Meter, STRETCH};
use crate::prefetch::prefetch;
use crate::sets::arena::zeros;
use crate::storage::grouping::{Grouped, group};
use crate::storage::keys::Keys;
use crate::storage::ordered::Sorted;
use crate::storage::rows::Rows;
use crate::storage::sorting::sort_numbers;
use std::ops::Range;

/// Some columns of a relation, grouped by a key.
#[derive(Default)]
pub struct Index {
    keys: Keys,
    /// Whether its slots are dense ids, for the few of which `keys` have the places in `starts`.
    is_sparse: bool,
    /// The rows of a slot run from its start to the next slot's.
    starts: Vec<u32>,
    pub(super) rows: Rows,
    pub(super) order: Option<Box<Sorted>>,
}

impl Index {
    /// Groups the `rest` columns by the `key` columns, with a counting sort.
    ///
    /// With `dense`, the key is one column of ids below it, and these are the slots. Without a key, all is in slot 0.
    pub fn new(
        rows: &Rows,
        key: &[usize],
        dense: Option<usize>,
        rest: &[usize],
        meter: &Meter,
    ) -> Result<Index, Error> {
        let mut keys = Keys::with_bloom_filter();
        let hashed: Vec<u32>;
        let slots = match (key, dense) {
            ([], _) => {
                return Ok(Index {
                    keys,
                    starts: vec![0, rows.len() as u32],
                    rows: rows.project(rest),
                    ..Index::default()
                });
            }
            (&[column], Some(_)) => rows.column(column),
            _ => {
                hashed = hash_slots(&rows.project(key), &mut keys, meter)?;
                &hashed
            }
        };
        let count = dense.unwrap_or(keys.len());
        if slots.is_sorted() {
            return Ok(Index {
                keys,
                starts: starts_of_sorted(slots, count),
                rows: rows.project(rest),
                ..Index::default()
            });
        }
        Ok(match *rest {
            [a] => Index::of(keys, group(slots, count, [rows.column(a)], meter)?),
            [a, b] => Index::of(keys, group(slots, count, [rows.column(a), rows.column(b)], meter)?),
            _ => {
                let numbers: Vec<u32> = (0..rows.len() as u32).collect();
                let Grouped { starts, columns: [order] } = group(slots, count, [&numbers], meter)?;
                Index { keys, starts, rows: rows.project(rest).gather(&order, meter)?, ..Index::default() }
            }
        })
    }

    /// The rows in the order of one column, whose ids are below `ids`.
    pub(crate) fn in_order(rows: &Rows, column: usize, ids: usize, meter: &Meter) -> Result<Rows, Error> {
        Ok(Index::new(rows, &[column], Some(ids), &Vec::from_iter(0..rows.arity()), meter)?.rows)
    }

    fn of<const N: usize>(keys: Keys, grouped: Grouped<N>) -> Index {
        Index { keys, starts: grouped.starts, rows: Rows::from_columns(grouped.columns.into()), ..Index::default() }
    }

    /// Makes the values of its one hashed key column its slots, as if that were dense. It can then not be made distinct or ordered.
    pub(crate) fn into_sparse(self) -> Index {
        Index { is_sparse: true, ..self }
    }

    /// Drops repeated rows. The index must have a column besides its key.
    pub fn distinct(mut self, meter: &Meter) -> Result<Index, Error> {
        let threads = meter.threads().for_rows(self.rows.len());
        let slots = self.starts.len() - 1;
        let share = slots.div_ceil(threads.count()).max(1);
        let repeats = threads.map((0..slots).step_by(share), |from| self.repeats(from..slots.min(from + share), meter));
        let repeats = repeats.into_iter().collect::<Result<Vec<_>, _>>()?.concat();
        if repeats.is_empty() {
            return Ok(self);
        }
        let mut passed = 0;
        for start in &mut self.starts {
            passed += repeats[passed..].iter().take_while(|&row_number| row_number < start).count();
            *start -= passed as u32;
        }
        let mut kept = Vec::with_capacity(self.rows.len() - repeats.len());
        let mut repeats = repeats.iter().peekable();
        meter.in_stretches(self.rows.len(), |range| {
            kept.extend(
                range
                    .map(|row_number| row_number as u32)
                    .filter(|row_number| repeats.next_if_eq(&row_number).is_none()),
            );
        })?;
        self.rows = self.rows.gather(&kept, meter)?;
        Ok(self)
    }

    /// In order, the numbers of the rows of some slots that repeat an earlier row.
    fn repeats(&self, slots: Range<usize>, meter: &Meter) -> Result<Vec<u32>, Error> {
        let first = self.rows.column(0);
        let mut seen = Vec::new();
        let mut repeats = Vec::new();
        for slot in slots.start as u32..slots.end as u32 {
            let range = self.range(slot);
            if range.end / STRETCH > range.start / STRETCH {
                meter.check_time()?;
            }
            if range.len() > STRETCH {
                let mut keys = Keys::default();
                let mut row = Vec::new();
                let mut is_repeat = |&row_number: &usize| {
                    self.rows.read(row_number, &mut row);
                    keys.len() > keys.slot(&row) as usize
                };
                meter.in_stretches(range.len(), |part| {
                    repeats.extend(
                        part.map(|row_number| range.start + row_number)
                            .filter(&mut is_repeat)
                            .map(|row_number| row_number as u32),
                    );
                })?;
            } else if range.len() > 1 && may_repeat(&first[range.clone()], slot, &mut seen) {
                let mut numbers: Vec<u32> = (range.start as u32..range.end as u32).collect();
                let row = |row_number: u32| self.rows.row(row_number as usize);
                let before = repeats.len();
                sort_numbers(&mut numbers, &|a, b| row(a).cmp(row(b)));
                repeats.extend(numbers.windows(2).filter(|pair| row(pair[0]).eq(row(pair[1]))).map(|pair| pair[1]));
                sort_numbers(&mut repeats[before..], &|a, b| a.cmp(&b));
            }
        }
        Ok(repeats)
    }

    pub fn bytes(&self) -> usize {
        self.keys.bytes()
            + 4 * (self.starts.len() + self.rows.len() * self.rows.arity())
            + self.order.as_ref().map_or(0, |order| order.bytes())
    }

    /// Unless it is sparse, the slots are the numbers below this.
    pub(super) fn slots(&self) -> u32 {
        self.starts.len() as u32 - 1
    }

    #[inline(never)]
    pub fn find<const K: usize>(&self, key: [u32; K]) -> u32 {
        self.keys.find(&key)
    }

    #[inline]
    pub(crate) fn find_any(&self, key: &[u32]) -> u32 {
        self.keys.find_any(key)
    }

    #[inline(always)]
    pub(crate) fn rows(&self) -> &Rows {
        &self.rows
    }

    /// The numbers of a slot's rows.
    #[inline(always)]
    pub(crate) fn range(&self, slot: u32) -> Range<usize> {
        let place = if self.is_sparse { self.keys.find_any(&[slot]) } else { slot };
        match self.starts.get(place as usize..) {
            Some(&[start, end, ..]) => start as usize..end as usize,
            _ => 0..0,
        }
    }

    #[inline(always)]
    pub(crate) fn prefetch_start(&self, slot: u32) {
        prefetch(&self.starts, slot as usize);
    }

    /// Starts loading the first column of a slot's rows.
    #[inline(always)]
    pub(crate) fn prefetch_rows(&self, slot: u32) {
        prefetch(self.rows.column(0), self.range(slot).start);
    }

    /// The same for all columns.
    #[inline(always)]
    pub(crate) fn prefetch_columns(&self, slot: u32) {
        let start = self.range(slot).start;
        (0..self.rows.arity()).for_each(|column| prefetch(self.rows.column(column), start));
    }

    #[inline(always)]
    pub fn has(&self, slot: u32) -> bool {
        !self.range(slot).is_empty()
    }

    /// The rows of a slot, by column.
    #[inline(always)]
    pub fn columns<const N: usize>(&self, slot: u32) -> [&[u32]; N] {
        let range = self.range(slot);
        std::array::from_fn(|column| &self.rows.column(column)[range.clone()])
    }
}

fn hash_slots(rows: &Rows, keys: &mut Keys, meter: &Meter) -> Result<Vec<u32>, Error> {
    let mut slots = Vec::with_capacity(rows.len());
    let mut key = Vec::new();
    for range in meter.stretches(rows.len()) {
        let range = range?;
        let column = |position: usize| rows.column(position)[range.clone()].iter();
        match rows.arity() {
            1 => slots.extend(column(0).map(|&a| keys.slot(&[a]))),
            2 => slots.extend(column(0).zip(column(1)).map(|(&a, &b)| keys.slot(&[a, b]))),
            _ => slots.extend(range.map(|position| (rows.read(position, &mut key), keys.slot(&key)).1)),
        }
        keys.make_room(meter)?;
    }
    Ok(slots)
}

fn starts_of_sorted(slots: &[u32], count: usize) -> Vec<u32> {
    let mut starts = zeros(count + 1);
    (1..).zip(slots).for_each(|(end, &slot)| starts[slot as usize + 1] = end);
    let mut end = 0;
    for start in &mut starts {
        end = end.max(*start);
        *start = end;
    }
    starts
}

/// Whether some value occurs twice. `seen` is a hash table of values, each stamped with its slot plus one.
fn may_repeat(values: &[u32], slot: u32, seen: &mut Vec<[u32; 2]>) -> bool {
    if values.len() <= 8 {
        return (1..values.len()).any(|position| values[..position].contains(&values[position]));
    }
    let len = (values.len() * 2).next_power_of_two();
    if seen.len() < len {
        *seen = vec![[0; 2]; len];
    }
    values.iter().any(|&value| {
        let mut at = crate::sets::set::home(value, 0, len);
        while seen[at][1] == slot + 1 && seen[at][0] != value {
            at = (at + 1) & (len - 1);
        }
        std::mem::replace(&mut seen[at], [value, slot + 1])[1] == slot + 1
    })
}
