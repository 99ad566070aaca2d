//! Repeated passes over the waiting nodes of a graph, in a fixed order.

use crate::Error;
use crate::meter::Meter;
use std::sync::Arc;

/// An order of all nodes.
pub struct Order {
    pub(crate) nodes: Vec<u32>,
    /// The position of each node.
    rank: Vec<u32>,
    /// Where each *level* ends, if the order has them: within one, no node sends to a later one.
    #[cfg_attr(not(feature = "threads"), allow(dead_code))]
    level_ends: Vec<u32>,
}

impl Order {
    pub(crate) fn new(nodes: Vec<u32>, level_ends: Vec<u32>, meter: &Meter) -> Result<Order, Error> {
        Ok(Order { rank: inverse(&nodes, meter)?, nodes, level_ends })
    }
}

/// The position of each number in an order of all.
pub(crate) fn inverse(order: &[u32], meter: &Meter) -> Result<Vec<u32>, Error> {
    let mut positions = vec![0; order.len()];
    meter.in_stretches(order.len(), |range| {
        range.for_each(|position| positions[order[position] as usize] = position as u32)
    })?;
    Ok(positions)
}

/// Visits nodes in repeated passes along a fixed order, so that each gathers what all its predecessors send before it
/// passes anything on.
pub(crate) struct Sweep {
    pub order: Arc<Order>,
    /// A bit for each waiting rank, then a bit for each word of those that is not zero, and so on up to one word.
    waiting: Vec<Vec<u64>>,
    pub at: usize,
}

impl Sweep {
    pub fn new(order: Arc<Order>) -> Sweep {
        let first = order.nodes.len().div_ceil(64);
        let sizes = std::iter::successors(Some(first), |&len| (len > 1).then(|| len.div_ceil(64)));
        Sweep { waiting: sizes.map(|len| vec![0; len]).collect(), order, at: 0 }
    }

    #[inline]
    pub fn next_rank(&self) -> Option<usize> {
        self.first_from(self.at).or_else(|| self.first_from(0))
    }

    #[inline]
    pub fn push(&mut self, node: u32) {
        let mut at = self.order.rank[node as usize] as usize;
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
    pub fn pop(&mut self) -> Option<u32> {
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
        Some(self.order.nodes[rank])
    }

    #[cfg(feature = "threads")]
    pub fn peek(&self, mut take: impl FnMut(u32, bool) -> bool) {
        let Some(first) = self.next_rank() else { return };
        let Order { nodes, level_ends, .. } = &*self.order;
        let end = level_ends.get(level_ends.partition_point(|&end| end as usize <= first));
        let mut next = Some(first);
        while let Some(rank) = next.filter(|&rank| take(nodes[rank], end.is_some_and(|&end| rank >= end as usize))) {
            next = self.first_from(rank + 1);
        }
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
