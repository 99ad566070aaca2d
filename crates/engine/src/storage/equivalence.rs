//! Equivalence relations as a union-find: the members of a class share one set, so n values take O(n) space.
//!
//! The delta is not the new pairs, but each member that has got a new root, with that root.
//! If no rule reads the delta, the classes grow as a [`Forest`], and get their sets at the end.

use crate::Error;
use crate::meter::Meter;
use crate::sets::scratch::Scratch;
use crate::sets::set::{Bits, Word, word_of};
use crate::storage::forest::Forest;
use crate::storage::keys::ABSENT;
use crate::storage::relation::Relation;
use crate::storage::rows::Rows;
use std::collections::VecDeque;

/// Union by size, with the smaller class relabelled at once so that finding a root needs no `&mut`.
#[derive(Default)]
pub(crate) struct UnionFind {
    roots: Vec<u32>,
    /// For a root, the size of its class.
    sizes: Vec<u32>,
    /// While the relation is tracked: the slots of members, each with the id of its new root.
    moved: Option<VecDeque<(u32, u32)>>,
    /// Otherwise this has the classes, until they are complete.
    forest: Forest,
}

impl UnionFind {
    #[inline]
    pub fn root(&self, slot: u32) -> u32 {
        self.roots.get(slot as usize).copied().unwrap_or(ABSENT)
    }

    /// For classes that are still growing.
    #[inline(always)]
    pub fn are_joined(&self, slot: u32, other: u32) -> bool {
        if self.moved.is_none() {
            return self.forest.are_joined(slot, other);
        }
        self.root(slot) == self.root(other) && self.root(slot) != ABSENT
    }

    fn set_root(&mut self, slot: u32, root: u32, root_id: u32) {
        self.roots[slot as usize] = root;
        self.moved.get_or_insert_default().push_back((slot, root_id));
    }
}

impl Relation {
    /// Puts two values of a binary relation into one class.
    pub fn equate(&mut self, a: u32, b: u32, meter: &mut Meter) -> Result<(), Error> {
        if self.classes.as_ref().is_none_or(|classes| classes.moved.is_none()) {
            let added = self.join_classes(a, b);
            return self.count(added, meter);
        }
        let numbered = self.classes.as_ref().filter(|_| self.layout.dense_keys.is_some());
        if numbered.is_some_and(|classes| classes.are_joined(a, b)) {
            return Ok(());
        }
        let mut classes = self.classes.take().unwrap_or_default();
        let added = self.merge(&mut classes, a, b);
        self.classes = Some(classes);
        self.count(added, meter)
    }

    /// The same where no rule reads the delta. Returns the number of new pairs, which the caller must count.
    #[inline(always)]
    pub(crate) fn join_classes(&mut self, a: u32, b: u32) -> usize {
        let [a, b] = [self.member_slot(a), self.member_slot(b)];
        let slots = self.slots();
        self.classes.get_or_insert_default().forest.join(a, b, slots)
    }

    /// Starts loading what tells the classes of these members, if this is a numbered equivalence that is growing.
    #[inline(always)]
    pub(crate) fn prefetch_classes(&self, members: impl Iterator<Item = u32> + Clone) {
        if let Some(classes) = self.classes.as_ref().filter(|_| self.layout.dense_keys.is_some()) {
            classes.forest.prefetch(members);
        }
    }

    /// Returns the number of new pairs.
    fn merge(&mut self, classes: &mut UnionFind, a: u32, b: u32) -> usize {
        let mut added = 0;
        let [mut large, mut small] = [a, b].map(|id| {
            let slot = self.member_slot(id);
            if classes.root(slot) == ABSENT {
                classes.roots.resize(self.slots() as usize, ABSENT);
                classes.sizes.resize(classes.roots.len(), 1);
                classes.set_root(slot, slot, id);
                self.shards.first.sets.replace(slot, id);
                added += 1;
            }
            classes.root(slot)
        });
        if large == small {
            return added;
        }
        let sizes = [large, small].map(|root| classes.sizes[root as usize]);
        if sizes[0] < sizes[1] {
            std::mem::swap(&mut large, &mut small);
        }
        let root_id = self.member_in(large);
        for moved in self.class(small) {
            moved.ids().for_each(|id| classes.set_root(self.slot_of_member(id), large, root_id));
            self.shards.first.sets.add(large, moved);
        }
        classes.sizes[large as usize] = sizes[0] + sizes[1];
        added + 2 * sizes[0] as usize * sizes[1] as usize
    }

    fn class(&self, root: u32) -> Vec<Word> {
        self.shards.first.sets.get(root).words().iter().copied().filter(|word| word.mask() != 0).collect()
    }

    fn slot_of_member(&self, id: u32) -> u32 {
        if self.layout.dense_keys.is_some() { id } else { self.find([id]) }
    }

    /// The same, made if there is none.
    #[inline(always)]
    fn member_slot(&mut self, id: u32) -> u32 {
        if self.layout.dense_keys.is_some() { id } else { self.slot([id]) }
    }

    fn member_in(&self, slot: u32) -> u32 {
        if self.layout.dense_keys.is_some() { slot } else { self.key_of(slot)[0] }
    }

    /// Gives each class of a complete forest its set. Any other relation stays as it is.
    pub(crate) fn gather_classes(&mut self, meter: &Meter) -> Result<(), Error> {
        let Some(mut classes) = self.classes.take_if(|classes| classes.moved.is_none()) else { return Ok(()) };
        let forest = std::mem::take(&mut classes.forest);
        for slots in meter.stretches(self.slots() as usize) {
            for slot in slots?.map(|slot| slot as u32) {
                let root = forest.root(slot);
                classes.roots.push(root.unwrap_or(ABSENT));
                if let Some(root) = root {
                    let member = self.member_in(slot);
                    self.shards.first.sets.add(root, word_of(member));
                }
            }
        }
        self.classes = Some(classes);
        Ok(())
    }

    /// Each member of an equivalence, with the root of its class.
    pub(crate) fn members_and_roots(&self) -> Rows {
        let roots = self.classes.as_ref().map_or(&[][..], |classes| &classes.roots);
        let members = (0..).zip(roots).filter(|&(_, &root)| root != ABSENT);
        let (members, roots) = members.map(|(slot, &root)| (self.member_in(slot), self.member_in(root))).unzip();
        Rows::from_columns(vec![members, roots])
    }

    /// Keeps the delta of an equivalence from here on.
    pub(crate) fn track_roots(&mut self) {
        self.classes.get_or_insert_default().moved = Some(VecDeque::new());
    }

    /// Takes the next member that has got a new root, and puts that root into `new`.
    #[inline]
    pub(crate) fn pop_moved(&mut self, new: &mut Scratch) -> Option<u32> {
        let (slot, root) = self.classes.as_mut()?.moved.as_mut()?.pop_front()?;
        new.merge(&[word_of(root)]);
        Some(slot)
    }
}
