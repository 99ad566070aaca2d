//! A relation as a map from keys to sets of ids, with its delta.

use super::equivalence::Classes;
use super::keys::Keys;
use super::lists::Lists;
use super::meter::Meter;
use super::rows::Rows;
use super::scratch::Scratch;
use super::set::{Bits, Ids, Set, Word, word_of};
use super::sets::Sets;
use super::vector::vectorised;
use super::worklist::{Sweep, Worklist};
use crate::Error;

/// How a relation's columns split into a key and a set.
#[derive(Clone, Copy, Default)]
pub struct Layout {
    pub name: &'static str,
    /// A relation without columns has one set, which holds 0 if the relation is true.
    pub arity: usize,
    pub set_column: usize,
    /// The number of keys, if the key is one numbered column, whose ids are then the slots.
    pub dense_keys: Option<usize>,
    /// The number of ids in the set column, if it is numbered.
    pub universe: Option<usize>,
}

impl Layout {
    fn is_hashed(&self) -> bool {
        self.arity > 1 && self.dense_keys.is_none()
    }
}

/// All tuples found so far. Each key has a *slot*, and each slot a set.
///
/// While the relation is tracked, a tuple that is new also goes into its slot's delta, and the slot on a worklist.
/// [`Relation::pop`] takes it out of the delta again, so the rules see each tuple as new exactly once.
#[derive(Default)]
pub struct Relation {
    pub(super) layout: Layout,
    pub(super) keys: Keys,
    pub(super) sets: Sets,
    pub(super) len: usize,
    pub(super) delta: Option<Box<Delta>>,
    /// For an equivalence relation, which slots share a set.
    pub(super) classes: Option<Box<Classes>>,
    /// The memory that the meter knows of.
    charged: usize,
}

pub(super) struct Delta {
    words: Lists<Word>,
    worklist: Worklist,
    /// The new words of the union in progress.
    added: Vec<Word>,
}

impl Delta {
    #[inline(always)]
    pub fn extend(&mut self, slot: u32, words: &[Word]) {
        if self.words.extend(slot, words) {
            self.worklist.push(slot);
        }
    }
}

impl Relation {
    pub fn new(layout: Layout) -> Relation {
        let slots = if layout.arity <= 1 { 1 } else { layout.dense_keys.unwrap_or(0) };
        Relation { layout, sets: Sets::new(slots, layout.universe), ..Relation::default() }
    }

    /// Makes this an empty relation.
    #[inline(never)]
    pub fn start(&mut self, layout: Layout) {
        *self = Relation::new(layout);
    }

    /// A relation with the given rows, for tests of membership and for intersections.
    pub fn from_rows(layout: Layout, rows: &Rows) -> Relation {
        let (mut relation, mut row) = (Relation::new(layout), Vec::new());
        for nth in 0..rows.len() {
            let (slot, id) = match layout {
                Layout { arity: 1, .. } => (0, rows.column(0)[nth]),
                Layout { dense_keys: Some(_), set_column, .. } => {
                    (rows.column(1 - set_column)[nth], rows.column(set_column)[nth])
                }
                _ => {
                    rows.read(nth, &mut row);
                    relation.place(&mut row)
                }
            };
            relation.len += usize::from(relation.sets.add(slot, word_of(id)).mask() != 0);
        }
        relation
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.len
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    pub fn bytes(&self) -> usize {
        self.keys.bytes() + self.sets.bytes() + self.delta.as_ref().map_or(0, |delta| delta.words.bytes())
    }

    /// The slots are the numbers below this.
    #[inline]
    pub fn slots(&self) -> u32 {
        self.sets.count() as u32
    }

    /// The slot of a hashed key, which may be [`super::ABSENT`].
    #[inline(never)]
    pub fn find<const K: usize>(&self, key: [u32; K]) -> u32 {
        self.keys.find(&key)
    }

    /// The slot of a hashed key, made if there is none.
    #[inline(never)]
    pub fn slot<const K: usize>(&mut self, key: [u32; K]) -> u32 {
        self.hashed_slot(&key)
    }

    #[inline(always)]
    fn hashed_slot(&mut self, key: &[u32]) -> u32 {
        let slot = self.keys.slot(key);
        if slot as usize == self.sets.count() {
            self.sets.push_empty();
        }
        slot
    }

    /// The hashed key of a slot.
    #[inline]
    pub fn key<const K: usize>(&self, slot: u32) -> [u32; K] {
        let key = self.keys.key(slot, K);
        std::array::from_fn(|nth| key[nth])
    }

    #[inline(always)]
    pub fn set(&self, slot: u32) -> Set<'_> {
        self.sets.get(self.classes.as_ref().map_or(slot, |classes| classes.root(slot)))
    }

    pub fn insert(&mut self, slot: u32, id: u32, meter: &mut Meter) -> Result<(), Error> {
        self.add_word(slot, word_of(id), meter)
    }

    fn add_word(&mut self, slot: u32, word: Word, meter: &mut Meter) -> Result<(), Error> {
        let added = self.sets.add(slot, word);
        if added.mask() == 0 {
            return Ok(());
        }
        if let Some(delta) = &mut self.delta {
            delta.extend(slot, &[added]);
        }
        self.count(added.mask().count_ones() as usize, meter)
    }

    pub fn union(&mut self, slot: u32, set: Set, meter: &mut Meter) -> Result<(), Error> {
        match *set.words() {
            [word] => self.add_word(slot, word, meter),
            _ => vectorised(
                #[inline(always)]
                || self.add_words(slot, set, meter),
            ),
        }
    }

    #[inline(always)]
    fn add_words(&mut self, slot: u32, set: Set, meter: &mut Meter) -> Result<(), Error> {
        let (words, mut tuples) = (set.words(), 0);
        if let Some(delta) = &mut self.delta {
            if delta.added.len() <= words.len() {
                delta.added.resize(words.len() + 32, 0);
            }
            let (added, mut len) = (&mut delta.added[..], 0);
            self.sets.union(slot, set, |new| {
                added[len] = new;
                len += usize::from(new.mask() != 0);
            });
            added[..len].iter().for_each(|new| tuples += new.mask().count_ones() as usize);
            if len > 0 && delta.words.extend(slot, &added[..len]) {
                delta.worklist.push(slot);
            }
        } else {
            self.sets.union(slot, set, |new| tuples += new.mask().count_ones() as usize);
        }
        meter.work(words.len())?;
        if tuples == 0 { Ok(()) } else { self.count(tuples, meter) }
    }

    #[inline(always)]
    pub(super) fn count(&mut self, tuples: usize, meter: &mut Meter) -> Result<(), Error> {
        self.len += tuples;
        if meter.count(self.layout.name, tuples) { self.report(meter) } else { Ok(()) }
    }

    #[cold]
    fn report(&mut self, meter: &mut Meter) -> Result<(), Error> {
        let bytes = self.bytes();
        meter.recharge(&mut self.charged, bytes)
    }

    /// The value that a lattice holds for a key.
    #[inline]
    pub fn value(&self, slot: u32) -> Option<u32> {
        self.sets.get(slot).words().first().and_then(|word| word.ids().next())
    }

    /// Gives a lattice a new value for a key.
    pub fn replace(&mut self, slot: u32, id: u32, meter: &mut Meter) -> Result<(), Error> {
        let is_first = self.sets.get(slot).is_empty();
        self.sets.replace(slot, id);
        if let Some(delta) = &mut self.delta {
            let is_waiting = !delta.words.get(slot).is_empty();
            delta.words.clear(slot);
            delta.words.extend(slot, &[word_of(id)]);
            if !is_waiting {
                delta.worklist.push(slot);
            }
        }
        // Each value counts against the cap on tuples, so that a lattice that never settles is stopped too.
        self.len -= usize::from(!is_first);
        meter.superseded += u64::from(!is_first);
        self.count(1, meter)
    }

    /// Keeps a delta from here on.
    pub fn track(&mut self) {
        let words = Lists::new(self.layout.dense_keys.unwrap_or(0));
        self.delta = Some(Box::new(Delta { words, worklist: Worklist::Queue(Default::default()), added: Vec::new() }));
    }

    /// Visits the slots of the delta along `order` from here on.
    pub fn sweep(&mut self, order: Vec<u32>) {
        let Some(delta) = &mut self.delta else { return };
        let mut waiting = std::mem::replace(&mut delta.worklist, Worklist::Sweep(Sweep::new(order)));
        while let Some(slot) = waiting.pop() {
            delta.worklist.push(slot);
        }
    }

    /// Takes the next slot that has new tuples, and moves these into `new`.
    pub fn pop(&mut self, new: &mut Scratch) -> Option<u32> {
        let delta = self.delta.as_mut()?;
        let slot = delta.worklist.pop()?;
        new.merge(delta.words.get(slot));
        delta.words.clear(slot);
        Some(slot)
    }

    /// Drops the delta of a relation that is complete.
    pub fn settle(&mut self) {
        self.delta = None;
    }

    /// Frees a relation that no rule reads any more.
    pub fn discard(&mut self, meter: &mut Meter) {
        meter.release(self.charged);
        *self = Relation::default();
    }

    /// Ends a strict round: moves the tuples of `next` here, and makes `delta` those of them that are new.
    pub fn absorb(&mut self, next: &mut Relation, delta: &mut Relation, meter: &mut Meter) -> Result<bool, Error> {
        meter.retract(next.len, next.charged);
        let found = std::mem::replace(next, Relation::new(next.layout));
        *delta = Relation::new(delta.layout);
        let mut new = Scratch::default();
        for slot in 0..found.slots() {
            let key = if found.layout.is_hashed() { found.keys.key(slot, found.layout.arity - 1) } else { &[] };
            let own = self.slot_of(key);
            let new = new.subtract(found.set(slot), self.set(own));
            if !new.is_empty() {
                self.union(own, new, meter)?;
                let slot = delta.slot_of(key);
                delta.sets.union(slot, new, |word| delta.len += word.mask().count_ones() as usize);
            }
        }
        Ok(!delta.is_empty())
    }

    /// The slot and the id of a row, which is left as its key.
    fn place(&mut self, row: &mut Vec<u32>) -> (u32, u32) {
        let id = if row.is_empty() { 0 } else { row.remove(self.layout.set_column) };
        (self.slot_of(row), id)
    }

    /// The slot of a key of any kind, made if there is none.
    fn slot_of(&mut self, key: &[u32]) -> u32 {
        if self.layout.is_hashed() { self.hashed_slot(key) } else { key.first().copied().unwrap_or(0) }
    }

    /// Inserts a row, using it up.
    pub(super) fn insert_row(&mut self, row: &mut Vec<u32>, meter: &mut Meter) -> Result<(), Error> {
        let (slot, id) = self.place(row);
        self.insert(slot, id, meter)
    }

    pub(crate) fn contains_row(&self, mut row: Vec<u32>) -> bool {
        let id = if row.is_empty() { 0 } else { row.remove(self.layout.set_column) };
        let slot = if self.layout.is_hashed() { self.keys.find(&row) } else { row.first().copied().unwrap_or(0) };
        self.set(slot).contains(id)
    }

    pub(crate) fn cursor(&self) -> Cursor<'_> {
        Cursor { relation: self, next_slot: 0, words: [].iter(), ids: Ids::default() }
    }

    /// All tuples, by column.
    pub fn rows(&self) -> Rows {
        let Layout { arity, set_column, .. } = self.layout;
        if arity == 0 {
            let mut rows = Rows::new(0);
            (0..self.len).for_each(|_| rows.push(&[]));
            return rows;
        }
        let mut keys: Vec<Vec<u32>> = (1..arity).map(|_| Vec::with_capacity(self.len)).collect();
        let mut ids = Vec::with_capacity(self.len);
        for slot in (0..self.slots()).filter(|&slot| !self.set(slot).is_empty()) {
            self.set(slot).ids().for_each(|id| ids.push(id));
            let dense = [slot];
            let key = if self.layout.is_hashed() { self.keys.key(slot, arity - 1) } else { &dense };
            keys.iter_mut().zip(key).for_each(|(column, &part)| column.resize(ids.len(), part));
        }
        keys.insert(set_column, ids);
        Rows::from_columns(keys)
    }
}

/// Walks over the tuples of a relation.
#[derive(Clone)]
pub(crate) struct Cursor<'a> {
    relation: &'a Relation,
    next_slot: u32,
    words: std::slice::Iter<'a, Word>,
    ids: Ids,
}

impl Cursor<'_> {
    /// Puts the next tuple into `row`, if there is one.
    pub fn next(&mut self, row: &mut Vec<u32>) -> bool {
        let id = loop {
            if let Some(id) = self.ids.next() {
                break id;
            } else if let Some(word) = self.words.next() {
                self.ids = word.ids();
            } else if self.next_slot < self.relation.slots() {
                self.words = self.relation.set(self.next_slot).words().iter();
                self.next_slot += 1;
            } else {
                return false;
            }
        };
        let (layout, slot) = (&self.relation.layout, self.next_slot - 1);
        row.clear();
        if layout.is_hashed() {
            row.extend(self.relation.keys.key(slot, layout.arity - 1));
        } else if layout.arity == 2 {
            row.push(slot);
        }
        if layout.arity > 0 {
            row.insert(layout.set_column, id);
        }
        true
    }
}
