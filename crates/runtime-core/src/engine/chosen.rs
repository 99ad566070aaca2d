//! The index of a `chosen` table on one functional dependency.

use super::keys::{ABSENT, Keys};
use super::meter::Meter;
use crate::Error;

/// The left sides of a dependency that chosen tuples have taken.
///
/// One value is used in one of three ways: by id, by key, or by key together with the right side.
#[derive(Default)]
pub struct Chosen {
    ids: Vec<bool>,
    keys: Keys,
    rights: Vec<u32>,
}

impl Chosen {
    /// An index whose left sides are the ids below `dense`, or else hashed.
    pub fn new(dense: Option<usize>) -> Chosen {
        Chosen { ids: vec![false; dense.unwrap_or(0)], ..Chosen::default() }
    }

    #[inline(always)]
    pub fn lacks_id(&self, left: u32) -> bool {
        !self.ids[left as usize]
    }

    #[inline(always)]
    pub fn take_id(&mut self, left: u32) {
        self.ids[left as usize] = true;
    }

    /// Follows each `take` and `bind`.
    #[inline(always)]
    pub fn make_room(&mut self, meter: &Meter) -> Result<(), Error> {
        self.keys.make_room(meter)
    }

    #[inline]
    pub fn lacks<const L: usize>(&self, left: [u32; L]) -> bool {
        self.keys.find(&left) == ABSENT
    }

    #[inline]
    pub fn take<const L: usize>(&mut self, left: [u32; L]) {
        self.keys.slot(&left);
    }

    /// Whether the dependency would still hold with this pair.
    #[inline]
    pub fn allows<const L: usize, const R: usize>(&self, left: [u32; L], right: [u32; R]) -> bool {
        let slot = self.keys.find(&left);
        slot == ABSENT || self.rights[slot as usize * R..][..R] == right
    }

    #[inline]
    pub fn bind<const L: usize, const R: usize>(&mut self, left: [u32; L], right: [u32; R]) {
        if self.keys.slot(&left) as usize * R == self.rights.len() {
            self.rights.extend(right);
        }
    }
}
