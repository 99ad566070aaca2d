//! The counting sort that groups rows by their slots.

use crate::Error;
use crate::meter::Meter;
use crate::sets::arena::zeros;
use crate::threads::Threads;

/// Up to this many slots, their counters and the places that these point to stay in the cache.
const CACHED_SLOTS: usize = 1 << 16;
/// The slots of one bucket. Their numbers within it must fit in `u16`.
const BUCKET_BITS: u32 = 14;

/// Rows in the order of their slots, and otherwise as they came.
pub(crate) struct Grouped<const N: usize> {
    /// Where the rows of each slot start, and then where all end.
    pub starts: Vec<u32>,
    pub columns: [Vec<u32>; N],
}

/// Groups `columns` by `slots`, which are below `count`.
pub(crate) fn group<const N: usize>(
    slots: &[u32],
    count: usize,
    columns: [&[u32]; N],
    meter: &Meter,
) -> Result<Grouped<N>, Error> {
    let threads = meter.threads();
    let mut grouped = Grouped { starts: zeros(count + 1), columns: columns.map(|_| zeros(slots.len())) };
    let ends = &mut grouped.starts[1..];
    let mut whole = grouped.columns.each_mut().map(|column| &mut column[..]);
    if count <= threads.threshold(CACHED_SLOTS) || !jumps_about(slots, threads) {
        sort((slots, columns), ends, whole, meter)?;
        return Ok(grouped);
    }
    let threads = threads.for_rows(slots.len());
    let mut within = vec![0; slots.len()];
    let sizes = deal((slots, columns), count, (&mut within, whole.each_mut().map(|column| &mut **column)), meter)?;
    let mut start = 0;
    let buckets = ends.chunks_mut(1 << BUCKET_BITS).zip(sizes).map(|(ends, size)| {
        start += size;
        (start - size..start, ends, whole.each_mut().map(|column| take(column, size)))
    });
    let outcomes = threads.map(buckets, |(rows, ends, columns)| {
        let copies = columns.each_ref().map(|column| column.to_vec());
        sort((&within[rows.clone()], copies.each_ref().map(Vec::as_slice)), ends, columns, meter)?;
        ends.iter_mut().for_each(|end| *end += rows.start as u32);
        Ok(())
    });
    outcomes.into_iter().collect::<Result<(), Error>>()?;
    Ok(grouped)
}

/// Whether a sample of the rows mostly lands far from the row before. Otherwise one pass misses the cache little.
fn jumps_about(slots: &[u32], threads: Threads) -> bool {
    let is_far = |pair: &&[u32]| pair[0].abs_diff(pair[1]) as usize >= threads.threshold(CACHED_SLOTS / 8);
    slots.windows(2).step_by(slots.len() / 256 + 1).filter(is_far).count() > 64.min(slots.len() / 4)
}

fn take<'a, T>(whole: &mut &'a mut [T], len: usize) -> &'a mut [T] {
    whole.split_off_mut(..len).unwrap_or_default()
}

/// Groups rows by bucket, and says how many each has. Of a slot, only its number within the bucket is written.
fn deal<const N: usize>(
    (slots, columns): (&[u32], [&[u32]; N]),
    count: usize,
    (mut within, mut to): (&mut [u16], [&mut [u32]; N]),
    meter: &Meter,
) -> Result<Vec<usize>, Error> {
    let threads = meter.threads().for_rows(slots.len());
    let buckets = count.div_ceil(1 << BUCKET_BITS);
    let share = slots.len().div_ceil(threads.count());
    let counts = threads.map(slots.chunks(share), |slots| {
        let mut counts = vec![0; buckets];
        let mut count = |&slot: &u32| counts[(slot >> BUCKET_BITS) as usize] += 1;
        meter.in_stretches(slots.len(), |range| slots[range].iter().for_each(&mut count))?;
        Ok(counts)
    });
    let counts = counts.into_iter().collect::<Result<Vec<Vec<usize>>, Error>>()?;
    // Each thread's rows have a place of their own in each bucket.
    let mut places = Vec::from_iter(counts.iter().map(|_| Vec::with_capacity(buckets)));
    for bucket in 0..buckets {
        for (places, len) in places.iter_mut().zip(counts.iter().map(|counts| counts[bucket])) {
            places.push((0, take(&mut within, len), to.each_mut().map(|column| take(column, len))));
        }
    }
    let outcomes = threads.map((0..slots.len()).step_by(share).zip(places), |(first, mut places)| {
        meter.in_stretches(share.min(slots.len() - first), |range| {
            for position in first + range.start..first + range.end {
                let (len, within, to) = &mut places[(slots[position] >> BUCKET_BITS) as usize];
                within[*len] = (slots[position] % (1 << BUCKET_BITS)) as u16;
                to.iter_mut().zip(columns).for_each(|(to, from)| to[*len] = from[position]);
                *len += 1;
            }
        })
    });
    outcomes.into_iter().collect::<Result<(), Error>>()?;
    Ok((0..buckets).map(|bucket| counts.iter().map(|counts| counts[bucket]).sum()).collect())
}

/// Writes rows `to` their places, and where those of each slot end. `ends` come as zeros.
fn sort<S: Copy + Into<u32>, const N: usize>(
    (slots, columns): (&[S], [&[u32]; N]),
    ends: &mut [u32],
    mut to: [&mut [u32]; N],
    meter: &Meter,
) -> Result<(), Error> {
    meter.in_stretches(slots.len(), |range| slots[range].iter().for_each(|&slot| ends[slot.into() as usize] += 1))?;
    counts_to_starts(ends);
    meter.in_stretches(slots.len(), |range| {
        for (row_number, &slot) in range.clone().zip(&slots[range]) {
            let end = &mut ends[slot.into() as usize];
            to.iter_mut().zip(columns).for_each(|(to, from)| to[*end as usize] = from[row_number]);
            *end += 1;
        }
    })
}

pub(crate) fn counts_to_starts(counts: &mut [u32]) {
    let mut total = 0;
    counts.iter_mut().for_each(|count| total += std::mem::replace(count, total));
}
