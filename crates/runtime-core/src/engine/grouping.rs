//! The counting sort that groups rows by their slots.

use super::meter::Meter;
use crate::Error;
use crate::threads::Threads;

/// Up to this many slots, their counters and the places that these point to stay in the cache.
const CACHED_SLOTS: usize = 1 << 16;
/// The slots of one bucket. Their numbers within it must fit in `u16`.
const BUCKET_BITS: u32 = 14;
/// Rows are dealt to buckets this many at a time.
const ROWS_PER_PILE: usize = 1 << 18;

/// Rows in the order of their slots, and otherwise as they came.
pub(super) struct Grouped<const N: usize> {
    /// Where the rows of each slot start, and then where all end.
    pub starts: Vec<u32>,
    pub columns: [Vec<u32>; N],
}

/// Groups `columns` by `slots`, which are below `count`.
pub(super) fn group<const N: usize>(
    slots: &[u32],
    count: usize,
    columns: [&[u32]; N],
    meter: &Meter,
) -> Result<Grouped<N>, Error> {
    let threads = meter.threads();
    let mut grouped = Grouped { starts: vec![0; count + 1], columns: columns.map(|_| vec![0; slots.len()]) };
    let mut whole = Target {
        start: 0,
        ends: &mut grouped.starts[1..],
        columns: grouped.columns.each_mut().map(|column| &mut column[..]),
    };
    if count <= threads.threshold(CACHED_SLOTS) || !jumps_about(slots, threads) {
        whole.fill(&[(slots, columns)], meter)?;
        return Ok(grouped);
    }
    let (threads, buckets) = (threads.for_rows(slots.len()), count.div_ceil(1 << BUCKET_BITS));
    let rows_per_pile = threads.threshold(ROWS_PER_PILE).max(buckets);
    let piles = threads.map((0..slots.len()).step_by(rows_per_pile), |from| {
        let range = from..slots.len().min(from + rows_per_pile);
        meter.check_time()?;
        Ok(Pile::new(&slots[range.clone()], columns.map(|column| &column[range.clone()]), buckets))
    });
    let piles = piles.into_iter().collect::<Result<Vec<_>, Error>>()?;
    let rows_of = |bucket: usize| Vec::from_iter(piles.iter().map(|pile| pile.bucket(bucket)));
    let targets =
        (0..buckets).map(|bucket| (bucket, whole.split_off(rows_of(bucket).iter().map(|rows| rows.0.len()).sum())));
    threads
        .map(targets, |(bucket, mut target)| target.fill(&rows_of(bucket), meter))
        .into_iter()
        .collect::<Result<(), _>>()?;
    Ok(grouped)
}

/// Whether a sample of the rows mostly lands far from the row before. Otherwise one pass misses the cache little.
fn jumps_about(slots: &[u32], threads: Threads) -> bool {
    let is_far = |pair: &&[u32]| pair[0].abs_diff(pair[1]) as usize >= threads.threshold(CACHED_SLOTS / 8);
    slots.windows(2).step_by(slots.len() / 256 + 1).filter(is_far).count() > 64.min(slots.len() / 4)
}

/// Some rows, grouped by bucket.
struct Pile<const N: usize> {
    ends: Vec<u32>,
    slots: Vec<u16>,
    columns: [Vec<u32>; N],
}

impl<const N: usize> Pile<N> {
    fn new(slots: &[u32], columns: [&[u32]; N], buckets: usize) -> Self {
        let mut pile = Pile {
            ends: vec![0; buckets],
            slots: vec![0; slots.len()],
            columns: columns.map(|_| vec![0; slots.len()]),
        };
        slots.iter().for_each(|&slot| pile.ends[(slot >> BUCKET_BITS) as usize] += 1);
        counts_to_starts(&mut pile.ends);
        for (nth, &slot) in slots.iter().enumerate() {
            let end = &mut pile.ends[(slot >> BUCKET_BITS) as usize];
            pile.slots[*end as usize] = (slot % (1 << BUCKET_BITS)) as u16;
            pile.columns.iter_mut().zip(columns).for_each(|(to, from)| to[*end as usize] = from[nth]);
            *end += 1;
        }
        pile
    }

    fn bucket(&self, nth: usize) -> (&[u16], [&[u32]; N]) {
        let range = nth.checked_sub(1).map_or(0, |before| self.ends[before] as usize)..self.ends[nth] as usize;
        (&self.slots[range.clone()], self.columns.each_ref().map(|column| &column[range.clone()]))
    }
}

/// The part of the result that belongs to a range of slots.
struct Target<'a, const N: usize> {
    /// The rows before this part.
    start: u32,
    ends: &'a mut [u32],
    columns: [&'a mut [u32]; N],
}

impl<'a, const N: usize> Target<'a, N> {
    /// Takes off the first bucket, which has so many rows.
    fn split_off(&mut self, rows: usize) -> Target<'a, N> {
        let take =
            |whole: &mut &'a mut [u32], len: usize| whole.split_off_mut(..len.min(whole.len())).unwrap_or_default();
        let ends = take(&mut self.ends, 1 << BUCKET_BITS);
        let first =
            Target { start: self.start, ends, columns: self.columns.each_mut().map(|column| take(column, rows)) };
        self.start += rows as u32;
        first
    }

    fn fill<S: Copy + Into<u32>>(&mut self, parts: &[(&[S], [&[u32]; N])], meter: &Meter) -> Result<(), Error> {
        let ends = &mut *self.ends;
        for (slots, _) in parts {
            meter.in_stretches(slots.len(), |range| {
                slots[range].iter().for_each(|&slot| ends[slot.into() as usize] += 1)
            })?;
        }
        counts_to_starts(ends);
        for &(slots, columns) in parts {
            meter.in_stretches(slots.len(), |range| {
                for (nth, &slot) in range.clone().zip(&slots[range]) {
                    let end = &mut ends[slot.into() as usize];
                    self.columns.iter_mut().zip(columns).for_each(|(to, from)| to[*end as usize] = from[nth]);
                    *end += 1;
                }
            })?;
        }
        if self.start > 0 {
            ends.iter_mut().for_each(|end| *end += self.start);
        }
        Ok(())
    }
}

pub(super) fn counts_to_starts(counts: &mut [u32]) {
    let mut total = 0;
    counts.iter_mut().for_each(|count| total += std::mem::replace(count, total));
}
