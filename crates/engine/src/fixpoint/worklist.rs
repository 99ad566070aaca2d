//! The order in which a relation's changed keys are visited.

use crate::fixpoint::best_first::BestFirst;
use crate::fixpoint::sweep::{Order, Sweep};
use crate::storage::keys::ABSENT;
use std::collections::VecDeque;

pub(crate) enum Worklist {
    /// First come, first served.
    Queue(VecDeque<u32>),
    /// The slots are the nodes.
    Sweep(Box<Sweep>),
    /// One column of a slot's key is its node.
    Grouped(Box<Sweep>, Box<Groups>),
    BestFirst(Box<BestFirst>),
    /// Each slot of a lattice whenever its value improves, for the fixpoint to rank.
    Improved(Vec<u32>),
}

impl Default for Worklist {
    fn default() -> Worklist {
        Worklist::Queue(VecDeque::new())
    }
}

impl Worklist {
    /// Visits slots along `order`, which is of the values in one `column` of their keys if these are hashed.
    pub fn along(order: Order, column: Option<usize>) -> Worklist {
        let groups = column.map(|column| Groups { column, first: vec![ABSENT; order.nodes.len()], next: Vec::new() });
        let sweep = Box::new(Sweep::new(order.into()));
        match groups {
            Some(groups) => Worklist::Grouped(sweep, groups.into()),
            None => Worklist::Sweep(sweep),
        }
    }

    /// Adds a slot that is not waiting already. `key` gives a column of its key.
    #[inline(always)]
    pub fn push(&mut self, slot: u32, key: impl FnOnce(usize) -> u32) {
        match self {
            Worklist::Queue(queue) => queue.push_back(slot),
            Worklist::Sweep(sweep) => sweep.push(slot),
            Worklist::Grouped(sweep, groups) => groups.push(key(groups.column), slot, sweep),
            Worklist::BestFirst(waiting) => waiting.put_back(slot),
            Worklist::Improved(slots) => slots.push(slot),
        }
    }

    #[inline(always)]
    pub fn pop(&mut self) -> Option<u32> {
        match self {
            Worklist::Queue(queue) => queue.pop_front(),
            Worklist::Sweep(sweep) => sweep.pop(),
            Worklist::Grouped(sweep, groups) => groups.pop(sweep),
            Worklist::BestFirst(waiting) => waiting.pop(),
            Worklist::Improved(slots) => slots.pop(),
        }
    }
}

#[cfg(feature = "threads")]
impl Worklist {
    /// An empty worklist that visits dense slots as this one does.
    pub fn like(&self) -> Worklist {
        match self {
            Worklist::Sweep(sweep) => Worklist::Sweep(Box::new(Sweep::new(sweep.order.clone()))),
            _ => Worklist::default(),
        }
    }

    /// Shows `take` the slots that `pop` would give next, until it refuses one. It also learns whether the slot may
    /// be waiting for what an earlier one of them sends.
    pub fn peek(&self, mut take: impl FnMut(u32, bool) -> bool) {
        match self {
            Worklist::Queue(queue) => _ = queue.iter().all(|&slot| take(slot, false)),
            Worklist::Sweep(sweep) => sweep.peek(take),
            Worklist::Grouped(sweep, groups) => sweep.peek(|node, must_wait| {
                let next = |&slot: &u32| Some(groups.next[slot as usize]).filter(|&next| next != ABSENT);
                std::iter::successors(Some(groups.first[node as usize]), next).all(|slot| take(slot, must_wait))
            }),
            // A key with a worse value may still get a better one from these.
            Worklist::BestFirst(waiting) => _ = waiting.tied().iter().all(|&slot| take(slot, false)),
            Worklist::Improved(_) => {}
        }
    }
}

/// For each node, a linked list of its waiting slots.
pub(crate) struct Groups {
    column: usize,
    first: Vec<u32>,
    next: Vec<u32>,
}

impl Groups {
    fn push(&mut self, node: u32, slot: u32, sweep: &mut Sweep) {
        self.next.resize(self.next.len().max(slot as usize + 1), ABSENT);
        self.next[slot as usize] = std::mem::replace(&mut self.first[node as usize], slot);
        sweep.push(node);
    }

    fn pop(&mut self, sweep: &mut Sweep) -> Option<u32> {
        sweep.at = sweep.next_rank()?;
        let first = &mut self.first[sweep.order.nodes[sweep.at] as usize];
        let slot = std::mem::replace(first, self.next[*first as usize]);
        if *first == ABSENT {
            sweep.pop();
        }
        Some(slot)
    }
}
