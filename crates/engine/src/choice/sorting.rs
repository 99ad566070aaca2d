//! Sorts candidates so that the least goes last, where a queue takes it from.

use super::candidates::Candidate;
use super::cost::Ranked;
use crate::storage::grouping::counts_to_starts;
use crate::storage::sorting::Sorting;
use crate::{Error, Meter};
use std::cmp::Reverse;

/// Fewer candidates are sorted by comparing them.
const RADIX_FROM: usize = 1024;
/// The bits of the first digit. Few buckets keep the writes in order, and each of them then fits in the cache.
const FIRST_BITS: u32 = 6;

/// Puts the least candidates in order at the end, a quarter of them or all, and says where these start.
///
/// It is apart from the test of admissibility, so that it is compiled once for all rules with these types.
pub(super) fn sort_end<C: Ranked, const N: usize>(
    batch: &mut [Candidate<C, N>],
    is_quarter: bool,
    meter: &mut Meter,
) -> Result<usize, Error> {
    let sorting = Sorting { is_before: |a: &Candidate<C, N>, b: &Candidate<C, N>| b < a, sort_piece: sort::<C, N> };
    let from = if is_quarter { sorting.split_off_quarter(batch, meter)? } else { 0 };
    sorting.sort(&mut batch[from..], meter).map(|()| from)
}

fn sort<C: Ranked, const N: usize>(batch: &mut [Candidate<C, N>]) {
    if batch.len() < RADIX_FROM || size_of::<C>() > size_of::<u64>() {
        sort_by_comparing(batch)
    } else {
        sort_by_radix(batch)
    }
}

fn sort_by_comparing<C: Ranked, const N: usize>(batch: &mut [Candidate<C, N>]) {
    // Comparing costs alone is about twice as quick, and leaves little to do.
    if const { size_of::<C>() > 0 } {
        batch.sort_unstable_by_key(|candidate| Reverse(candidate.cost));
    }
    for tied in batch.chunk_by_mut(|a, b| ({ a.cost }) == { b.cost }).filter(|tied| tied.len() > 1) {
        tied.sort_unstable_by_key(|candidate| Reverse(candidate.tie));
    }
}

/// A number that never falls from one candidate to the next, for costs of at most 64 bits.
#[inline(always)]
fn number_of<C: Ranked, const N: usize>(candidate: &Candidate<C, N>) -> u64 {
    let key = { candidate.cost }.cost().key as u64;
    if const { size_of::<C>() <= size_of::<u32>() } { key << u32::BITS | u64::from(candidate.tie) } else { key }
}

/// Two counting sorts order the candidates by the first bits in which they differ. That leaves few to compare.
fn sort_by_radix<C: Ranked, const N: usize>(batch: &mut [Candidate<C, N>]) {
    let numbers = batch.iter().map(number_of);
    let (least, most) = numbers.fold((u64::MAX, 0), |(least, most), number| (least.min(number), most.max(number)));
    let second_bits = batch.len().ilog2() + 1 - FIRST_BITS;
    let ignored_bits = (u64::BITS - (most - least).leading_zeros()).saturating_sub(FIRST_BITS + second_bits);
    let digits = |candidate: &Candidate<C, N>| ((most - number_of(candidate)) >> ignored_bits) as usize;

    let mut spare = batch.to_vec();
    let mut start = 0;
    for end in count_into_place(batch, &mut spare, FIRST_BITS, |candidate| digits(candidate) >> second_bits) {
        let bucket = std::mem::replace(&mut start, end as usize)..end as usize;
        let sorted = &mut batch[bucket.clone()];
        count_into_place(&spare[bucket], sorted, second_bits, |candidate| digits(candidate) % (1 << second_bits));
        let alike = sorted.chunk_by_mut(|left, right| digits(left) == digits(right));
        alike.filter(|alike| alike.len() > 1).for_each(sort_by_comparing);
    }
}

/// Sorts by a digit of so many `bits`, and says where the items of each digit end.
#[inline(always)]
fn count_into_place<T: Copy>(from: &[T], to: &mut [T], bits: u32, digit: impl Fn(&T) -> usize) -> Vec<u32> {
    let mut next = vec![0; 1 << bits];
    from.iter().for_each(|item| next[digit(item)] += 1);
    counts_to_starts(&mut next);
    for item in from {
        let place = &mut next[digit(item)];
        to[*place as usize] = *item;
        *place += 1;
    }
    next
}
