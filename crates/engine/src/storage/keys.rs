//! The hash index: numbers keys of any width in the order of their arrival.

use crate::Error;
use crate::meter::Meter;
use crate::probing::{self, Check, hash_of, home, number_of};

/// The slot of a key that is not there. Every container treats it as an empty slot.
pub const ABSENT: u32 = u32::MAX;

/// Maps keys, all of one width, to the slots 0, 1, 2 and so on.
#[derive(Clone, Default)]
pub struct Keys {
    /// Its entries hold slots.
    table: Vec<u64>,
    keys: Vec<u32>,
    len: usize,
    /// If it is not empty, a bit is set here for the hash of each key. Most probes of a join miss, and this tells so
    /// from an eighth of the table's memory, with one branch.
    bloom_filter: Vec<u8>,
    has_bloom_filter: bool,
}

/// For a key of one column this is a bijection, so equal hashes mean equal keys.
#[inline(always)]
fn hash(key: &[u32]) -> u32 {
    if let [only] = key {
        let mixed = only.wrapping_mul(0x9E37_79B1);
        return (mixed ^ mixed >> 15).wrapping_mul(0x85EB_CA6B);
    }
    let step = |state: u64, &part: &u32| (state.rotate_left(29) ^ u64::from(part)).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    (key.iter().fold(0x243F_6A88_85A3_08D3, step) >> 32) as u32
}

#[inline(always)]
fn bloom_bit(hash: u32) -> u8 {
    1 << (hash % 8)
}

impl Keys {
    /// Keys that are often asked for one that they lack.
    pub(crate) fn with_bloom_filter() -> Keys {
        Keys { has_bloom_filter: true, ..Keys::default() }
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.len
    }

    #[inline]
    pub fn bytes(&self) -> usize {
        size_of_val(&self.table[..]) + size_of_val(&self.keys[..]) + self.bloom_filter.len()
    }

    #[inline(always)]
    pub fn key(&self, slot: u32, width: usize) -> &[u32] {
        &self.keys[slot as usize * width..][..width]
    }

    /// The slot of `key`, or else the free place in the table where it belongs.
    #[inline(always)]
    fn probe(&self, key: &[u32], hash: u32) -> Result<u32, usize> {
        let mut at = home(hash, self.table.len());
        while let Some(&entry @ 1..) = self.table.get(at) {
            let slot = number_of(entry);
            if hash_of(entry) == hash && (key.len() == 1 || self.key(slot, key.len()).iter().eq(key)) {
                return Ok(slot);
            }
            at = (at + 1) & (self.table.len() - 1);
        }
        Err(at)
    }

    /// The slot of `key`, or [`ABSENT`].
    #[inline(always)]
    pub fn find(&self, key: &[u32]) -> u32 {
        let hash = hash(key);
        if self.bloom_filter.get(home(hash, self.table.len())).is_some_and(|bits| bits & bloom_bit(hash) == 0) {
            return ABSENT;
        }
        self.probe(key, hash).unwrap_or(ABSENT)
    }

    /// The slot of `key`, which is the next free one if the key is new.
    #[inline(always)]
    pub fn slot(&mut self, key: &[u32]) -> u32 {
        if probing::is_full(self.len, self.table.len()) {
            self.grow_at_once(key.len());
        }
        let hash = hash(key);
        self.probe(key, hash).unwrap_or_else(|at| {
            self.keys.extend_from_slice(key);
            self.len += 1;
            if let Some(bits) = self.bloom_filter.get_mut(home(hash, self.table.len())) {
                *bits |= bloom_bit(hash);
            }
            self.table[at] = probing::entry(hash, self.len as u32 - 1);
            self.len as u32 - 1
        })
    }

    /// The same as [`Keys::find`] for a key whose width is known only now. The common widths get loops of their own.
    #[inline(never)]
    pub(crate) fn find_any(&self, key: &[u32]) -> u32 {
        match *key {
            [only] => self.find(&[only]),
            [first, second] => self.find(&[first, second]),
            _ => self.find(key),
        }
    }

    /// The same for [`Keys::slot`].
    #[inline(never)]
    pub(crate) fn slot_any(&mut self, key: &[u32]) -> u32 {
        match *key {
            [only] => self.slot(&[only]),
            [first, second] => self.slot(&[first, second]),
            _ => self.slot(key),
        }
    }

    #[inline(always)]
    pub(crate) fn prefetch(&self, key: &[u32]) {
        let at = home(hash(key), self.table.len());
        crate::prefetch::prefetch(&self.table, at);
        crate::prefetch::prefetch(&self.bloom_filter, at);
    }

    /// Grows a large table before `slot` must, since that cannot be stopped. After an error the keys are of no use.
    #[inline(always)]
    pub(crate) fn make_room(&mut self, meter: &Meter) -> Result<(), Error> {
        if probing::is_due(self.len, self.table.len()) { self.grow_in_stretches(meter) } else { Ok(()) }
    }

    #[cold]
    fn grow_in_stretches(&mut self, meter: &Meter) -> Result<(), Error> {
        self.grow(self.keys.len() / self.len, &|| meter.check_time())
    }

    #[cold]
    fn grow_at_once(&mut self, width: usize) {
        _ = self.grow(width, &|| Ok(()));
    }

    fn grow(&mut self, width: usize, check: Check) -> Result<(), Error> {
        // Growing fourfold while small saves most of the moves of a query's short-lived tables.
        let len = if self.table.len() < 1 << 14 { (self.table.len() * 4).max(32) } else { self.table.len() * 2 };
        probing::grow(&mut self.table, len, check)?;
        if self.has_bloom_filter && len > 128 {
            self.bloom_filter = vec![0; len];
            for entries in self.table.chunks(probing::STRETCH) {
                let hashes = entries.iter().filter(|&&entry| entry != 0).map(|&entry| hash_of(entry));
                hashes.for_each(|hash| self.bloom_filter[home(hash, len)] |= bloom_bit(hash));
                check()?;
            }
        }
        self.keys.reserve((len * 5 / 8 - self.len) * width);
        Ok(())
    }
}

/// Calls `take` with the row that `value` gives for each of `items`. A short row takes no allocation.
#[inline(always)]
pub(crate) fn with_row<T, R>(items: &[T], value: impl Fn(&T) -> u32, take: impl FnOnce(&[u32]) -> R) -> R {
    let mut short = [0; 8];
    let long: Vec<u32>;
    take(match short.get_mut(..items.len()) {
        Some(row) => {
            row.iter_mut().zip(items).for_each(|(place, item)| *place = value(item));
            row
        }
        None => {
            long = items.iter().map(value).collect();
            &long
        }
    })
}

/// Calls `take` with the values that `row` has in these places.
#[inline(always)]
pub(crate) fn with_picked<R>(row: &[u32], places: &[usize], take: impl FnOnce(&[u32]) -> R) -> R {
    with_row(places, |&place| row[place], take)
}
