//! Sorting that a limit can stop: quicksort's partitions, down to pieces that another sort takes whole.

use crate::Error;
use crate::meter::{Meter, STRETCH};
use std::ops::Range;

/// So many items are sorted in some milliseconds.
const PIECE: usize = if cfg!(test) { 1 << 11 } else { 1 << 17 };
/// The items of which a pivot is picked.
const SAMPLE: usize = 31;

/// An order, and a way to sort few items by it.
pub struct Sorting<B, S> {
    pub is_before: B,
    pub sort_piece: S,
}

impl<B, S> Sorting<B, S> {
    pub fn sort<T: Copy>(&self, mut items: &mut [T], meter: &mut Meter) -> Result<(), Error>
    where
        B: Fn(&T, &T) -> bool,
        S: Fn(&mut [T]),
    {
        if items.len() > PIECE && self.sort_run(items, meter)? {
            return Ok(());
        }
        while items.len() > PIECE {
            let pivot = self.pivot(items, 2);
            let before = match partition(items, |item| (self.is_before)(item, &pivot), meter)? {
                0 => partition(items, |item| !(self.is_before)(&pivot, item), meter)?,
                before => self.sort(&mut items[..before], meter).map(|()| before)?,
            };
            items = &mut items[before..];
        }
        (self.sort_piece)(items);
        meter.work(items.len())
    }

    /// Sorts items that are in order already, forwards or backwards, and says whether they were.
    fn sort_run<T>(&self, items: &mut [T], meter: &Meter) -> Result<bool, Error>
    where
        B: Fn(&T, &T) -> bool,
    {
        let last = items.len() - 1;
        let is_backwards = (self.is_before)(&items[1], &items[0]);
        for range in meter.stretches(last) {
            if range?.any(|position| (self.is_before)(&items[position + 1], &items[position]) != is_backwards) {
                return Ok(false);
            }
        }
        if is_backwards {
            meter.in_stretches(items.len() / 2, |range| {
                range.for_each(|position| items.swap(position, last - position))
            })?;
        }
        Ok(true)
    }

    /// Moves about the last quarter of the order to the end, and says where that starts. It has at least one item.
    pub fn split_off_quarter<T: Copy>(&self, items: &mut [T], meter: &mut Meter) -> Result<usize, Error>
    where
        B: Fn(&T, &T) -> bool,
        S: Fn(&mut [T]),
    {
        let pivot = self.pivot(items, 3);
        partition(items, |item| (self.is_before)(item, &pivot), meter)
    }

    /// An item that about so many `quarters` of all go before.
    fn pivot<T: Copy>(&self, items: &[T], quarters: usize) -> T
    where
        S: Fn(&mut [T]),
    {
        let at = |position: usize| crate::probing::home((position as u32 + 1).wrapping_mul(0x9E37_79B1), items.len());
        let mut sample: [T; SAMPLE] = std::array::from_fn(|position| items[at(position)]);
        (self.sort_piece)(&mut sample);
        sample[SAMPLE * quarters / 4]
    }
}

/// Moves the items that pass to the front, in their order, and says how many they are.
#[inline]
pub fn partition<T>(items: &mut [T], passes: impl Fn(&T) -> bool, meter: &Meter) -> Result<usize, Error> {
    let mut passed = 0;
    for range in stretches_of_pass(items.len(), meter) {
        for position in range? {
            let is_passing = passes(&items[position]);
            items.swap(passed, position);
            passed += usize::from(is_passing);
        }
    }
    Ok(passed)
}

/// As [`Vec::retain`], with no branch on whether an item passes. Says how many are dropped.
#[inline]
pub fn retain<T: Copy>(items: &mut Vec<T>, passes: &impl Fn(&T) -> bool, meter: &Meter) -> Result<usize, Error> {
    let mut passed = 0;
    for range in stretches_of_pass(items.len(), meter) {
        for position in range? {
            let is_passing = passes(&items[position]);
            items[passed] = items[position];
            passed += usize::from(is_passing);
        }
    }
    let dropped = items.len() - passed;
    items.truncate(passed);
    Ok(dropped)
}

/// As [`Meter::stretches`], but a pass over few items does not read the clock, which would take longer than the pass.
#[inline(always)]
fn stretches_of_pass(len: usize, meter: &Meter) -> impl Iterator<Item = Result<Range<usize>, Error>> {
    let check = move || if len > STRETCH { meter.check_time() } else { Ok(()) };
    (0..len).step_by(STRETCH).map(move |from| check().map(|()| from..len.min(from + STRETCH)))
}

/// A stable sort for where speed matters little: each use of a generic one lengthens a clean build.
#[inline(never)]
pub(crate) fn sort_numbers(numbers: &mut [u32], compare: &dyn Fn(u32, u32) -> std::cmp::Ordering) {
    numbers.sort_by(|&a, &b| compare(a, b));
}
