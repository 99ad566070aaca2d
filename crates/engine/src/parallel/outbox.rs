//! What one task has derived for one relation, sorted by the shard that will take it.

use crate::meter::Meter;
use crate::prefetch::prefetch;
use crate::sets::by_slot::blocks_of;
use crate::sets::scratch::Scratch;
use crate::sets::set::{Bits, Form, Set, Word, word, word_of};
use crate::storage::keys::ABSENT;
use crate::storage::relation::Relation;
use crate::storage::shard::{Shard, ShardMap};
use crate::threads::Threads;
use crate::{Error, ErrorKind};

/// An outbox cannot drop duplicates, so past this many words and one whole set its task gives up, and one thread does the
/// work again.
const CAPACITY: usize = 1 << 19;

/// Delivery asks for the set of an insertion so many insertions early, and for its slot twice as early.
const AHEAD: usize = 4;

#[derive(Clone, Copy)]
struct PendingInsert {
    slot: u32,
    len: u32,
    /// The only word, or else where the words start in `payload_words`, and whether they are a bitmap.
    contents: Word,
}

/// A value for a key of a lattice, which was better than its own when it was derived.
struct PendingValue {
    slot: u32,
    id: u32,
    cost: f64,
}

/// Each is written by one thread, so none may share a cache line with the next.
#[derive(Default)]
#[repr(align(128))]
pub struct Outbox {
    /// For each shard, what is to be added to its slots.
    inserts: Vec<Vec<PendingInsert>>,
    /// The words of the insertions that have several. A rule often sends one set to many slots, and then it is here once.
    payload_words: Vec<Word>,
    /// What a lattice gets in place of insertions.
    values: Vec<PendingValue>,
    /// The number of that lattice's slots when they were derived.
    known_slots: u32,
    /// Keys that the relation lacks, one after the other. They are known by the numbers from its last slot on.
    new_keys: Vec<u32>,
    /// The keys whose slots were asked for since the last delivery.
    keys_asked: usize,
    /// Whether nearly all were new at that delivery. Then none is looked up, since `assign_slots` does that again.
    expects_new_keys: bool,
    /// The insertions for those keys, with their numbers counted from zero.
    inserts_for_new_keys: Vec<PendingInsert>,
    /// The slots that those keys got.
    new_slots: Vec<u32>,
    /// Whether to drop what the relation has already. That is quicker for single ids if it is most of them, and for sets if
    /// one thread must deliver them all.
    pub(super) filters: bool,
    /// The insertions asked for since the last delivery.
    pub(super) offered: u64,
    words: usize,
    capacity: usize,
    lacked: Scratch,
    /// The contents and the length of the last insertion that has a payload.
    last: (Word, usize),
}

impl Outbox {
    pub(super) fn new(relation: &Relation, threads: Threads) -> Outbox {
        let inserts = vec![Vec::new(); relation.shards.shard_map.shards()];
        let capacity = threads.threshold(CAPACITY + relation.layout.universe.map_or(0, blocks_of));
        Outbox { inserts, filters: true, capacity, ..Outbox::default() }
    }

    #[inline(never)]
    pub(crate) fn slot(&mut self, relation: &Relation, key: &[u32]) -> u32 {
        if !self.new_keys.ends_with(key) {
            let slot = if self.expects_new_keys { ABSENT } else { relation.keys.find(key) };
            self.keys_asked += 1;
            if slot != ABSENT {
                return slot;
            }
            self.new_keys.extend_from_slice(key);
        }
        relation.slots() + (self.new_keys.len() / key.len()) as u32 - 1
    }

    pub(crate) fn insert(&mut self, relation: &Relation, slot: u32, id: u32) -> Result<(), Error> {
        self.offered += 1;
        if self.filters && relation.set(slot).contains(id) {
            Ok(())
        } else {
            self.buffer(relation, slot, Set::list(&[word_of(id)]))
        }
    }

    pub(crate) fn union(&mut self, relation: &Relation, slot: u32, set: Set, meter: &mut Meter) -> Result<(), Error> {
        if set.words().is_empty() {
            return Ok(());
        }
        self.offered += 1;
        meter.work(set.words().len())?;
        if !self.filters || !relation.shards.is_one() {
            return self.buffer(relation, slot, set);
        }
        let mut lacked = std::mem::take(&mut self.lacked);
        let new = lacked.subtract(set, relation.set(slot));
        let buffered = if new.is_empty() { Ok(()) } else { self.buffer(relation, slot, new) };
        self.lacked = lacked;
        buffered
    }

    #[inline(always)]
    fn buffer(&mut self, relation: &Relation, slot: u32, set: Set) -> Result<(), Error> {
        let contents = if let [only] = *set.words() { only } else { self.add_payload(set) };
        let (inserts, slot) = match slot.checked_sub(relation.slots()) {
            Some(number) => (&mut self.inserts_for_new_keys, number),
            None => (&mut self.inserts[relation.shards.shard_map.locate(slot).0], slot),
        };
        inserts.push(PendingInsert { slot, len: set.words().len() as u32, contents });
        self.grow()
    }

    pub(crate) fn improve(&mut self, lattice: &Relation, slot: u32, id: u32, cost: f64) -> Result<(), Error> {
        self.known_slots = lattice.slots();
        // Values for one key often come in a row. Costs are rounded, so equal ones decide nothing.
        match self.values.last_mut().filter(|last| last.slot == slot) {
            Some(last) if last.cost < cost || last.id == id => return Ok(()),
            Some(last) if cost < last.cost => *last = PendingValue { slot, id, cost },
            _ => self.values.push(PendingValue { slot, id, cost }),
        }
        self.grow()
    }

    #[inline(always)]
    fn grow(&mut self) -> Result<(), Error> {
        self.words += 2;
        if self.is_full() { Err(Error::new(ErrorKind::MemoryLimit, String::new())) } else { Ok(()) }
    }

    fn add_payload(&mut self, set: Set) -> Word {
        let (contents, len) = self.last;
        if len != set.words().len() || self.payload_words[contents.block() as usize..] != *set.words() {
            self.last = (word(self.payload_words.len() as u32, set.is_bitmap().into()), set.words().len());
            self.payload_words.extend_from_slice(set.words());
            self.words += set.words().len();
        }
        self.last.0
    }

    #[inline(always)]
    fn set_of<'a>(&'a self, insert: &'a PendingInsert) -> Set<'a> {
        if insert.len == 1 {
            return Set::list(std::slice::from_ref(&insert.contents));
        }
        let words = &self.payload_words[insert.contents.block() as usize..][..insert.len as usize];
        let form = if insert.contents.mask() == 0 { Form::List } else { Form::Bitmap { first: words[0].block() } };
        Set { words, form }
    }

    pub(super) fn is_full(&self) -> bool {
        self.words > self.capacity
    }

    /// Gives slots to the new keys, and says how many they were.
    pub(super) fn assign_slots(&mut self, relation: &mut Relation) -> usize {
        if !self.new_keys.is_empty() {
            let keys = self.new_keys.chunks_exact(relation.layout.arity - 1);
            let before = relation.slots();
            let mut later = keys.clone().skip(4 * AHEAD);
            for key in keys {
                later.next().inspect(|later| relation.keys.prefetch(later));
                self.new_slots.push(relation.hashed_slot(key));
            }
            self.expects_new_keys = (relation.slots() - before) as usize * 8 > self.keys_asked * 7;
        }
        self.new_slots.len()
    }

    /// Makes the insertions that belong to one shard.
    pub(super) fn deliver(&self, shard: &mut Shard, shard_number: usize, shard_map: ShardMap, receipt: &mut Receipt) {
        let mut take = |shard: &mut Shard, slot: u32, insert: &PendingInsert| {
            let (owner, place) = shard_map.locate(slot);
            if owner == shard_number {
                let gain = shard.union(place, self.set_of(insert));
                receipt.inserts += 1;
                receipt.useful += u64::from(gain.tuples > 0);
                receipt.tuples += gain.tuples;
                receipt.woken.extend(gain.wakes.then_some(slot));
            }
        };
        let inserts = &self.inserts[shard_number];
        let place = |insert: &PendingInsert| shard_map.locate(insert.slot).1;
        for (at, insert) in inserts.iter().enumerate() {
            if let Some(far) = inserts.get(at + 2 * AHEAD) {
                shard.prefetch_place(place(far));
                prefetch(&self.payload_words, if far.len == 1 { 0 } else { far.contents.block() as usize });
            }
            if let Some(near) = inserts.get(at + AHEAD) {
                shard.sets.get(place(near)).prefetch_for(self.set_of(near).words());
            }
            take(shard, insert.slot, insert);
        }
        self.inserts_for_new_keys.iter().for_each(|insert| take(shard, self.new_slots[insert.slot as usize], insert));
    }

    /// Gives a lattice its values, and says how many they were.
    pub(super) fn deliver_values(&self, lattice: &mut Relation, meter: &mut Meter) -> Result<usize, Error> {
        let slot_of = |value: &PendingValue| {
            value.slot.checked_sub(self.known_slots).map_or(value.slot, |number| self.new_slots[number as usize])
        };
        for (at, value) in self.values.iter().enumerate() {
            if let Some(far) = self.values.get(at + 2 * AHEAD) {
                lattice.shards.first.prefetch_place(slot_of(far));
            }
            lattice.replace_if_better(slot_of(value), value.id, value.cost, meter)?;
        }
        Ok(self.values.len())
    }

    pub(super) fn clear(&mut self) {
        self.values.clear();
        self.inserts.iter_mut().for_each(Vec::clear);
        self.inserts_for_new_keys.clear();
        self.new_keys.clear();
        self.new_slots.clear();
        self.payload_words.clear();
        (self.words, self.offered, self.keys_asked, self.last) = (0, 0, 0, (0, 0));
    }
}

/// What a delivery did to one shard.
#[derive(Default)]
pub(super) struct Receipt {
    pub inserts: u64,
    /// The insertions that held a new tuple.
    pub useful: u64,
    pub tuples: usize,
    pub woken: Vec<u32>,
}
