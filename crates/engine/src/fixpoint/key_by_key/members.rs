//! The keys of a recursion that is `acyclic`, and how far each has come.

use crate::storage::keys::Keys;
use crate::{Error, Meter, Rows};

/// A key, by the number of its relation among the members and by its slot there.
#[derive(Clone, Copy, PartialEq)]
pub struct Key {
    pub member: u32,
    pub slot: u32,
}

/// A bit for each slot. They are read at random, so they must be small enough to stay in the cache.
pub struct Flags(Vec<u64>);

impl Flags {
    fn new(slots: usize) -> Flags {
        Flags(vec![0; slots.div_ceil(64)])
    }

    #[inline(always)]
    pub fn has(&self, slot: u32) -> bool {
        self.0.get(slot as usize / 64).is_some_and(|bits| bits >> (slot % 64) & 1 != 0)
    }

    #[inline(always)]
    pub fn set(&mut self, slot: u32) {
        self.0[slot as usize / 64] |= 1 << (slot % 64);
    }

    #[inline(always)]
    pub fn clear(&mut self, slot: u32) {
        self.0[slot as usize / 64] &= !(1 << (slot % 64));
    }
}

/// The keys of one relation.
pub struct Member {
    /// Nothing if the key is one numbered column, whose ids are the slots.
    hashed: Option<Keys>,
    pub width: usize,
    pub slots: u32,
    /// The keys that are still to be computed. One for which no rule can give a row is never among them.
    pub pending: Flags,
    /// Those that the search in depth has entered.
    pub entered: Flags,
}

impl Member {
    /// `ids` is the size of the key's domain, if the key is one numbered column.
    pub fn new(keys: &Rows, ids: Option<usize>, meter: &Meter) -> Result<Member, Error> {
        let mut hashed = ids.is_none().then(Keys::default);
        let mut pending = Flags::new(ids.unwrap_or(keys.len()));
        let mut key = Vec::new();
        for number in 0..keys.len() {
            let Some(hashed) = &mut hashed else {
                pending.set(keys.column(0)[number]);
                continue;
            };
            keys.read(number, &mut key);
            pending.set(hashed.slot_any(&key));
            hashed.make_room(meter)?;
        }
        let slots = ids.unwrap_or(keys.len());
        Ok(Member { hashed, width: keys.arity(), slots: slots as u32, pending, entered: Flags::new(slots) })
    }

    #[inline(always)]
    pub fn slot(&self, values: &[u32]) -> u32 {
        self.hashed.as_ref().map_or(values[0], |keys| keys.find_any(values))
    }

    #[inline(always)]
    pub fn values<'a>(&'a self, slot: &'a u32) -> &'a [u32] {
        self.hashed.as_ref().map_or(std::slice::from_ref(slot), |keys| keys.key(*slot, self.width))
    }
}
