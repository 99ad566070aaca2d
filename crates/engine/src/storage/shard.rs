//! The sets and the delta of a relation, in parts that threads can fill side by side.

use crate::sets::by_slot::Sets;
use crate::sets::set::{Bits, Set, Word, word_of};
use crate::sets::vector::vectorised;
use crate::storage::lists::Lists;
use crate::threads::Padding;

/// This many neighbouring slots share a shard, so that walking the slots still walks memory.
const RUN: u32 = 16;

/// The sets of some slots, each at its *place*.
///
/// Each is written by one thread.
#[derive(Default)]
#[repr(C)]
pub(crate) struct Shard {
    before: Padding,
    pub sets: Sets,
    delta: Option<Box<Delta>>,
    after: Padding,
}

struct Delta {
    /// For each place, the words that no rule has seen yet. Blocks may repeat, but no id does.
    words: Lists<Word>,
    /// The new words of the union in progress.
    added: Vec<Word>,
}

/// What an insertion changed.
#[derive(Clone, Copy, Default)]
pub(crate) struct Gain {
    pub tuples: usize,
    /// Whether the delta of the slot was empty before, and is not now.
    pub wakes: bool,
}

impl Shard {
    pub fn new(sets: Sets) -> Shard {
        Shard { before: Padding::default(), sets, delta: None, after: Padding::default() }
    }

    #[inline(always)]
    pub fn add(&mut self, place: u32, word: Word) -> Gain {
        let added = self.sets.add(place, word);
        if added.mask() == 0 {
            return Gain::default();
        }
        Gain { tuples: added.mask().count_ones() as usize, wakes: self.announce(place, &[added]) }
    }

    #[inline(always)]
    pub fn union(&mut self, place: u32, set: Set) -> Gain {
        match *set.words() {
            [word] => self.add(place, word),
            _ => self.add_set(place, set),
        }
    }

    #[inline(never)]
    fn add_set(&mut self, place: u32, set: Set) -> Gain {
        vectorised(
            #[inline(always)]
            || self.add_words(place, set),
        )
    }

    #[inline(always)]
    fn add_words(&mut self, place: u32, set: Set) -> Gain {
        let mut gain = Gain::default();
        let Some(delta) = &mut self.delta else {
            self.sets.union(place, set, |new| gain.tuples += new.mask().count_ones() as usize);
            return gain;
        };
        if delta.added.len() <= set.words().len() {
            delta.added.resize(set.words().len() + 32, 0);
        }
        let added = &mut delta.added[..];
        let mut len = 0;
        self.sets.union(place, set, |new| {
            added[len] = new;
            len += usize::from(new.mask() != 0);
        });
        added[..len].iter().for_each(|new| gain.tuples += new.mask().count_ones() as usize);
        gain.wakes = len > 0 && delta.words.extend(place, &added[..len]);
        gain
    }

    /// Makes `id` the only member of a set that has at most one, and says whether that wakes its slot.
    #[inline]
    pub fn replace(&mut self, place: u32, id: u32) -> bool {
        self.sets.replace(place, id);
        let was_waiting = !self.delta_words(place).is_empty();
        self.clear_delta(place);
        self.announce(place, &[word_of(id)]) && !was_waiting
    }

    /// Adds words to a place's delta, if one is kept, and says whether that wakes its slot.
    #[inline(always)]
    pub fn announce(&mut self, place: u32, words: &[Word]) -> bool {
        self.delta.as_mut().is_some_and(|delta| delta.words.extend(place, words))
    }

    #[inline(always)]
    pub fn delta_words(&self, place: u32) -> &[Word] {
        self.delta.as_ref().map_or(&[], |delta| delta.words.get(place))
    }

    #[inline(always)]
    pub fn clear_delta(&mut self, place: u32) {
        if let Some(delta) = &mut self.delta {
            delta.words.clear(place);
        }
    }

    #[cfg(feature = "threads")]
    #[inline(always)]
    pub fn prefetch_place(&self, place: u32) {
        self.sets.prefetch_slot(place);
        self.delta.iter().for_each(|delta| delta.words.prefetch_slot(place));
    }

    pub fn track(&mut self) {
        self.delta = Some(Box::new(Delta { words: Lists::new(self.sets.count()), added: Vec::new() }));
    }

    pub fn is_tracked(&self) -> bool {
        self.delta.is_some()
    }

    pub fn claim_pages(&mut self) {
        self.sets.claim_pages();
        self.delta.iter_mut().for_each(|delta| delta.words.claim_pages());
    }

    pub fn settle(&mut self) {
        self.delta = None;
    }

    pub fn bytes(&self) -> usize {
        self.sets.bytes() + self.delta.as_ref().map_or(0, |delta| delta.words.bytes())
    }
}

/// How slots are dealt out to `1 << self.0` shards.
#[derive(Clone, Copy, Default)]
pub(crate) struct ShardMap(u32);

impl ShardMap {
    pub fn among(threads: usize) -> ShardMap {
        ShardMap(threads.next_power_of_two().trailing_zeros())
    }

    #[inline(always)]
    pub fn shards(self) -> usize {
        1 << self.0
    }

    /// The shard of a slot, and its place there.
    #[inline(always)]
    pub fn locate(self, slot: u32) -> (usize, u32) {
        let run = slot / RUN;
        (run as usize & (self.shards() - 1), (run >> self.0) * RUN + slot % RUN)
    }

    /// The places that each shard needs for so many slots.
    fn places(self, slots: usize) -> usize {
        if self.0 == 0 { slots } else { slots.div_ceil((RUN as usize) << self.0) * RUN as usize }
    }
}

/// The first shard is held inline, so that a relation with only one pays a single test for the others.
#[derive(Default)]
pub(crate) struct Shards {
    pub first: Shard,
    others: Vec<Shard>,
    pub shard_map: ShardMap,
}

impl Shards {
    /// Empty sets for `slots` slots, of ids below `universe` or of any codes.
    pub fn new(slots: usize, universe: Option<usize>, shard_map: ShardMap) -> Shards {
        let shard = || Shard::new(Sets::new(shard_map.places(slots), universe));
        Shards { first: shard(), others: (1..shard_map.shards()).map(|_| shard()).collect(), shard_map }
    }

    #[inline(always)]
    pub fn is_one(&self) -> bool {
        !cfg!(feature = "threads") || self.shard_map.0 == 0
    }

    #[inline(always)]
    pub fn of(&self, slot: u32) -> (&Shard, u32) {
        if self.is_one() {
            return (&self.first, slot);
        }
        let (shard_number, place) = self.shard_map.locate(slot);
        (self.others.get(shard_number.wrapping_sub(1)).unwrap_or(&self.first), place)
    }

    #[inline(always)]
    pub fn of_mut(&mut self, slot: u32) -> (&mut Shard, u32) {
        if self.is_one() {
            return (&mut self.first, slot);
        }
        let (shard_number, place) = self.shard_map.locate(slot);
        (self.others.get_mut(shard_number.wrapping_sub(1)).unwrap_or(&mut self.first), place)
    }

    pub fn iter(&self) -> impl Iterator<Item = &Shard> {
        [&self.first].into_iter().chain(&self.others)
    }

    pub fn iter_mut(&mut self) -> impl Iterator<Item = &mut Shard> {
        [&mut self.first].into_iter().chain(&mut self.others)
    }
}
