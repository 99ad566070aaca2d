//! Reads the tuples out of a finished relation.

use crate::Error;
use crate::meter::{Meter, STRETCH};
use crate::probing::Check;
use crate::sets::set::{Bits, Ids, Set, Word, word};
use crate::storage::relation::{Layout, Relation};
use crate::storage::rows::Rows;

impl Relation {
    /// The words of a slot, wherever they are stored. None of them is empty.
    #[inline]
    pub(crate) fn for_each_word(&self, slot: u32, mut take: impl FnMut(Word)) {
        self.set(slot).words().iter().filter(|stored| stored.mask() != 0).for_each(|&stored| take(stored));
        for stripe in &self.stripes {
            for stored in stripe.sets.get(slot).words().iter().filter(|stored| stored.mask() != 0) {
                take(word(stripe.first_block + stored.block(), stored.mask()));
            }
        }
    }

    /// The set of a slot of a relation that may be in stripes. Its parts are then put together in `space`.
    #[inline]
    pub fn whole_set<'a>(&'a self, slot: u32, space: &'a mut Vec<Word>) -> Set<'a> {
        if self.stripes.is_empty() {
            return self.set(slot);
        }
        space.clear();
        self.for_each_word(slot, |word| space.push(word));
        Set::list(space)
    }

    /// Walks the tuples as they are stored, which repeats from run to run on the same number of threads.
    pub(crate) fn cursor(&self) -> Cursor<'_> {
        Cursor { relation: self, order: None, visited: 0, slot: 0, words: Vec::new(), ids: Ids::default() }
    }

    /// Walks the tuples in the order of their ids, key first, which does not depend on how they were found.
    pub(crate) fn ordered_cursor(&self) -> Cursor<'_> {
        let mut order = Vec::new();
        if self.layout.is_hashed() {
            let key = |slot: u32| self.keys.key(slot, self.layout.arity - 1);
            let start = |key: &[u32]| u64::from(key[0]) << 32 | u64::from(key.get(1).copied().unwrap_or(0));
            let mut entries: Vec<(u64, u32)> = (0..self.slots()).map(|slot| (start(key(slot)), slot)).collect();
            entries.sort_unstable_by_key(|entry| entry.0);
            for tied in entries.chunk_by_mut(|a, b| a.0 == b.0) {
                tied.sort_unstable_by_key(|entry| key(entry.1));
            }
            order.extend(entries.iter().map(|entry| entry.1));
        } else if self.is_sparse() {
            order.extend(self.used_slots());
            order.sort_unstable();
        }
        Cursor { order: Some(order), ..self.cursor() }
    }

    /// All tuples, by column.
    pub(crate) fn rows(&self) -> Rows {
        self.rows_unless(&|| Ok(())).expect("nothing stops it")
    }

    /// The same for a run, within its limits: a list can be far larger than the sets.
    pub fn list(&self, meter: &Meter) -> Result<Rows, Error> {
        meter.afford_rows(self.len, self.layout.arity)?;
        self.rows_unless(&|| meter.check_time())
    }

    fn rows_unless(&self, check: Check) -> Result<Rows, Error> {
        let Layout { arity, set_column, .. } = self.layout;
        if arity == 0 {
            let mut rows = Rows::new(0);
            (0..self.len).for_each(|_| rows.push(&[]));
            return Ok(rows);
        }
        let mut keys: Vec<Vec<u32>> = (1..arity).map(|_| Vec::with_capacity(self.len)).collect();
        let mut ids = Vec::with_capacity(self.len);
        for slot in self.used_slots() {
            let before = ids.len();
            self.for_each_word(slot, |word| word.ids().for_each(|id| ids.push(id)));
            if ids.len() > before {
                let dense = [slot];
                let key = if self.layout.is_hashed() { self.keys.key(slot, arity - 1) } else { &dense };
                keys.iter_mut().zip(key).for_each(|(column, &part)| column.resize(ids.len(), part));
            }
            if ids.len() / STRETCH > before / STRETCH {
                check()?;
            }
        }
        keys.insert(set_column, ids);
        Ok(Rows::from_columns(keys))
    }
}

/// Walks over the tuples of a relation.
#[derive(Clone)]
pub(crate) struct Cursor<'a> {
    relation: &'a Relation,
    /// For a walk in order, the slots in that order, unless they are dense.
    order: Option<Vec<u32>>,
    visited: usize,
    slot: u32,
    /// What is left of the slot's set, the next word last.
    words: Vec<Word>,
    ids: Ids,
}

impl Cursor<'_> {
    /// Puts the next tuple into `row`, if there is one.
    pub fn next(&mut self, row: &mut Vec<u32>) -> bool {
        let id = loop {
            if let Some(id) = self.next_of_same_key() {
                break id;
            } else if self.visited < self.relation.positions().len() {
                self.visit_next_slot();
            } else {
                return false;
            }
        };
        self.relation.read_row(self.slot, id, row);
        true
    }

    /// The id in the set column of the next tuple, if that has the key of the last.
    #[inline]
    pub fn next_of_same_key(&mut self) -> Option<u32> {
        self.ids.next().or_else(|| {
            self.ids = self.words.pop()?.ids();
            self.ids.next()
        })
    }

    fn visit_next_slot(&mut self) {
        let listed = self.order.as_ref().and_then(|order| order.get(self.visited));
        self.slot =
            listed.copied().unwrap_or_else(|| self.relation.slot_at(self.relation.positions().start + self.visited));
        self.visited += 1;
        self.relation.for_each_word(self.slot, |word| self.words.push(word));
        if self.order.is_some() {
            self.words.sort_unstable();
        }
        self.words.reverse();
    }
}
