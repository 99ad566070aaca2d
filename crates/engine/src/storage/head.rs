//! Where a routine puts what it derives.

use crate::Error;
use crate::meter::Meter;
#[cfg(feature = "threads")]
use crate::parallel::Outbox;
use crate::sets::set::Set;
use crate::storage::relation::Relation;
use std::ops::{Deref, Range};

/// The relation of a rule's head. It reads like the relation itself.
pub enum Head<'a> {
    Direct(&'a mut Relation),
    /// Other threads are reading the relation, so what is new waits in an outbox.
    #[cfg(feature = "threads")]
    Deferred(&'a Relation, &'a mut Outbox),
}

impl Head<'_> {
    #[inline]
    pub fn slot<const K: usize>(&mut self, key: [u32; K]) -> u32 {
        match self {
            Head::Direct(relation) => relation.slot(key),
            #[cfg(feature = "threads")]
            Head::Deferred(relation, outbox) => outbox.slot(relation, &key),
        }
    }

    /// The same for a key whose width is known only now.
    #[inline]
    pub(crate) fn slot_of_key(&mut self, key: &[u32]) -> u32 {
        match self {
            Head::Direct(relation) => relation.slot_of_key(key),
            #[cfg(feature = "threads")]
            Head::Deferred(relation, outbox) => outbox.slot(relation, key),
        }
    }

    /// For an equivalence, which threads never share.
    #[inline(always)]
    pub fn exclusive(&mut self) -> &mut Relation {
        match self {
            Head::Direct(relation) => relation,
            #[cfg(feature = "threads")]
            Head::Deferred(..) => unreachable!("the plan shares no equivalence"),
        }
    }

    #[cfg_attr(not(feature = "threads"), inline(always))]
    pub fn insert(&mut self, slot: u32, id: u32, meter: &mut Meter) -> Result<(), Error> {
        match self {
            Head::Direct(relation) => relation.insert(slot, id, meter),
            #[cfg(feature = "threads")]
            Head::Deferred(relation, outbox) => outbox.insert(relation, slot, id),
        }
    }

    /// Gives a key of a lattice a value that is better than its own. The least `cost` is passed on first.
    #[cfg_attr(not(feature = "threads"), inline(always))]
    pub fn improve(&mut self, slot: u32, id: u32, cost: f64, meter: &mut Meter) -> Result<(), Error> {
        match self {
            Head::Direct(relation) => relation.replace(slot, id, cost, meter),
            #[cfg(feature = "threads")]
            Head::Deferred(relation, outbox) => outbox.improve(relation, slot, id, cost),
        }
    }

    #[cfg_attr(not(feature = "threads"), inline(always))]
    pub fn union(&mut self, slot: u32, set: Set, meter: &mut Meter) -> Result<(), Error> {
        match self {
            Head::Direct(relation) => relation.union(slot, set, meter),
            #[cfg(feature = "threads")]
            Head::Deferred(relation, outbox) => outbox.union(relation, slot, set, meter),
        }
    }
}

impl Deref for Head<'_> {
    type Target = Relation;

    #[inline(always)]
    fn deref(&self) -> &Relation {
        match self {
            Head::Direct(relation) => relation,
            #[cfg(feature = "threads")]
            Head::Deferred(relation, _) => relation,
        }
    }
}

/// A share of a routine's outermost loop, in [`Part::WHOLE`]ths.
#[derive(Clone, Copy)]
pub struct Part {
    pub(crate) from: u32,
    pub(crate) to: u32,
}

impl Part {
    pub(crate) const WHOLE: u32 = 1 << 20;
    pub const ALL: Part = Part { from: 0, to: Part::WHOLE };

    /// This share of `0..len`.
    #[inline]
    pub fn of(self, len: usize) -> Range<usize> {
        let at = |share: u32| (len as u64 * u64::from(share) / u64::from(Part::WHOLE)) as usize;
        at(self.from)..at(self.to)
    }

    #[inline]
    pub fn within(self, range: Range<usize>) -> Range<usize> {
        let share = self.of(range.len());
        range.start + share.start..range.start + share.end
    }

    #[inline]
    pub fn among<T>(self, items: &[T]) -> &[T] {
        &items[self.of(items.len())]
    }
}
