//! A relation as a map from keys to sets of ids, with its delta.

use crate::Error;
use crate::fixpoint::sweep::Order;
use crate::fixpoint::worklist::Worklist;
use crate::meter::{Meter, STRETCH};
use crate::sets::by_slot::Sets;
use crate::sets::scratch::Scratch;
use crate::sets::set::{Bits, Set, word_of};
use crate::storage::equivalence::UnionFind;
use crate::storage::index::Index;
use crate::storage::keys::{Keys, with_picked};
use crate::storage::rows::Rows;
use crate::storage::shard::{Gain, Shard, ShardMap, Shards};
use crate::storage::sparse::sparse_below;
use crate::threads::Threads;

/// A relation of fewer tuples takes a few kilobytes.
const FIRST_REPORT: usize = 256;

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
    pub(crate) fn is_hashed(&self) -> bool {
        self.arity > 1 && self.dense_keys.is_none()
    }
}

/// All tuples found so far. Each key has a *slot*, and each slot a set.
///
/// While the relation is tracked, a tuple that is new also goes into its slot's delta, and the slot on a worklist.
/// [`Relation::pop`] takes it out of the delta again, so the rules see each tuple as new exactly once.
#[derive(Default)]
pub struct Relation {
    pub(crate) layout: Layout,
    pub(crate) keys: Keys,
    pub(crate) shards: Shards,
    pub(super) slots: u32,
    /// While it is [sparse](super::sparse), the shards that it will have.
    pub(super) spreads_into: Option<ShardMap>,
    pub(crate) len: usize,
    /// The length at which the relation is taken to fill its slots. Until then it is sparse, or their memory is untouched.
    pub(super) fills_at: usize,
    /// The length at which it next tells the meter its size. The meter asks only the relation that happens to be growing,
    /// which could leave thousands of small ones out.
    pub(super) reports_at: usize,
    pub(crate) worklist: Worklist,
    /// The words that have been taken out of the delta.
    pub(crate) popped: u64,
    /// For an equivalence relation, which slots share a set.
    pub(crate) classes: Option<Box<UnionFind>>,
    /// For a lattice that threads share.
    #[cfg(feature = "threads")]
    pub(crate) is_better: Option<Box<super::lattice::IsBetter>>,
    /// The sets of a relation that was computed in stripes and that later rules at most scan. Then `shards` is empty.
    pub(crate) stripes: Vec<Stripe>,
    /// The memory that the meter knows of.
    pub(crate) charged: usize,
}

/// For every slot, the part of its set that lies in a range of blocks, which are numbered from the range's start.
pub(crate) struct Stripe {
    pub first_block: u32,
    pub sets: Sets,
}

impl Relation {
    pub fn new(layout: Layout) -> Relation {
        Relation::for_threads(layout, Threads::ONE)
    }

    pub(crate) fn for_threads(layout: Layout, threads: Threads) -> Relation {
        let (slots, threads) =
            if layout.arity <= 1 { (1, 1) } else { (layout.dense_keys.unwrap_or(0), threads.count()) };
        let shards = Shards::new(slots, layout.universe, ShardMap::among(threads));
        let fills_at = if slots < 1 << 13 { usize::MAX } else { slots / 256 };
        Relation {
            layout,
            keys: Keys::with_bloom_filter(),
            shards,
            slots: slots as u32,
            fills_at,
            reports_at: fills_at.min(FIRST_REPORT),
            ..Relation::default()
        }
    }

    /// Makes this an empty relation, which `threads` can fill together.
    #[inline(never)]
    pub fn start(&mut self, layout: Layout, threads: Threads) {
        *self = Relation::for_threads(layout, threads);
    }

    /// A relation with the given rows, for tests of membership and for intersections.
    pub(crate) fn from_rows(layout: Layout, rows: &Rows, meter: &Meter) -> Result<Relation, Error> {
        let is_sparse = rows.len() < sparse_below(layout.dense_keys, meter.threads());
        let many_slots = layout.dense_keys.filter(|&slots| slots >= meter.threads().threshold(1 << 15));
        if let Some(slots) = many_slots.filter(|_| !is_sparse) {
            return Relation::from_groups(layout, slots, rows, meter);
        }
        let mut relation =
            if is_sparse { Relation::sparse(layout, usize::MAX, Threads::ONE) } else { Relation::new(layout) };
        let mut row = Vec::new();
        let mut add = |relation: &mut Relation, position: usize| {
            let (slot, id) = match layout {
                Layout { arity: 1, .. } => (0, rows.column(0)[position]),
                Layout { dense_keys: Some(_), set_column, .. } => {
                    (rows.column(1 - set_column)[position], rows.column(set_column)[position])
                }
                _ => {
                    rows.read(position, &mut row);
                    relation.place(&mut row)
                }
            };
            let (shard, place) = relation.locate_mut(slot);
            let is_new = shard.sets.add(place, word_of(id)).mask() != 0;
            relation.len += usize::from(is_new);
        };
        for range in meter.stretches(rows.len()) {
            range?.for_each(|position| add(&mut relation, position));
            relation.keys.make_room(meter)?;
        }
        Ok(relation)
    }

    /// Grouping the rows first walks the sets in order, and makes each at its final size.
    fn from_groups(layout: Layout, slots: usize, rows: &Rows, meter: &Meter) -> Result<Relation, Error> {
        let index = Index::new(rows, &[1 - layout.set_column], Some(slots), &[layout.set_column], meter)?;
        let mut relation = Relation::for_threads(layout, meter.threads());
        let shard_map = relation.shards.shard_map;
        let lens = meter.threads().map(relation.shards.iter_mut().enumerate(), |(position, shard)| {
            let mut set = Scratch::new(layout.universe);
            let mut len = 0;
            let mut unchecked = 0;
            shard.claim_pages();
            for slot in (0..slots as u32).filter(|&slot| shard_map.locate(slot).0 == position && index.has(slot)) {
                set.start();
                for ids in index.columns::<1>(slot)[0].chunks(STRETCH) {
                    ids.iter().for_each(|&id| set.add(id));
                    unchecked += ids.len();
                    if unchecked >= STRETCH {
                        unchecked = 0;
                        meter.check_time()?;
                    }
                }
                len += shard.union(shard_map.locate(slot).1, set.finish()).tuples;
            }
            Ok(len)
        });
        relation.len = lens.into_iter().sum::<Result<_, Error>>()?;
        Ok(relation)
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
        let striped = self.stripes.iter().map(|stripe| stripe.sets.bytes());
        self.keys.bytes() + self.shards.iter().map(|shard| shard.bytes()).chain(striped).sum::<usize>()
    }

    /// The slots are the numbers below this. A scan goes over [`Relation::positions`], which may be far fewer.
    #[inline]
    pub fn slots(&self) -> u32 {
        self.slots
    }

    /// The slot of a hashed key, which may be [`ABSENT`](super::keys::ABSENT).
    #[inline(never)]
    pub fn find<const K: usize>(&self, key: [u32; K]) -> u32 {
        self.keys.find(&key)
    }

    /// Starts loading what [`Relation::slot`] will look at.
    #[inline]
    pub fn prefetch<const K: usize>(&self, key: [u32; K]) {
        self.keys.prefetch(&key);
    }

    /// Starts loading what [`Relation::set`] will look at. A sparse relation is small, and gains nothing.
    #[inline(always)]
    pub(crate) fn prefetch_set(&self, slot: u32) {
        let (shard, place) = self.shards.of(slot);
        shard.sets.prefetch_slot(place);
    }

    /// The slot of a hashed key, made if there is none.
    #[inline(never)]
    pub fn slot<const K: usize>(&mut self, key: [u32; K]) -> u32 {
        self.hashed_slot(&key)
    }

    #[inline(always)]
    pub(crate) fn hashed_slot(&mut self, key: &[u32]) -> u32 {
        let slot = self.keys.slot(key);
        self.make_slot(slot)
    }

    /// The same for a key whose width is known only now.
    pub(crate) fn slot_of_key(&mut self, key: &[u32]) -> u32 {
        let slot = self.keys.slot_any(key);
        self.make_slot(slot)
    }

    #[inline(always)]
    fn make_slot(&mut self, slot: u32) -> u32 {
        if slot == self.slots {
            self.slots += 1;
            self.shards.of_mut(slot).0.sets.push_empty();
        }
        slot
    }

    /// The hashed key of a slot.
    #[inline]
    pub fn key<const K: usize>(&self, slot: u32) -> [u32; K] {
        let key = self.keys.key(slot, K);
        std::array::from_fn(|column| key[column])
    }

    /// The same where the width is known only now.
    #[inline]
    pub(crate) fn key_of(&self, slot: u32) -> &[u32] {
        self.keys.key(slot, self.layout.arity - 1)
    }

    /// What a slot's key has in a column of the relation, unless that is the set column.
    #[inline]
    pub(crate) fn key_value(&self, slot: u32, column: usize) -> Option<u32> {
        let Layout { set_column, .. } = self.layout;
        let place = column - usize::from(column > set_column);
        (column != set_column).then(|| if self.layout.is_hashed() { self.key_of(slot)[place] } else { slot })
    }

    /// Makes `row` the columns of a slot's key, with `id` in the set column.
    pub(crate) fn read_row(&self, slot: u32, id: u32, row: &mut Vec<u32>) {
        row.clear();
        if self.layout.is_hashed() {
            row.extend(self.key_of(slot));
        } else if self.layout.arity == 2 {
            row.push(slot);
        }
        if self.layout.arity > 0 {
            row.insert(self.layout.set_column, id);
        }
    }

    #[inline(always)]
    pub fn set(&self, slot: u32) -> Set<'_> {
        let (shard, place) = match &self.classes {
            Some(classes) => (&self.shards.first, classes.root(slot)),
            None => self.locate(slot),
        };
        shard.sets.get(place)
    }

    pub fn insert(&mut self, slot: u32, id: u32, meter: &mut Meter) -> Result<(), Error> {
        let (shard, place) = self.locate_mut(slot);
        let gain = shard.add(place, word_of(id));
        self.gain(slot, gain, meter)
    }

    pub fn union(&mut self, slot: u32, set: Set, meter: &mut Meter) -> Result<(), Error> {
        let (shard, place) = self.locate_mut(slot);
        let gain = shard.union(place, set);
        self.gain(slot, gain, meter)?;
        meter.work(set.words().len())
    }

    #[inline(always)]
    fn gain(&mut self, slot: u32, gain: Gain, meter: &mut Meter) -> Result<(), Error> {
        if gain.tuples == 0 {
            return Ok(());
        }
        if gain.wakes {
            self.wake(slot);
        }
        self.count(gain.tuples, meter)
    }

    #[inline(always)]
    pub(crate) fn wake(&mut self, slot: u32) {
        self.worklist.push(slot, |column| self.keys.key(slot, self.layout.arity - 1)[column]);
    }

    #[inline(always)]
    pub(crate) fn count(&mut self, tuples: usize, meter: &mut Meter) -> Result<(), Error> {
        self.len += tuples;
        if meter.count(self.layout.name, tuples) | (self.len >= self.reports_at) { self.report(meter) } else { Ok(()) }
    }

    #[cold]
    pub(crate) fn report(&mut self, meter: &mut Meter) -> Result<(), Error> {
        if self.len >= self.fills_at {
            self.fills_at = usize::MAX;
            self.spread();
            self.shards.iter_mut().for_each(Shard::claim_pages);
        }
        self.reports_at = self.fills_at.min(FIRST_REPORT.max(2 * self.len));
        self.keys.make_room(meter)?;
        let bytes = self.bytes();
        meter.recharge(&mut self.charged, bytes)
    }

    /// Keeps a delta from here on.
    pub(crate) fn track(&mut self) {
        self.shards.iter_mut().for_each(|shard| shard.track());
    }

    /// Visits the slots of the delta along `order` from here on. Of a hashed key, it orders one `column`.
    pub fn sweep(&mut self, order: Order, column: Option<usize>) {
        let mut waiting = std::mem::replace(&mut self.worklist, Worklist::along(order, column));
        while let Some(slot) = waiting.pop() {
            self.wake(slot);
        }
    }

    /// Takes the next slot that has new tuples, and moves these into `new`.
    pub fn pop(&mut self, new: &mut Scratch) -> Option<u32> {
        let slot = self.worklist.pop()?;
        self.take_delta(slot, new);
        Some(slot)
    }

    #[inline(always)]
    pub(crate) fn take_delta(&mut self, slot: u32, new: &mut Scratch) {
        let (shard, place) = self.locate_mut(slot);
        let words = shard.delta_words(place).len();
        new.merge(shard.delta_words(place));
        shard.clear_delta(place);
        self.popped += words as u64;
    }

    /// The words of a slot's delta.
    #[cfg(feature = "threads")]
    #[inline]
    pub(crate) fn delta_words(&self, slot: u32) -> &[crate::sets::set::Word] {
        let (shard, place) = self.locate(slot);
        shard.delta_words(place)
    }

    /// Drops the delta of a relation that is complete.
    pub fn settle(&mut self) {
        self.shards.iter_mut().for_each(|shard| shard.settle());
        self.worklist = Worklist::default();
        if self.layout.dense_keys.is_some() && !self.is_sparse() {
            self.keys = Keys::default();
        }
    }

    /// Frees a relation that no rule reads any more.
    pub(crate) fn discard(&mut self, meter: &mut Meter) {
        meter.release(self.charged);
        *self = Relation::default();
    }

    /// Ends a strict round: moves the tuples of `next` here, and makes `delta` those of them that are new.
    #[inline]
    pub(crate) fn absorb(
        &mut self,
        next: &mut Relation,
        delta: &mut Relation,
        meter: &mut Meter,
    ) -> Result<bool, Error> {
        meter.retract(next.len, next.charged);
        let found = std::mem::replace(next, Relation::new(next.layout));
        *delta = Relation::new(delta.layout);
        let mut new = Scratch::default();
        for slot in 0..found.slots() {
            meter.work(1)?;
            let key = if found.layout.is_hashed() { found.keys.key(slot, found.layout.arity - 1) } else { &[] };
            let own = self.slot_of(key);
            let new = new.subtract(found.set(slot), self.set(own));
            if !new.is_empty() {
                self.union(own, new, meter)?;
                let slot = delta.slot_of(key);
                delta.len += delta.shards.first.union(slot, new).tuples;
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
        if self.layout.is_hashed() { self.slot_of_key(key) } else { key.first().copied().unwrap_or(0) }
    }

    /// Inserts a row, using it up.
    pub(crate) fn insert_row(&mut self, row: &mut Vec<u32>, meter: &mut Meter) -> Result<(), Error> {
        let (slot, id) = self.place(row);
        self.insert(slot, id, meter)
    }

    /// Whether it has the values in these `places` of a row. It must not be in stripes.
    #[inline(always)]
    pub(crate) fn has_picked(&self, row: &[u32], places: &[usize]) -> bool {
        let slot_of = |key: &[u32]| if self.layout.is_hashed() { self.keys.find_any(key) } else { key[0] };
        let set_column = self.layout.set_column;
        match (places, &self.classes) {
            ([], _) => !self.is_empty(),
            (&[only], _) => self.set(0).contains(row[only]),
            (&[left, right], Some(classes)) => classes.are_joined(slot_of(&[row[left]]), slot_of(&[row[right]])),
            _ => {
                let key = [&places[..set_column], &places[set_column + 1..]];
                let slot = match key {
                    [columns, []] | [[], columns] => with_picked(row, columns, slot_of),
                    _ => with_picked(row, &key.concat(), slot_of),
                };
                self.set(slot).contains(row[places[set_column]])
            }
        }
    }

    pub(crate) fn contains_row(&self, mut row: Vec<u32>) -> bool {
        let id = if row.is_empty() { 0 } else { row.remove(self.layout.set_column) };
        let slot = if self.layout.is_hashed() { self.keys.find(&row) } else { row.first().copied().unwrap_or(0) };
        let in_stripe = |stripe: &Stripe| {
            id.checked_sub(32 * stripe.first_block).is_some_and(|id| stripe.sets.get(slot).contains(id))
        };
        self.set(slot).contains(id) || self.stripes.iter().any(in_stripe)
    }
}
