//! The textbook's union-find, by size and with path halving.

use crate::prefetch::prefetch;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

/// Marks a root, whose link is the size of its class. With the size 0, the slot is in no class.
const ROOT: u32 = 1 << 31;

/// For each slot, its parent. The links are atomic only so that a search can shorten them through a shared reference.
#[derive(Default)]
pub(crate) struct Forest(Vec<AtomicU32>);

impl Forest {
    /// The root of a slot, and the size of its class.
    #[inline(always)]
    fn find(&self, mut slot: u32) -> (u32, u32) {
        let link = |slot: u32| self.0[slot as usize].load(Relaxed);
        loop {
            let parent = link(slot);
            if parent & ROOT != 0 {
                return (slot, parent & !ROOT);
            }
            let grandparent = link(parent);
            if grandparent & ROOT != 0 {
                return (parent, grandparent & !ROOT);
            }
            self.0[slot as usize].store(grandparent, Relaxed);
            slot = grandparent;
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
        let [large, small] = if size(first) < size(second) { [second, first] } else { [first, second] };
        *self.0[small.0 as usize].get_mut() = large.0;
        *self.0[large.0 as usize].get_mut() = ROOT | (size(large) + size(small));
        is_new(first) + is_new(second) + 2 * size(first) as usize * size(second) as usize
    }
}
