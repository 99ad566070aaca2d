//! Visits the keys of a lattice of numbers from the best value to the worst, as Dijkstra's algorithm does.
//!
//! A value that is better than the one being visited waits for the next pass, so that there are no more passes than
//! Bellman and Ford need. Within a pass ranks never fall, which is what a radix heap asks for.

use std::cmp::Reverse;
use std::collections::VecDeque;

/// A slot has one of these for each value that it has had.
#[derive(Clone, Copy)]
struct Waiting {
    rank: u64,
    slot: u32,
    group: u32,
}

pub(crate) struct BestFirst {
    /// The places in a key of the columns that the recursion carries unchanged, as it does the origin of a path. Keys
    /// that differ there never affect each other. So each *group* is visited on its own, and stays in the cache meanwhile.
    carried: Vec<usize>,
    /// The group that is being visited.
    now: RadixHeap,
    /// The other groups of this pass, with the next one last.
    this_pass: Vec<Waiting>,
    next_pass: Vec<Waiting>,
}

impl BestFirst {
    pub fn new(carried: &[usize]) -> BestFirst {
        BestFirst { carried: carried.to_vec(), now: RadixHeap::default(), this_pass: Vec::new(), next_pass: Vec::new() }
    }

    /// `key` gives a column of the slot's key.
    #[inline]
    pub fn push(&mut self, slot: u32, rank: u64, key: impl Fn(usize) -> u32) {
        if self.now.least.is_some_and(|least| rank >= least) {
            return self.now.push(Waiting { rank, slot, group: 0 });
        }
        // Two groups with one number are visited together, which does no harm.
        let mix = |group: u32, &place: &usize| group.wrapping_mul(0x9E37_79B1).wrapping_add(key(place));
        self.next_pass.push(Waiting { rank, slot, group: self.carried.iter().fold(0, mix) });
    }

    /// For a slot that was just taken, and could not be visited.
    pub fn put_back(&mut self, slot: u32) {
        self.now.tied.push_front(slot);
    }

    #[inline]
    pub fn pop(&mut self) -> Option<u32> {
        self.now.pop().or_else(|| self.start_group())
    }

    /// The slots that go next and have the same rank.
    #[cfg(feature = "threads")]
    pub fn tied(&self) -> &VecDeque<u32> {
        &self.now.tied
    }

    fn start_group(&mut self) -> Option<u32> {
        if self.this_pass.is_empty() {
            std::mem::swap(&mut self.this_pass, &mut self.next_pass);
            self.this_pass.sort_unstable_by_key(|waiting| Reverse(waiting.group));
        }
        self.now.least = None;
        let group = self.this_pass.last()?.group;
        let start = self.this_pass.partition_point(|waiting| waiting.group != group);
        self.now.fill(&self.this_pass[start..]);
        self.this_pass.truncate(start);
        self.now.pop()
    }
}

/// A priority queue for ranks that are no less than the last one taken. It reads and writes memory in order, where a
/// binary heap misses the cache at each level.
#[derive(Default)]
struct RadixHeap {
    least: Option<u64>,
    /// The slots that have the least rank.
    tied: VecDeque<u32>,
    /// The others, by the highest bit in which their rank differs from the least.
    buckets: Vec<Vec<Waiting>>,
    /// A bit for each bucket that has entries.
    filled: u64,
}

impl RadixHeap {
    #[inline]
    fn push(&mut self, waiting: Waiting) {
        match (waiting.rank ^ self.least.unwrap_or(0)).checked_ilog2() {
            None => self.tied.push_back(waiting.slot),
            Some(bit) => {
                if self.buckets.is_empty() {
                    self.buckets.resize(u64::BITS as usize, Vec::new());
                }
                self.buckets[bit as usize].push(waiting);
                self.filled |= 1 << bit;
            }
        }
    }

    /// Adds entries that are less than all that it holds.
    fn fill(&mut self, entries: &[Waiting]) {
        self.least = entries.iter().map(|waiting| waiting.rank).min();
        entries.iter().for_each(|&waiting| self.push(waiting));
    }

    #[inline]
    fn pop(&mut self) -> Option<u32> {
        if self.tied.is_empty() && self.filled != 0 {
            let lowest = self.filled.trailing_zeros() as usize;
            self.filled &= self.filled - 1;
            // These agree in that bit and in all above it, so each goes to a lower bucket.
            let mut bucket = std::mem::take(&mut self.buckets[lowest]);
            self.fill(&bucket);
            bucket.clear();
            self.buckets[lowest] = bucket;
        }
        self.tied.pop_front()
    }
}

#[cfg(test)]
mod tests {
    use super::BestFirst;

    #[test]
    fn each_group_goes_from_its_least_rank_and_a_lesser_one_waits_for_the_next_pass() {
        let mut waiting = BestFirst::new(&[0]);
        for (slot, rank, group) in [(0, 9, 1), (1, 700, 0), (2, 1, 1), (3, 5, 0)] {
            waiting.push(slot, rank, |_| group);
        }
        assert_eq!(waiting.pop(), Some(3));
        for (slot, rank) in [(4, u64::MAX), (5, 4), (6, 6), (7, 5)] {
            waiting.push(slot, rank, |_| 0);
        }
        assert_eq!(Vec::from_iter(std::iter::from_fn(|| waiting.pop())), [7, 6, 1, 4, 2, 0, 5]);
    }
}
