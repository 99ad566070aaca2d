//! What one lane has derived for one relation, sorted by the shard that will take it.

use crate::engine::keys::ABSENT;
use crate::engine::meter::Meter;
use crate::engine::relation::Relation;
use crate::engine::scratch::Scratch;
use crate::engine::set::{Bits, Form, Set, Word, word, word_of};
use crate::engine::sets::blocks_of;
use crate::engine::shard::{Dealing, Shard};
use crate::prefetch::prefetch;
use crate::threads::Threads;
use crate::{Error, ErrorKind};

/// An outbox cannot drop duplicates, so past this many words and one whole set its lane gives up, and one thread does the
/// work again.
const CAPACITY: usize = 1 << 19;

/// Delivery asks for the set of a letter so many letters early, and for its slot twice as early.
const AHEAD: usize = 4;

#[derive(Clone, Copy)]
struct Letter {
    slot: u32,
    len: u32,
    /// The only word, or else where the words start in the enclosures and whether they are a bitmap.
    contents: Word,
}

/// Each is written by one thread, so none may share a cache line with the next.
#[derive(Default)]
#[repr(align(128))]
pub struct Outbox {
    /// For each shard, its *letters*: what is to be added to a slot.
    letters: Vec<Vec<Letter>>,
    /// The words of the letters that have several. A rule often sends one set to many slots, and then it is here once.
    enclosures: Vec<Word>,
    /// Keys that the relation lacks, one after the other. They are known by the numbers from its last slot on.
    new_keys: Vec<u32>,
    /// The keys whose slots were asked for since the last delivery.
    keys_asked: usize,
    /// Whether nearly all were new at that delivery. Then none is looked up, since `address` does that again.
    expects_new_keys: bool,
    /// The letters for those keys, with their numbers counted from zero.
    unaddressed: Vec<Letter>,
    /// The slots that those keys got.
    new_slots: Vec<u32>,
    /// Whether to drop what the relation has already. That pays for single ids if it is most of them, and for sets if
    /// one thread must deliver them all.
    pub(super) filters: bool,
    /// The insertions asked for since the last delivery.
    pub(super) offered: u64,
    words: usize,
    capacity: usize,
    lacked: Scratch,
    /// The contents and the length of the last letter with an enclosure.
    last: (Word, usize),
}

impl Outbox {
    pub(super) fn new(relation: &Relation, threads: Threads) -> Outbox {
        let letters = vec![Vec::new(); relation.shards.dealing.shards()];
        let capacity = threads.threshold(CAPACITY + relation.layout.universe.map_or(0, blocks_of));
        Outbox { letters, filters: true, capacity, ..Outbox::default() }
    }

    #[inline(never)]
    pub(in crate::engine) fn slot(&mut self, relation: &Relation, key: &[u32]) -> u32 {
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

    pub(in crate::engine) fn insert(&mut self, relation: &Relation, slot: u32, id: u32) -> Result<(), Error> {
        self.offered += 1;
        if self.filters && relation.set(slot).contains(id) {
            Ok(())
        } else {
            self.post(relation, slot, Set::list(&[word_of(id)]))
        }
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
        if !self.filters || !relation.shards.is_one() {
            return self.post(relation, slot, set);
        }
        let mut lacked = std::mem::take(&mut self.lacked);
        let new = lacked.subtract(set, relation.set(slot));
        let posted = if new.is_empty() { Ok(()) } else { self.post(relation, slot, new) };
        self.lacked = lacked;
        posted
    }

    #[inline(always)]
    fn post(&mut self, relation: &Relation, slot: u32, set: Set) -> Result<(), Error> {
        let contents = if let [only] = *set.words() { only } else { self.enclose(set) };
        let (letters, slot) = match slot.checked_sub(relation.slots()) {
            Some(number) => (&mut self.unaddressed, number),
            None => (&mut self.letters[relation.shards.dealing.locate(slot).0], slot),
        };
        letters.push(Letter { slot, len: set.words().len() as u32, contents });
        self.words += 2;
        if self.is_full() { Err(Error::new(ErrorKind::MemoryLimit, String::new())) } else { Ok(()) }
    }

    fn enclose(&mut self, set: Set) -> Word {
        let (contents, len) = self.last;
        if len != set.words().len() || self.enclosures[contents.block() as usize..] != *set.words() {
            self.last = (word(self.enclosures.len() as u32, set.is_bitmap().into()), set.words().len());
            self.enclosures.extend_from_slice(set.words());
            self.words += set.words().len();
        }
        self.last.0
    }

    #[inline(always)]
    fn open<'a>(&'a self, letter: &'a Letter) -> Set<'a> {
        if letter.len == 1 {
            return Set::list(std::slice::from_ref(&letter.contents));
        }
        let words = &self.enclosures[letter.contents.block() as usize..][..letter.len as usize];
        let form = if letter.contents.mask() == 0 { Form::List } else { Form::Bitmap { first: words[0].block() } };
        Set { words, form }
    }

    pub(super) fn is_full(&self) -> bool {
        self.words > self.capacity
    }

    /// Gives slots to the new keys, and says how many they were.
    pub(super) fn address(&mut self, relation: &mut Relation) -> usize {
        if !self.new_keys.is_empty() {
            let (keys, before) = (self.new_keys.chunks_exact(relation.layout.arity - 1), relation.slots());
            let mut later = keys.clone().skip(4 * AHEAD);
            for key in keys {
                later.next().inspect(|later| relation.keys.prefetch(later));
                self.new_slots.push(relation.hashed_slot(key));
            }
            self.expects_new_keys = (relation.slots() - before) as usize * 8 > self.keys_asked * 7;
        }
        self.new_slots.len()
    }

    /// Hands the `nth` shard its letters.
    pub(super) fn deliver(&self, shard: &mut Shard, nth: usize, dealing: Dealing, receipt: &mut Receipt) {
        let mut take = |shard: &mut Shard, slot: u32, letter: &Letter| {
            let (owner, place) = dealing.locate(slot);
            if owner == nth {
                let gain = shard.union(place, self.open(letter));
                receipt.letters += 1;
                receipt.useful += u64::from(gain.tuples > 0);
                receipt.tuples += gain.tuples;
                receipt.woken.extend(gain.wakes.then_some(slot));
            }
        };
        let (letters, place) = (&self.letters[nth], |letter: &Letter| dealing.locate(letter.slot).1);
        for (at, letter) in letters.iter().enumerate() {
            if let Some(far) = letters.get(at + 2 * AHEAD) {
                shard.prefetch_place(place(far));
                prefetch(&self.enclosures, if far.len == 1 { 0 } else { far.contents.block() as usize });
            }
            if let Some(near) = letters.get(at + AHEAD) {
                shard.sets.get(place(near)).prefetch_for(self.open(near).words());
            }
            take(shard, letter.slot, letter);
        }
        self.unaddressed.iter().for_each(|letter| take(shard, self.new_slots[letter.slot as usize], letter));
    }

    pub(super) fn clear(&mut self) {
        self.letters.iter_mut().for_each(Vec::clear);
        self.unaddressed.clear();
        self.new_keys.clear();
        self.new_slots.clear();
        self.enclosures.clear();
        (self.words, self.offered, self.keys_asked, self.last) = (0, 0, 0, (0, 0));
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
