//! The order in which a relation's changed keys are visited.

use std::collections::VecDeque;

#[derive(Clone)]
pub(super) enum Worklist {
    /// First come, first served.
    Queue(VecDeque<u32>),
    Sweep(Sweep),
}

impl Worklist {
    /// Adds a slot that is not waiting already.
    #[inline(always)]
    pub fn push(&mut self, slot: u32) {
        match self {
            Worklist::Queue(queue) => queue.push_back(slot),
            Worklist::Sweep(sweep) => sweep.push(slot),
        }
    }

    #[inline(always)]
    pub fn pop(&mut self) -> Option<u32> {
        match self {
            Worklist::Queue(queue) => queue.pop_front(),
            Worklist::Sweep(sweep) => sweep.pop(),
        }
    }
}

/// Visits slots in repeated passes along a fixed order, so that each gathers what all its predecessors send before it
/// passes anything on.
#[derive(Clone)]
pub(super) struct Sweep {
    order: Vec<u32>,
    rank: Vec<u32>,
    /// A bit for each waiting rank, then a bit for each word of those that is not zero, and so on up to one word.
    levels: Vec<Vec<u64>>,
    at: usize,
}

impl Sweep {
    pub fn new(order: Vec<u32>) -> Sweep {
        let mut rank = vec![0; order.len()];
        (0..).zip(&order).for_each(|(position, &slot)| rank[slot as usize] = position);
        let sizes = std::iter::successors(Some(order.len().div_ceil(64)), |&len| (len > 1).then(|| len.div_ceil(64)));
        Sweep { levels: sizes.map(|len| vec![0; len]).collect(), order, rank, at: 0 }
    }

    #[inline]
    fn push(&mut self, slot: u32) {
        let mut at = self.rank[slot as usize] as usize;
        for level in &mut self.levels {
            let before = level[at / 64];
            level[at / 64] |= 1 << (at % 64);
            if before != 0 {
                break;
            }
            at /= 64;
        }
    }

    #[inline]
    fn pop(&mut self) -> Option<u32> {
        let rank = self.first_from(self.at).or_else(|| self.first_from(0))?;
        let mut at = rank;
        for level in &mut self.levels {
            level[at / 64] &= !(1 << (at % 64));
            if level[at / 64] != 0 {
                break;
            }
            at /= 64;
        }
        self.at = rank + 1;
        Some(self.order[rank])
    }

    /// The least waiting rank that is at least `from`.
    #[inline]
    fn first_from(&self, mut from: usize) -> Option<usize> {
        for (height, level) in self.levels.iter().enumerate() {
            let bits = level.get(from / 64)? >> (from % 64);
            if bits != 0 {
                let descend = |at: usize, level: &Vec<u64>| at * 64 + level[at].trailing_zeros() as usize;
                return Some(self.levels[..height].iter().rev().fold(from + bits.trailing_zeros() as usize, descend));
            }
            from = from / 64 + 1;
        }
        None
    }
}
