//! Relations that use few of their dense keys.
//!
//! An array with a place for each id of a domain is the quickest map, but takes time and memory for all of them. A program with
//! thousands of small relations over one large domain could afford neither. So such a relation starts *sparse*: its slots are
//! still the ids, but a hash table gives the place of each. It *spreads* into the array once it has tuples enough.

use crate::storage::relation::{Layout, Relation};
use crate::storage::shard::{Shard, ShardMap, Shards};
use crate::threads::Threads;
use std::ops::Range;

/// An array of fewer places fits in a processor's cache, and costs next to nothing.
const FEWEST_SLOTS: usize = 1 << 13;
/// An array is worth its memory with one tuple for so many places.
const SLOTS_FOR_EACH_TUPLE: usize = 32;

/// The number of tuples below which a container with `dense` keys should be sparse. A lookup counts its keys instead.
pub(crate) fn sparse_below(dense: Option<usize>, threads: Threads) -> usize {
    match dense {
        // Tests have small domains.
        Some(slots) if threads.is_eager() => slots,
        Some(slots @ FEWEST_SLOTS..) => slots / SLOTS_FOR_EACH_TUPLE,
        _ => 0,
    }
}

impl Relation {
    /// An empty relation that spreads at so many `tuples`, into shards for `threads`.
    pub(crate) fn sparse(layout: Layout, tuples: usize, threads: Threads) -> Relation {
        let mut relation = Relation::new(Layout { dense_keys: None, ..layout });
        relation.layout = layout;
        relation.slots = layout.dense_keys.unwrap_or(0) as u32;
        relation.spreads_into = Some(ShardMap::among(threads.count()));
        relation.fills_at = tuples;
        relation.reports_at = relation.reports_at.min(tuples);
        relation
    }

    #[inline(always)]
    pub(crate) fn is_sparse(&self) -> bool {
        self.spreads_into.is_some()
    }

    /// The shard of a slot, and its place there.
    #[inline(always)]
    pub(crate) fn locate(&self, slot: u32) -> (&Shard, u32) {
        if self.is_sparse() { (&self.shards.first, self.keys.find_any(&[slot])) } else { self.shards.of(slot) }
    }

    /// The same, with a place made if there is none.
    #[inline(always)]
    pub(crate) fn locate_mut(&mut self, slot: u32) -> (&mut Shard, u32) {
        if self.is_sparse() {
            let place = self.make_place(slot);
            return (&mut self.shards.first, place);
        }
        self.shards.of_mut(slot)
    }

    #[inline(never)]
    fn make_place(&mut self, slot: u32) -> u32 {
        let place = self.keys.slot_any(&[slot]);
        let sets = &mut self.shards.first.sets;
        if place as usize == sets.count() {
            sets.push_empty();
        }
        place
    }

    /// Moves the sets and the delta of a sparse relation into arrays. Threads can only fill those.
    ///
    /// Its keys stay until it settles, since a scan may be going over them.
    #[cold]
    pub(crate) fn spread(&mut self) {
        let Some(shard_map) = self.spreads_into.take() else { return };
        let arrays = Shards::new(self.slots as usize, self.layout.universe, shard_map);
        let sparse = std::mem::replace(&mut self.shards, arrays).first;
        let used = || (0..self.keys.len() as u32).map(|place| (self.keys.key(place, 1)[0], place));
        self.shards.iter_mut().for_each(Shard::claim_pages);
        for (slot, old_place) in used() {
            let (shard, place) = self.shards.of_mut(slot);
            shard.union(place, sparse.sets.get(old_place));
        }
        // Only now, or all that has moved would be new again.
        if sparse.is_tracked() {
            self.shards.iter_mut().for_each(Shard::track);
            for (slot, old_place) in used().filter(|&(_, old_place)| !sparse.delta_words(old_place).is_empty()) {
                let (shard, place) = self.shards.of_mut(slot);
                shard.announce(place, sparse.delta_words(old_place));
            }
        }
    }

    /// The positions that a scan visits, for [`Relation::slot_at`]. Those of a sparse relation come after all slots, so they
    /// keep their meaning if it spreads meanwhile.
    #[inline]
    pub fn positions(&self) -> Range<usize> {
        let slots = self.slots as usize;
        if self.is_sparse() { slots..slots + self.keys.len() } else { 0..slots }
    }

    #[inline(always)]
    pub fn slot_at(&self, position: usize) -> u32 {
        match position.checked_sub(self.slots as usize) {
            Some(place) => self.keys.key(place as u32, 1)[0],
            None => position as u32,
        }
    }

    /// All slots whose sets are not empty, and perhaps others.
    pub(crate) fn used_slots(&self) -> impl Iterator<Item = u32> {
        self.positions().map(|position| self.slot_at(position))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Meter, Options, Scratch};

    const IDS: u32 = 1 << 20;

    fn sparse(spreads_at: usize) -> Relation {
        let ids = Some(IDS as usize);
        let layout = Layout { name: "r", arity: 2, set_column: 1, dense_keys: ids, universe: ids };
        Relation::sparse(layout, spreads_at, Threads::ONE)
    }

    #[test]
    fn a_few_rows_over_a_large_domain_take_little_room_and_are_all_found() {
        let options = Options::default();
        let meter = &mut Meter::start(&options).unwrap();
        let mut relation = sparse(100);
        let rows = [[77, 1], [77, 900_000], [IDS - 1, 0], [0, 5]];
        rows.iter().for_each(|&[key, id]| relation.insert(key, id, meter).unwrap());

        assert!(relation.bytes() < 1000, "it takes {} bytes", relation.bytes());
        assert_eq!(Vec::from_iter(relation.used_slots()), [77, IDS - 1, 0]);
        assert!(rows.iter().all(|row| relation.contains_row(row.to_vec())));
        assert!(relation.set(1).is_empty());
    }

    #[test]
    fn spreading_keeps_the_delta_and_a_scan_that_has_begun() {
        let options = Options::default();
        let meter = &mut Meter::start(&options).unwrap();
        let mut relation = sparse(4);
        relation.track();
        let mut new = Scratch::new(relation.layout.universe);
        let mut pop =
            |relation: &mut Relation| relation.pop(&mut new).map(|slot| (slot, Vec::from_iter(new.set().ids())));
        [[9, 1], [5, 2]].iter().for_each(|&[key, id]| relation.insert(key, id, meter).unwrap());
        assert_eq!(pop(&mut relation), Some((9, vec![1])));
        let scan = relation.positions();

        [[9, 3], [7, 4]].iter().for_each(|&[key, id]| relation.insert(key, id, meter).unwrap());
        assert!(!relation.is_sparse());
        assert_eq!(Vec::from_iter(scan.map(|position| relation.slot_at(position))), [9, 5]);
        assert_eq!(
            Vec::from_iter(std::iter::from_fn(|| pop(&mut relation))),
            [(5, vec![2]), (9, vec![3]), (7, vec![4])]
        );
        assert_eq!(Vec::from_iter(relation.set(9).ids()), [1, 3]);
    }
}
