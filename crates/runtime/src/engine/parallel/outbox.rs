//! What one lane has derived for one relation, sorted by the shard that will take it.

use crate::engine::keys::ABSENT;
use crate::engine::meter::Meter;
use crate::engine::relation::Relation;
use crate::engine::scratch::Scratch;
use crate::engine::set::{Bits, Set, Word, word, word_of};
use crate::engine::shard::{Dealing, Shard};
use crate::threads::Threads;
use crate::{Error, ErrorKind};

/// An outbox cannot drop duplicates, so past this many words its lane gives up, and one thread does the work again.
const CAPACITY: usize = 1 << 19;
/// A set of more words than this is always filtered: that takes less than copying it.
const SHORT: usize = 8;

#[derive(Default)]
pub struct Outbox {
    /// For each shard, its *letters*: a slot and a length in one word, and then so many words.
    letters: Vec<Vec<Word>>,
    /// Keys that the relation lacks, one after the other. They are known by the numbers from its last slot on.
    new_keys: Vec<u32>,
    /// The letters for those keys, with their numbers counted from zero.
    unaddressed: Vec<Word>,
    /// The slots that those keys got.
    new_slots: Vec<u32>,
    /// Whether to drop what the relation has already, which pays only where that is most.
    pub(super) filters: bool,
    /// The insertions asked for since the last delivery.
    pub(super) offered: u64,
    words: usize,
    capacity: usize,
    lacked: Scratch,
}

impl Outbox {
    pub(super) fn new(relation: &Relation, threads: Threads) -> Outbox {
        let letters = vec![Vec::new(); relation.shards.dealing.shards()];
        Outbox { letters, filters: true, capacity: threads.threshold(CAPACITY), ..Outbox::default() }
    }

    #[inline(never)]
    pub(in crate::engine) fn slot(&mut self, relation: &Relation, key: &[u32]) -> u32 {
        if !self.new_keys.ends_with(key) {
            let slot = relation.keys.find(key);
            if slot != ABSENT {
                return slot;
            }
            self.new_keys.extend_from_slice(key);
        }
        relation.slots() + (self.new_keys.len() / key.len()) as u32 - 1
    }

    pub(in crate::engine) fn insert(&mut self, relation: &Relation, slot: u32, id: u32) -> Result<(), Error> {
        self.offered += 1;
        if self.filters && relation.set(slot).contains(id) { Ok(()) } else { self.post(relation, slot, &[word_of(id)]) }
    }

    pub(in crate::engine) fn union(
        &mut self,
        relation: &Relation,
        slot: u32,
        set: Set,
        meter: &mut Meter,
    ) -> Result<(), Error> {
        self.offered += 1;
        meter.work(set.words().len())?;
        if !self.filters && set.words().len() <= SHORT {
            return self.post(relation, slot, set.words());
        }
        let mut lacked = std::mem::take(&mut self.lacked);
        let posted = match lacked.subtract(set, relation.set(slot)).words() {
            [] => Ok(()),
            words => self.post(relation, slot, words),
        };
        self.lacked = lacked;
        posted
    }

    #[inline(always)]
    fn post(&mut self, relation: &Relation, slot: u32, words: &[Word]) -> Result<(), Error> {
        let (letters, address) = match slot.checked_sub(relation.slots()) {
            Some(number) => (&mut self.unaddressed, number),
            None => (&mut self.letters[relation.shards.dealing.locate(slot).0], slot),
        };
        letters.push(word(address, words.len() as u32));
        match words {
            [only] => letters.push(*only),
            _ => letters.extend_from_slice(words),
        }
        self.words += 1 + words.len();
        if self.is_full() { Err(Error::new(ErrorKind::MemoryLimit, String::new())) } else { Ok(()) }
    }

    pub(super) fn is_full(&self) -> bool {
        self.words > self.capacity
    }

    /// Gives slots to the new keys, and says how many they were.
    pub(super) fn address(&mut self, relation: &mut Relation) -> usize {
        if !self.new_keys.is_empty() {
            let width = relation.layout.arity - 1;
            for keys in self.new_keys.chunks(32 * width).map(|some| some.chunks_exact(width)) {
                relation.keys.warm(keys.clone());
                self.new_slots.extend(keys.map(|key| relation.hashed_slot(key)));
            }
        }
        self.new_slots.len()
    }

    /// Hands the `nth` shard its letters.
    pub(super) fn deliver(&self, shard: &mut Shard, nth: usize, dealing: Dealing, receipt: &mut Receipt) {
        let mut take = |slot: u32, words: &[Word]| {
            let (owner, place) = dealing.locate(slot);
            if owner == nth {
                let gain = shard.union(place, Set::list(words));
                receipt.letters += 1;
                receipt.useful += u64::from(gain.tuples > 0);
                receipt.tuples += gain.tuples;
                receipt.woken.extend(gain.wakes.then_some(slot));
            }
        };
        for_each_letter(&self.letters[nth], &mut take);
        for_each_letter(&self.unaddressed, &mut |number, words| take(self.new_slots[number as usize], words));
    }

    pub(super) fn clear(&mut self) {
        self.letters.iter_mut().for_each(Vec::clear);
        self.unaddressed.clear();
        self.new_keys.clear();
        self.new_slots.clear();
        (self.words, self.offered) = (0, 0);
    }
}

/// What a delivery did to one shard.
#[derive(Default)]
pub(super) struct Receipt {
    pub letters: u64,
    /// The letters that held a new tuple.
    pub useful: u64,
    pub tuples: usize,
    pub woken: Vec<u32>,
}

#[inline(always)]
fn for_each_letter(mut letters: &[Word], take: &mut impl FnMut(u32, &[Word])) {
    while let [header, rest @ ..] = letters {
        let (words, later) = rest.split_at(header.mask() as usize);
        take(header.block(), words);
        letters = later;
    }
}
