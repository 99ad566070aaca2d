//! Relations that hold one value for each key.

use crate::Error;
use crate::fixpoint::worklist::{BestFirst, Worklist};
use crate::meter::Meter;
use crate::sets::scratch::Scratch;
use crate::sets::set::Bits;
use crate::storage::relation::Relation;
use crate::values::Scalar;

impl Relation {
    #[inline]
    pub fn value(&self, slot: u32) -> Option<u32> {
        self.shards.first.sets.get(slot).words().first().and_then(|word| word.ids().next())
    }

    /// Gives a key a new value. After [`Relation::best_first`], the least `cost` is passed on first.
    pub fn replace(&mut self, slot: u32, id: u32, cost: f64, meter: &mut Meter) -> Result<(), Error> {
        let is_first = self.value(slot).is_none();
        match (self.shards.first.replace(slot, id), &mut self.worklist) {
            (_, Worklist::BestFirst(heap)) => heap.push(slot, cost.rank()),
            (true, _) | (_, Worklist::Improved(_)) => self.wake(slot),
            (false, _) => {}
        }
        // Each value counts against the cap on tuples, so that a lattice that never settles is stopped too.
        self.len -= usize::from(!is_first);
        meter.superseded += u64::from(!is_first);
        self.count(1, meter)
    }

    pub fn best_first(&mut self) {
        self.worklist = Worklist::BestFirst(Box::new(BestFirst::new()));
    }

    /// As [`Relation::pop`], passing over the slots that have been visited since they were put on the worklist.
    pub fn pop_best(&mut self, new: &mut Scratch) -> Option<u32> {
        loop {
            let slot = self.pop(new)?;
            if !new.set().is_empty() {
                return Some(slot);
            }
        }
    }
}
