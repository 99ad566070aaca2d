//! Equivalence relations as a union-find: the members of a class share one set, so n values take O(n) space.
//!
//! So does the delta. A merge only notes that a class has grown, and its new pairs are worked out as they are popped.

use crate::Error;
use crate::meter::Meter;
use crate::sets::scratch::Scratch;
use crate::sets::set::{Bits, Word, word_of};
use crate::storage::keys::ABSENT;
use crate::storage::relation::Relation;
use std::collections::VecDeque;

/// Union by size, with the smaller class relabelled at once so that finding a root needs no `&mut`.
#[derive(Default)]
pub(crate) struct UnionFind {
    roots: Vec<u32>,
    members: Vec<Member>,
    /// The roots of the classes that have new pairs. Some may be roots no more.
    grown: VecDeque<u32>,
    new_pairs: NewPairs,
}

#[derive(Clone, Copy)]
struct Member {
    /// Its root when its pairs were last popped, or `ABSENT`. Members with the same one have been seen together.
    seen_under: u32,
    /// For a root, the size of the class.
    size: u32,
    /// For a root, whether it is among the grown.
    is_waiting: bool,
}

/// The class whose pairs are being popped, as it was when that began.
#[derive(Default)]
struct NewPairs {
    /// In order.
    class: Vec<Word>,
    /// The members to come, in order, each below what it was seen under.
    waiting: Vec<u64>,
    /// The slots of some members that have been seen together, and the ids that are new to them.
    group: Vec<u32>,
    strangers: Vec<Word>,
}

impl UnionFind {
    #[inline]
    pub fn root(&self, slot: u32) -> u32 {
        self.roots.get(slot as usize).copied().unwrap_or(ABSENT)
    }

    fn note_growth(&mut self, root: u32) {
        if !std::mem::replace(&mut self.members[root as usize].is_waiting, true) {
            self.grown.push_back(root);
        }
    }
}

impl Relation {
    /// Puts two values of a binary relation into one class.
    pub fn equate(&mut self, a: u32, b: u32, meter: &mut Meter) -> Result<(), Error> {
        let numbered = self.classes.as_ref().filter(|_| self.layout.dense_keys.is_some());
        if numbered.is_some_and(|classes| classes.root(a) == classes.root(b) && classes.root(a) != ABSENT) {
            return Ok(());
        }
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
            if classes.root(slot) == ABSENT {
                classes.roots.resize(self.slots() as usize, ABSENT);
                classes.members.resize(classes.roots.len(), Member { seen_under: ABSENT, size: 1, is_waiting: false });
                classes.roots[slot as usize] = slot;
                classes.note_growth(slot);
                self.shards.first.sets.replace(slot, id);
                added += 1;
            }
            classes.root(slot)
        });
        if large == small {
            return added;
        }
        let sizes = [large, small].map(|root| classes.members[root as usize].size);
        if sizes[0] < sizes[1] {
            std::mem::swap(&mut large, &mut small);
        }
        for moved in self.class(small) {
            moved.ids().for_each(|id| classes.roots[self.slot_of_member(id) as usize] = large);
            self.shards.first.sets.add(large, moved);
        }
        classes.members[large as usize].size = sizes[0] + sizes[1];
        classes.note_growth(large);
        added + 2 * sizes[0] as usize * sizes[1] as usize
    }

    fn class(&self, root: u32) -> Vec<Word> {
        self.shards.first.sets.get(root).words().iter().copied().filter(|word| word.mask() != 0).collect()
    }

    fn slot_of_member(&self, id: u32) -> u32 {
        if self.layout.dense_keys.is_some() { id } else { self.find([id]) }
    }

    /// Takes the next member that has new pairs, and puts their other sides into `new`.
    #[inline]
    pub fn pop_pairs(&mut self, new: &mut Scratch) -> Option<u32> {
        let mut classes = self.classes.take()?;
        let slot = self.next_member(&mut classes).inspect(|_| new.merge(&classes.new_pairs.strangers));
        self.classes = Some(classes);
        slot
    }

    #[inline]
    fn next_member(&self, classes: &mut UnionFind) -> Option<u32> {
        while classes.new_pairs.group.is_empty() {
            if classes.new_pairs.waiting.is_empty() {
                let root = classes.grown.pop_front()?;
                self.start_class(classes, root);
            } else {
                self.start_group(&mut classes.new_pairs);
            }
        }
        classes.new_pairs.group.pop()
    }

    #[inline]
    fn start_class(&self, UnionFind { roots, members, new_pairs, .. }: &mut UnionFind, root: u32) {
        members[root as usize].is_waiting = false;
        if roots[root as usize] != root {
            return;
        }
        new_pairs.class = self.class(root);
        new_pairs.class.sort_unstable();
        for id in new_pairs.class.iter().flat_map(|word| word.ids()) {
            let earlier = std::mem::replace(&mut members[self.slot_of_member(id) as usize].seen_under, root);
            new_pairs.waiting.push(u64::from(earlier) << 32 | u64::from(id));
        }
        new_pairs.waiting.sort_unstable();
    }

    #[inline]
    fn start_group(&self, NewPairs { class, waiting, group, strangers }: &mut NewPairs) {
        let seen_under = waiting[waiting.len() - 1] >> 32;
        strangers.clone_from(class);
        while let Some(id) = waiting.pop_if(|member| *member >> 32 == seen_under).map(|member| member as u32) {
            group.push(self.slot_of_member(id));
            if seen_under != u64::from(ABSENT) {
                let at = class.partition_point(|word| word.block() < id / 32);
                strangers[at] &= !u64::from(word_of(id).mask());
            }
        }
        strangers.retain(|word| word.mask() != 0);
    }
}
