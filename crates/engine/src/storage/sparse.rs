//! Shrinks a finished relation that uses few of its dense keys.
//!
//! Dense keys take eight bytes for each id of their domain, and a scan visits them all. A program with thousands of small
//! relations over one large domain could afford neither.

use crate::Error;
use crate::meter::Meter;
use crate::storage::keys::Keys;
use crate::storage::relation::Relation;
use crate::storage::shard::{ShardMap, Shards};

/// Fewer slots than this fit in a processor's cache, where nothing is quicker than an array.
const FEWEST_SLOTS: usize = 1 << 13;
/// A relation is sparse if it has so many slots for each tuple.
const SLOTS_FOR_EACH_TUPLE: usize = 32;

impl Relation {
    /// Keeps only the sets that are not empty, if they are few. Each keeps its slot. No tuple can be added afterwards.
    pub(crate) fn shrink_if_sparse(&mut self, meter: &mut Meter) -> Result<(), Error> {
        let Some(slots) = self.layout.dense_keys else { return Ok(()) };
        let needed_slots = meter.threads().threshold(FEWEST_SLOTS.max(self.len * SLOTS_FOR_EACH_TUPLE));
        if slots < needed_slots || self.classes.is_some() || !self.stripes.is_empty() {
            return Ok(());
        }
        let mut used = Vec::new();
        self.shards.for_each_used_slot(|slot| used.push(slot));
        used.sort_unstable();

        let mut keys = Keys::with_bloom_filter();
        let mut shards = Shards::new(used.len(), self.layout.universe, ShardMap::default());
        for slot in used {
            shards.first.union(keys.slot_any(&[slot]), self.set(slot));
        }
        self.keys = keys;
        self.shards = shards;
        self.is_sparse = true;
        let bytes = self.bytes();
        meter.recharge(&mut self.charged, bytes)
    }

    #[inline(never)]
    pub(super) fn sparse_place(&self, slot: u32) -> u32 {
        self.keys.find(&[slot])
    }

    /// How many slots a scan must visit.
    #[inline]
    pub fn scanned_slots(&self) -> usize {
        if self.is_sparse { self.keys.len() } else { self.slots() as usize }
    }

    /// The slot that a scan visits at this `position`. They go up.
    #[inline(always)]
    pub fn scanned_slot(&self, position: usize) -> u32 {
        if self.is_sparse { self.keys.key(position as u32, 1)[0] } else { position as u32 }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Options;
    use crate::storage::relation::Layout;

    #[test]
    fn a_few_rows_over_a_large_domain_take_little_room_and_are_all_found() {
        let options = Options::default();
        let meter = &mut Meter::start(&options).unwrap();
        let ids = Some(1 << 20);
        let mut relation = Relation::new(Layout { name: "r", arity: 2, set_column: 1, dense_keys: ids, universe: ids });
        let rows = [[0, 5], [77, 1], [77, 900_000], [(1 << 20) - 1, 0]];
        rows.iter().rev().for_each(|&[key, id]| relation.insert(key, id, meter).unwrap());
        relation.shrink_if_sparse(meter).unwrap();

        assert!(relation.bytes() < 1000, "it takes {} bytes", relation.bytes());
        assert_eq!(relation.scanned_slots(), 3);
        assert_eq!(relation.rows().column(0), rows.map(|[key, _]| key));
        assert!(rows.iter().all(|row| relation.contains_row(row.to_vec())));
        assert!(relation.set(1).is_empty());
    }
}
