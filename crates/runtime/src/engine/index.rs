//! Compressed rows: the index of a relation that no longer changes.

use super::keys::Keys;
use super::rows::Rows;
use std::ops::Range;

/// Some columns of a relation, grouped by a key.
#[derive(Default)]
pub struct Index {
    keys: Keys,
    /// The rows of a slot run from its start to the next slot's.
    starts: Vec<u32>,
    rows: Rows,
}

impl Index {
    /// Groups the `rest` columns by the `key` columns, with a counting sort.
    ///
    /// With `dense`, the key is one column of ids below it, and these are the slots. Without a key, all is in slot 0.
    pub fn new(rows: &Rows, key: &[usize], dense: Option<usize>, rest: &[usize]) -> Index {
        let mut keys = Keys::default();
        let hashed: Vec<u32>;
        let slots = match (key, dense) {
            ([], _) => return Index { keys, starts: vec![0, rows.len() as u32], rows: rows.project(rest) },
            (&[column], Some(_)) => rows.column(column),
            _ => {
                hashed = hash_slots(&rows.project(key), &mut keys);
                &hashed
            }
        };
        let count = dense.unwrap_or(keys.len());
        if slots.is_sorted() {
            return Index { keys, starts: starts_of_sorted(slots, count), rows: rows.project(rest) };
        }
        let mut starts = vec![0u32; count + 2];
        slots.iter().for_each(|&slot| starts[slot as usize + 2] += 1);
        let mut total = 0;
        for start in &mut starts {
            total += *start;
            *start = total;
        }
        let next = &mut starts[1..];
        let rows = match *rest {
            [a] => scatter(slots, next, [rows.column(a)]),
            [a, b] => scatter(slots, next, [rows.column(a), rows.column(b)]),
            _ => {
                let numbers: Vec<u32> = (0..rows.len() as u32).collect();
                rows.project(rest).select(scatter(slots, next, [&numbers]).column(0))
            }
        };
        starts.pop();
        Index { keys, starts, rows }
    }

    /// Drops repeated rows. The index must have a column besides its key.
    pub fn distinct(mut self) -> Index {
        let first = self.rows.column(0);
        let mut seen = vec![[0; 2]; 0];
        let mut repeats: Vec<u32> = Vec::new();
        for slot in 0..self.starts.len() as u32 - 1 {
            let range = self.range(slot);
            if range.len() > 1 && may_repeat(&first[range.clone()], slot, &mut seen) {
                let mut numbers: Vec<u32> = (range.start as u32..range.end as u32).collect();
                let row = |nth: u32| self.rows.row(nth as usize);
                numbers.sort_by(|&a, &b| row(a).cmp(row(b)));
                repeats.extend(numbers.windows(2).filter(|pair| row(pair[0]).eq(row(pair[1]))).map(|pair| pair[1]));
            }
        }
        if !repeats.is_empty() {
            repeats.sort_unstable();
            let kept: Vec<u32> =
                (0..self.rows.len() as u32).filter(|nth| repeats.binary_search(nth).is_err()).collect();
            self.starts.iter_mut().for_each(|start| *start -= repeats.partition_point(|nth| nth < start) as u32);
            self.rows = self.rows.select(&kept);
        }
        self
    }

    pub fn bytes(&self) -> usize {
        self.keys.bytes() + 4 * (self.starts.len() + self.rows.len() * self.rows.arity())
    }

    #[inline(never)]
    pub fn find<const K: usize>(&self, key: [u32; K]) -> u32 {
        self.keys.find(&key)
    }

    #[inline(always)]
    fn range(&self, slot: u32) -> Range<usize> {
        match self.starts.get(slot as usize..) {
            Some(&[start, end, ..]) => start as usize..end as usize,
            _ => 0..0,
        }
    }

    #[inline(always)]
    pub fn has(&self, slot: u32) -> bool {
        !self.range(slot).is_empty()
    }

    /// The rows of a slot, by column.
    #[inline(always)]
    pub fn columns<const N: usize>(&self, slot: u32) -> [&[u32]; N] {
        let range = self.range(slot);
        std::array::from_fn(|nth| &self.rows.column(nth)[range.clone()])
    }
}

fn hash_slots(rows: &Rows, keys: &mut Keys) -> Vec<u32> {
    let mut key = Vec::new();
    match rows.arity() {
        1 => rows.column(0).iter().map(|&a| keys.slot(&[a])).collect(),
        2 => rows.column(0).iter().zip(rows.column(1)).map(|(&a, &b)| keys.slot(&[a, b])).collect(),
        _ => (0..rows.len()).map(|nth| (rows.read(nth, &mut key), keys.slot(&key)).1).collect(),
    }
}

fn starts_of_sorted(slots: &[u32], count: usize) -> Vec<u32> {
    let mut starts = vec![0; count + 1];
    (1..).zip(slots).for_each(|(end, &slot)| starts[slot as usize + 1] = end);
    let mut end = 0;
    for start in &mut starts {
        end = end.max(*start);
        *start = end;
    }
    starts
}

/// Moves each row to the place that `next` holds for its slot.
fn scatter<const N: usize>(slots: &[u32], next: &mut [u32], columns: [&[u32]; N]) -> Rows {
    let mut sorted = columns.map(|_| vec![0; slots.len()]);
    for (nth, &slot) in slots.iter().enumerate() {
        let at = next[slot as usize] as usize;
        next[slot as usize] += 1;
        sorted.iter_mut().zip(columns).for_each(|(to, from)| to[at] = from[nth]);
    }
    Rows::from_columns(sorted.into())
}

/// Whether some value occurs twice. `seen` is a hash table of values, each stamped with its slot plus one.
fn may_repeat(values: &[u32], slot: u32, seen: &mut Vec<[u32; 2]>) -> bool {
    if values.len() <= 8 {
        return (1..values.len()).any(|nth| values[..nth].contains(&values[nth]));
    }
    let len = (values.len() * 2).next_power_of_two();
    if seen.len() < len {
        *seen = vec![[0; 2]; len];
    }
    values.iter().any(|&value| {
        let mut at = super::set::home(value, 0, len);
        while seen[at][1] == slot + 1 && seen[at][0] != value {
            at = (at + 1) & (len - 1);
        }
        std::mem::replace(&mut seen[at], [value, slot + 1])[1] == slot + 1
    })
}
