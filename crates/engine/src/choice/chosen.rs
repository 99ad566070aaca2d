//! The index of a `chosen` table on one functional dependency.

use super::density::array_length;
use crate::sets::arena::zeros;
use crate::storage::keys::{ABSENT, Keys, with_picked};
use crate::{Error, Meter};
use datalog_ir::plan::Dependency;

/// The left sides of a dependency that chosen tuples have taken.
pub struct Chosen<'r> {
    dependency: &'r Dependency,
    /// If a left side of one column rules a candidate out: its place in a row.
    only_place: Option<usize>,
    /// A bit for each of the least such values, and for all if they are ids. The others are among `keys`.
    taken: Vec<u64>,
    keys: Keys,
    /// The right side of each of `keys`, if the dependency has one.
    rights: Vec<u32>,
}

/// What a loop reads of a [`Chosen`], in a form that it can keep in registers.
#[derive(Clone, Copy)]
pub struct Taken<'c> {
    bits: &'c [u64],
    chosen: &'c Chosen<'c>,
}

impl Taken<'_> {
    /// Whether the dependency would still hold with these sides.
    #[inline(always)]
    pub fn allows(self, left: &[u32], right: &[u32]) -> bool {
        match *left {
            [id] => match self.bits.get(id as usize / 64) {
                Some(&bits) => is_clear(bits, id),
                None => self.chosen.allows_hashed(&[id], right),
            },
            _ => self.chosen.allows_hashed(left, right),
        }
    }
}

#[inline(always)]
fn is_clear(bits: u64, id: u32) -> bool {
    bits >> (id % 64) & 1 == 0
}

impl<'r> Chosen<'r> {
    /// An index whose left sides are the ids below `dense`, or else hashed.
    pub fn new(dependency: &'r Dependency, dense: Option<usize>) -> Self {
        let only_place =
            if let ([only], None) = (&dependency.left[..], &dependency.right) { Some(*only) } else { None };
        Chosen {
            dependency,
            only_place,
            taken: zeros(dense.unwrap_or(0).div_ceil(64)),
            keys: Keys::default(),
            rights: Vec::new(),
        }
    }

    #[inline(always)]
    pub fn taken(&self) -> Taken<'_> {
        Taken { bits: &self.taken, chosen: self }
    }

    #[inline(never)]
    fn allows_hashed(&self, left: &[u32], right: &[u32]) -> bool {
        let slot = self.keys.find_any(left);
        slot == ABSENT
            || self.dependency.right.is_some() && self.rights[slot as usize * right.len()..].starts_with(right)
    }

    /// Whether the dependency would still hold with a candidate that has these stored columns.
    #[inline(always)]
    pub fn allows_row(&self, row: &[u32]) -> bool {
        match self.only_place {
            Some(place) => self.taken().allows(&[row[place]], &[]),
            None => self.allows_hashed_row(row),
        }
    }

    #[inline(never)]
    fn allows_hashed_row(&self, row: &[u32]) -> bool {
        let right = self.dependency.right.as_deref().unwrap_or_default();
        with_picked(row, &self.dependency.left, |left| with_picked(row, right, |right| self.allows_hashed(left, right)))
    }

    #[inline(always)]
    pub fn take(&mut self, row: &[u32], meter: &Meter) -> Result<(), Error> {
        if let Some(place) = self.only_place
            && let Some(bits) = self.taken.get_mut(row[place] as usize / 64)
        {
            *bits |= 1 << (row[place] % 64);
            return Ok(());
        }
        self.take_hashed(row, meter)
    }

    #[inline(never)]
    fn take_hashed(&mut self, row: &[u32], meter: &Meter) -> Result<(), Error> {
        let known = self.keys.len();
        with_picked(row, &self.dependency.left, |left| self.keys.slot_any(left));
        if self.keys.len() > known {
            self.rights.extend(self.dependency.right.iter().flatten().map(|&place| row[place]));
            if let Some(length) = self.only_place.and_then(|_| array_length(&self.keys, 64 * self.taken.len())) {
                let keys = std::mem::take(&mut self.keys);
                self.taken.resize(length / 64, 0);
                let ids = (0..keys.len() as u32).map(|slot| keys.key(slot, 1)[0]);
                ids.for_each(|id| self.taken[id as usize / 64] |= 1 << (id % 64));
            }
        }
        self.keys.make_room(meter)
    }
}
