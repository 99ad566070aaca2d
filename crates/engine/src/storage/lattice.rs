//! Relations that hold one value for each key.

use crate::Error;
use crate::fixpoint::best_first::BestFirst;
use crate::fixpoint::worklist::Worklist;
use crate::meter::Meter;
use crate::sets::scratch::Scratch;
use crate::sets::set::Bits;
use crate::storage::relation::Relation;
use crate::values::Scalar;

/// Says whether a value is better than another, given what a lattice stores for them.
#[cfg(feature = "threads")]
pub(crate) type IsBetter = dyn Fn(u32, u32) -> bool + Send + Sync;

impl Relation {
    #[inline]
    pub fn value(&self, slot: u32) -> Option<u32> {
        let (shard, place) = self.locate(slot);
        shard.sets.get(place).words().first().and_then(|word| word.ids().next())
    }

    /// Gives a key a new value. After [`Relation::best_first`], the least `cost` is passed on first.
    pub(crate) fn replace(&mut self, slot: u32, id: u32, cost: f64, meter: &mut Meter) -> Result<(), Error> {
        let is_first = self.value(slot).is_none();
        let (shard, place) = self.locate_mut(slot);
        match (shard.replace(place, id), &mut self.worklist) {
            (_, Worklist::BestFirst(waiting)) => {
                waiting.push(slot, cost.key() as u64, |place| self.keys.key(slot, self.layout.arity - 1)[place])
            }
            (true, _) | (_, Worklist::Improved(_)) => self.wake(slot),
            (false, _) => {}
        }
        // Each value counts against the cap on tuples, so that a lattice that never settles is stopped too.
        self.len -= usize::from(!is_first);
        meter.superseded += u64::from(!is_first);
        self.count(1, meter)
    }

    /// The same for a value that a thread has derived, unless another has brought one as good since.
    #[cfg(feature = "threads")]
    pub(crate) fn replace_if_better(&mut self, slot: u32, id: u32, cost: f64, meter: &mut Meter) -> Result<(), Error> {
        let is_better = self.is_better.as_ref().expect("the plan shares only lattices that have an order");
        if self.value(slot).is_none_or(|old| is_better(id, old)) { self.replace(slot, id, cost, meter) } else { Ok(()) }
    }

    pub(crate) fn best_first(&mut self, carried: &[usize]) {
        self.worklist = Worklist::BestFirst(Box::new(BestFirst::new(carried)));
    }

    /// As [`Relation::pop`], passing over the slots that have been visited since they were put on the worklist.
    pub(crate) fn pop_best(&mut self, new: &mut Scratch) -> Option<u32> {
        loop {
            let slot = self.pop(new)?;
            if !new.set().is_empty() {
                return Some(slot);
            }
        }
    }
}
