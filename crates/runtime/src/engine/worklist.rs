//! The order in which a relation's changed keys are visited.

use std::collections::VecDeque;
use std::sync::Arc;

pub(super) enum Worklist {
    /// First come, first served.
    Queue(VecDeque<u32>),
    Sweep(Box<Sweep>),
}

impl Default for Worklist {
    fn default() -> Worklist {
        Worklist::Queue(VecDeque::new())
    }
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

    /// Visits the slots along `order` from here on.
    pub fn sweep(&mut self, order: Arc<Order>) {
        let mut waiting = std::mem::replace(self, Worklist::Sweep(Box::new(Sweep::new(order))));
        while let Some(slot) = waiting.pop() {
            self.push(slot);
        }
    }
}

#[cfg(feature = "threads")]
impl Worklist {
    /// An empty worklist that visits slots as this one does.
    pub fn like(&self) -> Worklist {
        match self {
            Worklist::Queue(_) => Worklist::default(),
            Worklist::Sweep(sweep) => Worklist::Sweep(Box::new(Sweep::new(sweep.order.clone()))),
        }
    }

    /// Shows `take` the slots that `pop` would give next, until it refuses one. It also learns whether the slot may
    /// be waiting for what an earlier one of them sends.
    pub fn peek(&self, mut take: impl FnMut(u32, bool) -> bool) {
        match self {
            Worklist::Queue(queue) => _ = queue.iter().all(|&slot| take(slot, false)),
            Worklist::Sweep(sweep) => {
                let Some(first) = sweep.next_rank() else { return };
                let Order { slots, level_ends, .. } = &*sweep.order;
                let end = level_ends.get(level_ends.partition_point(|&end| end as usize <= first));
                let mut next = Some(first);
                while let Some(rank) =
                    next.filter(|&rank| take(slots[rank], end.is_some_and(|&end| rank >= end as usize)))
                {
                    next = sweep.first_from(rank + 1);
                }
            }
        }
    }
}

/// An order of all slots.
pub struct Order {
    slots: Vec<u32>,
    /// The position of each slot.
    rank: Vec<u32>,
    /// Where each *level* ends, if the order has them: within one, no slot sends to a later one.
    #[cfg_attr(not(feature = "threads"), allow(dead_code))]
    level_ends: Vec<u32>,
}

impl Order {
    pub(super) fn new(slots: Vec<u32>, level_ends: Vec<u32>) -> Order {
        let mut rank = vec![0; slots.len()];
        (0..).zip(&slots).for_each(|(position, &slot)| rank[slot as usize] = position);
        Order { slots, rank, level_ends }
    }
}

/// Visits slots in repeated passes along a fixed order, so that each gathers what all its predecessors send before it
/// passes anything on.
pub(super) struct Sweep {
    order: Arc<Order>,
    /// A bit for each waiting rank, then a bit for each word of those that is not zero, and so on up to one word.
    waiting: Vec<Vec<u64>>,
    at: usize,
}

impl Sweep {
    fn new(order: Arc<Order>) -> Sweep {
        let first = order.slots.len().div_ceil(64);
        let sizes = std::iter::successors(Some(first), |&len| (len > 1).then(|| len.div_ceil(64)));
        Sweep { waiting: sizes.map(|len| vec![0; len]).collect(), order, at: 0 }
    }

    #[inline]
    fn next_rank(&self) -> Option<usize> {
        self.first_from(self.at).or_else(|| self.first_from(0))
    }

    #[inline]
    fn push(&mut self, slot: u32) {
        let mut at = self.order.rank[slot as usize] as usize;
        for tier in &mut self.waiting {
            let before = tier[at / 64];
            tier[at / 64] |= 1 << (at % 64);
            if before != 0 {
                break;
            }
            at /= 64;
        }
    }

    #[inline]
    fn pop(&mut self) -> Option<u32> {
        let rank = self.next_rank()?;
        let mut at = rank;
        for tier in &mut self.waiting {
            tier[at / 64] &= !(1 << (at % 64));
            if tier[at / 64] != 0 {
                break;
            }
            at /= 64;
        }
        self.at = rank + 1;
        Some(self.order.slots[rank])
    }

    /// The least waiting rank that is at least `from`.
    #[inline]
    fn first_from(&self, mut from: usize) -> Option<usize> {
        for (height, tier) in self.waiting.iter().enumerate() {
            let bits = tier.get(from / 64)? >> (from % 64);
            if bits != 0 {
                let descend = |at: usize, tier: &Vec<u64>| at * 64 + tier[at].trailing_zeros() as usize;
                return Some(self.waiting[..height].iter().rev().fold(from + bits.trailing_zeros() as usize, descend));
            }
            from = from / 64 + 1;
        }
        None
    }
}
