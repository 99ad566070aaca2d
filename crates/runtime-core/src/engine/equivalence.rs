//! Equivalence relations as a union-find: the members of a class share one set, so n values take O(n) space.

use super::keys::ABSENT;
use super::meter::Meter;
use super::relation::Relation;
use super::set::{Bits, Word, word_of};
use crate::Error;

/// Union by size, with the smaller class relabelled at once so that finding a root needs no `&mut`.
#[derive(Default)]
pub(super) struct UnionFind {
    roots: Vec<u32>,
    sizes: Vec<u32>,
}

impl UnionFind {
    #[inline]
    pub fn root(&self, slot: u32) -> u32 {
        self.roots.get(slot as usize).copied().unwrap_or(ABSENT)
    }
}

impl Relation {
    /// Puts two values of a binary relation into one class.
    pub fn equate(&mut self, a: u32, b: u32, meter: &mut Meter) -> Result<(), Error> {
        let mut classes = self.classes.take().unwrap_or_default();
        let added = self.merge(&mut classes, a, b);
        self.classes = Some(classes);
        self.count(added, meter)
    }

    /// Returns the number of new pairs.
    fn merge(&mut self, classes: &mut UnionFind, a: u32, b: u32) -> usize {
        let mut added = 0;
        let [mut large, mut small] = [a, b].map(|id| {
            let slot = if self.layout.dense_keys.is_some() { id } else { self.slot([id]) };
            classes.roots.resize(self.slots() as usize, ABSENT);
            classes.sizes.resize(self.slots() as usize, 0);
            if classes.root(slot) == ABSENT {
                (classes.roots[slot as usize], classes.sizes[slot as usize]) = (slot, 1);
                self.shards.first.sets.replace(slot, id);
                self.announce(&[slot], &[word_of(id)]);
                added += 1;
            }
            classes.root(slot) as usize
        });
        if large == small {
            return added;
        }
        if classes.sizes[large] < classes.sizes[small] {
            std::mem::swap(&mut large, &mut small);
        }
        let (moved, moved_slots) = self.members(small);
        if self.shards.first.is_tracked() {
            let (stayed, stayed_slots) = self.members(large);
            self.announce(&stayed_slots, &moved);
            self.announce(&moved_slots, &stayed);
        }
        moved_slots.iter().for_each(|&slot| classes.roots[slot as usize] = large as u32);
        moved.iter().for_each(|&word| _ = self.shards.first.sets.add(large as u32, word));
        added += 2 * classes.sizes[large] as usize * classes.sizes[small] as usize;
        classes.sizes[large] += classes.sizes[small];
        added
    }

    /// The members of a class, as words and as slots.
    fn members(&self, root: usize) -> (Vec<Word>, Vec<u32>) {
        let set = self.shards.first.sets.get(root as u32);
        let slot = |id| if self.layout.dense_keys.is_some() { id } else { self.find([id]) };
        (set.words().iter().copied().filter(|word| word.mask() != 0).collect(), set.ids().map(slot).collect())
    }

    fn announce(&mut self, slots: &[u32], words: &[Word]) {
        for &slot in slots {
            if self.shards.first.announce(slot, words) {
                self.wake(slot);
            }
        }
    }
}
