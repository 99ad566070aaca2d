//! Growing lists in one arena, and the index that is made of them.

use crate::Error;
use crate::meter::{Account, Meter};
use crate::prefetch::{prefetch, prefetch_ends};
use crate::sets::arena::{Arena, Item, claim_pages, zeros};
use crate::sets::set::Set;
use crate::storage::keys::Keys;
use crate::storage::positions::{LONG_LIST, Positions, search};
use std::collections::BTreeMap;

/// One list for each slot. A list's capacity is its length rounded up to a power of two.
#[derive(Clone, Default)]
pub(crate) struct Lists<T> {
    /// The offset in the high half, and the length in the low.
    heads: Vec<u64>,
    arena: Arena<T>,
}

#[inline(always)]
fn class(len: usize) -> u32 {
    len.next_power_of_two().trailing_zeros()
}

#[inline(always)]
fn unpack(head: u64) -> [usize; 2] {
    [(head >> 32) as usize, head as u32 as usize]
}

impl<T: Item> Lists<T> {
    pub fn new(count: usize) -> Self {
        Lists { heads: zeros(count), arena: Arena::default() }
    }

    pub fn claim_pages(&mut self) {
        claim_pages(&mut self.heads);
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.heads[..]) + self.arena.bytes()
    }

    #[inline(always)]
    pub fn get(&self, slot: u32) -> &[T] {
        let Some(&head) = self.heads.get(slot as usize) else { return &[] };
        let [offset, len] = unpack(head);
        &self.arena.items[offset..][..len]
    }

    #[inline(always)]
    pub fn prefetch_slot(&self, slot: u32) {
        prefetch(&self.heads, slot as usize);
    }

    /// Appends `items`, of which there is at least one, and says whether the list was empty.
    #[inline(always)]
    pub fn extend(&mut self, slot: u32, items: &[T]) -> bool {
        if slot as usize >= self.heads.len() {
            self.heads.resize((slot as usize + 1).max(self.heads.len() * 5 / 4 + 32), 0);
        }
        let head = &mut self.heads[slot as usize];
        let [mut offset, len] = unpack(*head);
        let new_len = len + items.len();
        if len == 0 {
            offset = self.arena.allocate(class(new_len));
        } else if new_len > len.next_power_of_two() {
            let old = std::mem::replace(&mut offset, self.arena.allocate(class(new_len)));
            self.arena.items.copy_within(old..old + len, offset);
            self.arena.release(old, class(len));
        }
        match items {
            [only] => self.arena.items[offset + len] = *only,
            _ => self.arena.items[offset + len..offset + new_len].copy_from_slice(items),
        }
        *head = (offset as u64) << 32 | new_len as u64;
        len == 0
    }

    #[inline(always)]
    pub fn clear(&mut self, slot: u32) {
        if let Some(head) = self.heads.get_mut(slot as usize).filter(|head| **head != 0) {
            let [offset, len] = unpack(std::mem::take(head));
            self.arena.release(offset, class(len));
        }
    }
}

impl Lists<u32> {
    /// Empty lists that lie in the order of their slots, each with room for its length. They must be filled to that
    /// before anything else changes them.
    fn reserved(mut lengths: Vec<u64>) -> Self {
        let mut end = 0;
        for head in lengths.iter_mut().filter(|length| **length > 0) {
            let length = std::mem::replace(head, end << 32);
            end += length.next_power_of_two();
        }
        let mut arena = Arena::default();
        arena.append(end as usize);
        Lists { heads: lengths, arena }
    }

    fn fill(&mut self, slot: u32, row: &[u32]) {
        let head = &mut self.heads[slot as usize];
        let [offset, len] = unpack(*head);
        self.arena.items[offset + len..][..row.len()].copy_from_slice(row);
        *head += row.len() as u64;
    }

    /// In a list of rows of this `width`, puts the last in the place of the one at `position`.
    fn swap_remove(&mut self, slot: u32, position: usize, width: usize) {
        let [offset, len] = unpack(self.heads[slot as usize]);
        let new_len = len - width;
        if new_len == 0 {
            return self.clear(slot);
        }
        self.arena.items.copy_within(offset + new_len..offset + len, offset + position * width);
        if class(new_len) < class(len) {
            self.arena.release(offset + (1 << class(new_len)), class(new_len));
        }
        self.heads[slot as usize] -= width as u64;
    }
}

/// An index that can change: for each key, the other columns of its rows.
#[derive(Clone, Default)]
pub struct Lookup {
    /// A key of one column below this is its own slot. The slots of the others follow.
    direct: u32,
    keys: Keys,
    rows: Lists<u32>,
    /// The rows that have room reserved, and are still to be inserted.
    reserved: usize,
    sparse: Option<Sparse>,
    /// By their slots, for the long lists from which rows have been removed.
    positions: BTreeMap<u32, Positions>,
    /// In an index of a relation's slots: how many of them it has.
    pub slots_seen: u32,
    account: Account,
}

/// An index with dense keys that still [hashes them](super::sparse).
#[derive(Clone, Copy)]
struct Sparse {
    slots: usize,
    /// The number of keys from which it has the array.
    spreads_at: usize,
}

impl Lookup {
    /// An index whose keys are the ids below `dense`, or else hashed. It is sparse until it has `spreads_at` keys.
    pub fn new(dense: Option<usize>, spreads_at: usize) -> Lookup {
        match dense {
            Some(slots) if spreads_at > 0 => Lookup { sparse: Some(Sparse { slots, spreads_at }), ..Lookup::default() },
            _ => Lookup { rows: Lists::new(dense.unwrap_or(0)), ..Lookup::default() },
        }
    }

    /// Where the list of a slot is.
    #[inline(always)]
    fn place(&self, slot: u32) -> u32 {
        if self.sparse.is_some() { self.keys.find_any(&[slot]) } else { slot }
    }

    /// The same, made if there is none.
    #[inline(always)]
    fn make_place(&mut self, slot: u32) -> u32 {
        match self.sparse {
            Some(Sparse { spreads_at, .. }) if self.keys.len() < spreads_at => return self.keys.slot_any(&[slot]),
            Some(Sparse { slots, .. }) => self.spread(slots),
            None => {}
        }
        slot
    }

    #[cold]
    fn spread(&mut self, slots: usize) {
        self.sparse = None;
        let keys = std::mem::take(&mut self.keys);
        let heads = std::mem::replace(&mut self.rows.heads, zeros(slots));
        for (place, head) in (0..keys.len() as u32).zip(heads) {
            self.rows.heads[keys.key(place, 1)[0] as usize] = head;
        }
    }

    /// An index that will first get a row of `width` values for each of the `codes` that is `live`.
    ///
    /// Small codes need no hashing, which saves a miss of the cache for each look-up. Their rows lie in their order,
    /// since a search tends to meet codes that are close together.
    pub(crate) fn for_codes(codes: &[u32], live: &[bool], width: usize) -> Lookup {
        let fits = |&&largest: &&u32| (largest as usize) < 2 * codes.len() && codes.len() * width < 1 << 30;
        let Some(largest) = codes.iter().max().filter(fits) else { return Lookup::default() };
        let mut lengths = vec![0; *largest as usize + 1];
        let mut reserved = 0;
        for (&code, _) in codes.iter().zip(live).filter(|(_, is_live)| **is_live) {
            lengths[code as usize] += width as u64;
            reserved += 1;
        }
        Lookup { direct: largest + 1, rows: Lists::reserved(lengths), reserved, ..Lookup::default() }
    }

    #[inline(always)]
    fn known_slot(&self, key: &[u32]) -> u32 {
        match *key {
            [only] if only < self.direct => only,
            _ => self.keys.find(key).saturating_add(self.direct),
        }
    }

    #[inline(always)]
    fn any_slot(&mut self, key: &[u32]) -> u32 {
        match *key {
            [only] if only < self.direct => only,
            _ => self.keys.slot(key) + self.direct,
        }
    }

    #[inline(never)]
    pub fn find<const K: usize>(&self, key: [u32; K]) -> u32 {
        self.known_slot(&key)
    }

    #[inline(never)]
    pub fn slot<const K: usize>(&mut self, key: [u32; K]) -> u32 {
        self.any_slot(&key)
    }

    /// The same as `find` and `slot`, for a key whose width is known only now.
    pub(crate) fn find_any(&self, key: &[u32]) -> u32 {
        match *key {
            [only] => self.find([only]),
            [first, second] => self.find([first, second]),
            _ => self.known_slot(key),
        }
    }

    pub(crate) fn slot_of_key(&mut self, key: &[u32]) -> u32 {
        match *key {
            [only] => self.slot([only]),
            [first, second] => self.slot([first, second]),
            _ => self.any_slot(key),
        }
    }

    /// The rows of a slot, one after the other.
    #[inline(always)]
    pub(crate) fn cells(&self, slot: u32) -> &[u32] {
        self.rows.get(self.place(slot))
    }

    /// Starts loading the rows of the first few `keys`, if they need no hashing and are too many for the cache.
    #[inline]
    pub fn prefetch(&self, keys: Set) {
        if self.direct >= 1 << 14 {
            let heads = keys.ids().take(32).filter_map(|key| self.rows.heads.get(key as usize));
            heads.for_each(|&head| prefetch(&self.rows.arena.items, unpack(head)[0]));
        }
    }

    /// The rows of a key that needs no hashing, and for any other key none.
    #[inline(always)]
    pub(crate) fn direct_cells(&self, key: u32) -> &[u32] {
        if key < self.direct { self.rows.get(key) } else { &[] }
    }

    /// Starts loading where those are.
    #[inline(always)]
    pub(crate) fn prefetch_slot(&self, key: u32) {
        self.rows.prefetch_slot(key);
    }

    /// Starts loading the rows themselves.
    #[inline(always)]
    pub(crate) fn prefetch_key(&self, key: u32) {
        prefetch_ends(self.direct_cells(key));
    }

    #[inline(always)]
    pub fn rows<const N: usize>(&self, slot: u32) -> &[[u32; N]] {
        self.cells(slot).as_chunks().0
    }

    #[inline(always)]
    pub fn has(&self, slot: u32) -> bool {
        !self.cells(slot).is_empty()
    }

    #[inline(never)]
    pub fn push<const N: usize>(&mut self, slot: u32, rest: [u32; N], meter: &mut Meter) -> Result<(), Error> {
        self.push_row(slot, &rest, meter)
    }

    #[inline(always)]
    pub(crate) fn push_row(&mut self, slot: u32, rest: &[u32], meter: &mut Meter) -> Result<(), Error> {
        let place = self.make_place(slot);
        self.rows.extend(place, rest);
        self.keys.make_room(meter)?;
        self.account.keep_up(self.bytes(), meter)
    }

    #[inline]
    pub(crate) fn bytes(&self) -> usize {
        self.keys.bytes() + self.rows.bytes()
    }

    pub fn discard(&mut self, meter: &mut Meter) {
        std::mem::take(self).account.close(meter);
    }

    pub(crate) fn insert(&mut self, key: &[u32], rest: &[u32]) {
        let slot = self.any_slot(key);
        if let Some(positions) = self.positions.get_mut(&slot) {
            positions.note(rest, self.rows.get(slot).len() / rest.len());
        }
        if self.reserved > 0 {
            self.reserved -= 1;
            self.rows.fill(slot, rest);
        } else {
            self.rows.extend(slot, rest);
        }
    }

    /// The index must have the row.
    pub(crate) fn remove(&mut self, key: &[u32], rest: &[u32]) {
        let slot = self.known_slot(key);
        let list = self.rows.get(slot);
        let position = if list.len() < LONG_LIST * rest.len() {
            self.positions.remove(&slot);
            search(list, rest)
        } else {
            let positions = self.positions.entry(slot).or_default();
            positions.find(list, rest).inspect(|&position| positions.note(&list[list.len() - rest.len()..], position))
        };
        position.into_iter().for_each(|position| self.rows.swap_remove(slot, position, rest.len()));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::collections::BTreeSet;

    #[test]
    fn a_long_list_follows_removals_from_any_place() {
        let mut lookup = Lookup::default();
        let mut expected = BTreeSet::new();
        // The list grows long, loses all its rows from the oldest on, and then gains and loses scattered ones.
        let scattered = (0..20_000_u32).map(|step| step.wrapping_mul(2_654_435_761) % 1500);
        for (step, value) in (0..1000).chain(0..1000).chain(scattered).enumerate() {
            let row = [value, value / 2];
            if expected.insert(row) {
                lookup.insert(&[7], &row);
            } else {
                expected.remove(&row);
                lookup.remove(&[7], &row);
            }
            if step % 50 == 0 {
                let rows = lookup.rows::<2>(lookup.find([7]));
                assert_eq!((rows.len(), &BTreeSet::from_iter(rows.iter().copied())), (expected.len(), &expected));
            }
        }
    }
}
