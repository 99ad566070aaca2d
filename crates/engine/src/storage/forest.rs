//! The textbook's union-find, by size and with path halving.

use crate::prefetch::prefetch;
use std::hint::select_unpredictable;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

/// Marks a root, whose link is the size of its class. With the size 0, the slot is in no class.
const ROOT: u32 = 1 << 31;

/// For each slot, its parent. The links are atomic only so that a search can shorten them through a shared reference.
#[derive(Default)]
pub(crate) struct Forest(Vec<AtomicU32>);

impl Forest {
    /// The root of a slot, and the size of its class.
    ///
    /// Most slots are at most two links from their roots, and a branch on how many would often be mispredicted.
    #[inline(always)]
    fn find(&self, slot: u32) -> (u32, u32) {
        let links = &self.0[..];
        let link = |slot: u32| links[slot as usize].load(Relaxed);
        let parent_or_self = |slot: u32| {
            let link = link(slot);
            select_unpredictable(link & ROOT == 0, link, slot)
        };
        let mut reached = slot;
        loop {
            let above = parent_or_self(parent_or_self(reached));
            let next = link(above);
            links[reached as usize].store(select_unpredictable(above == reached, next, above), Relaxed);
            if next & ROOT != 0 {
                return (above, next & !ROOT);
            }
            reached = above;
        }
    }

    /// Nothing if the slot is in no class.
    #[inline(always)]
    pub fn root(&self, slot: u32) -> Option<u32> {
        let (root, size) = ((slot as usize) < self.0.len()).then(|| self.find(slot))?;
        (size > 0).then_some(root)
    }

    #[inline(always)]
    pub fn are_joined(&self, slot: u32, other: u32) -> bool {
        let [root, others_root] = [self.root(slot), self.root(other)];
        root.is_some() && root == others_root
    }

    /// Starts loading the first two links from each of the slots.
    #[inline(always)]
    pub fn prefetch(&self, slots: impl Iterator<Item = u32> + Clone) {
        slots.clone().for_each(|slot| prefetch(&self.0, slot as usize));
        for link in slots.filter_map(|slot| self.0.get(slot as usize)) {
            prefetch(&self.0, (link.load(Relaxed) & !ROOT) as usize);
        }
    }

    /// Puts two of the first `slots` into one class, and returns the number of new pairs.
    #[inline(always)]
    pub fn join(&mut self, slot: u32, other: u32, slots: u32) -> usize {
        if self.0.len() < slots as usize {
            self.0.resize_with(slots as usize, || AtomicU32::new(ROOT));
        }
        let [first, second] = [self.find(slot), self.find(other)];
        let is_new = |class: (u32, u32)| usize::from(class.1 == 0);
        let size = |class: (u32, u32)| class.1.max(1);
        if first.0 == second.0 {
            *self.0[first.0 as usize].get_mut() = ROOT | size(first);
            return is_new(first);
        }
        let [large, small] = select_unpredictable(size(first) < size(second), [second, first], [first, second]);
        *self.0[small.0 as usize].get_mut() = large.0;
        *self.0[large.0 as usize].get_mut() = ROOT | (size(large) + size(small));
        is_new(first) + is_new(second) + 2 * size(first) as usize * size(second) as usize
    }
}
