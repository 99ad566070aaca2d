//! Many growing sets of ids, eight bytes each while they fit in one word.
//!
//! A set grows from that inline word, through a short list, to a hash table of words or, where its blocks lie close
//! together, a bitmap over their range. All but the inline words live in one arena.

use crate::sets::arena::{Arena, claim_pages, zeros};
use crate::sets::set::{Bits, CHUNK, Form, Set, Word, home, word, word_of};
use crate::sets::unions::{merge, union_bitmap, union_inline, union_list, union_table, union_whole};

/// Marks a slot that points into the arena. Blocks need only 27 bits, so no word has it.
const SPILLED: u64 = 1 << 63;
const BITMAP: u64 = 1 << 62;
/// Lists have up to `1 << LIST_CLASS` words: one cache line.
const LIST_CLASS: u32 = 3;

/// Where a set's words are in the arena: `1 << class` of them from `offset`, or as many as its domain has blocks.
#[derive(Clone, Copy)]
struct Spill {
    offset: usize,
    class: u32,
    is_bitmap: bool,
    /// The words in use, or for a bitmap the chunks before its first block.
    detail: usize,
}

impl Spill {
    #[inline(always)]
    fn unpack(slot: u64) -> Spill {
        Spill {
            offset: slot as u32 as usize,
            class: (slot >> 57) as u32 & 31,
            is_bitmap: slot & BITMAP != 0,
            detail: (slot >> 32) as usize & 0x1FF_FFFF,
        }
    }

    #[inline(always)]
    fn pack(self) -> u64 {
        let form = SPILLED | if self.is_bitmap { BITMAP } else { 0 };
        form | u64::from(self.class) << 57 | (self.detail as u64) << 32 | self.offset as u64
    }

    #[inline(always)]
    fn first(self) -> u32 {
        (self.detail * CHUNK) as u32
    }

    /// The number of its words in a domain of so many `blocks`, and how they are arranged.
    #[inline(always)]
    fn view(self, blocks: usize) -> (usize, Form) {
        match self.class {
            class if self.is_bitmap => (blocks.min(1 << class), Form::Bitmap { first: self.first() }),
            ..=LIST_CLASS => (self.detail, Form::List),
            class => (1 << class, Form::Table { salt: self.offset as u32 }),
        }
    }
}

/// How many words a list or table of this class takes before it grows.
#[inline(always)]
fn room(class: u32) -> usize {
    if class <= LIST_CLASS { 1 << class } else { 3 << (class - 2) }
}

/// The blocks that a bitmap over so many ids has.
pub(crate) fn blocks_of(ids: usize) -> usize {
    ids.div_ceil(32).next_multiple_of(CHUNK)
}

#[derive(Clone, Default)]
pub(crate) struct Sets {
    slots: Vec<u64>,
    arena: Arena<Word>,
    /// The number of blocks in the domain, rounded up to whole chunks.
    blocks: usize,
    /// The capacity from which a set is a bitmap over the whole domain.
    bitmap_from: usize,
}

impl Sets {
    /// `count` empty sets of ids below `universe`, or of any codes.
    pub fn new(count: usize, universe: Option<usize>) -> Sets {
        let blocks = universe.map_or(1 << 27, blocks_of);
        // A lone set is probed often and its size hardly matters, so it becomes a bitmap early.
        let bitmap_from = if count == 1 && universe.is_some() { blocks / 32 } else { blocks / 2 };
        Sets { slots: zeros(count), arena: Arena::default(), blocks, bitmap_from }
    }

    #[inline]
    pub fn count(&self) -> usize {
        self.slots.len()
    }

    #[inline]
    pub fn push_empty(&mut self) {
        if self.slots.capacity() == 0 {
            self.slots.reserve(32);
        }
        self.slots.push(0);
    }

    pub fn claim_pages(&mut self) {
        claim_pages(&mut self.slots);
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.slots[..]) + self.arena.bytes()
    }

    /// The set in `slot`, which is empty if there is no such slot.
    #[inline(always)]
    pub fn get(&self, slot: u32) -> Set<'_> {
        match self.slots.get(slot as usize) {
            None | Some(0) => Set::default(),
            Some(inline) if inline & SPILLED == 0 => Set::list(std::slice::from_ref(inline)),
            Some(&spilled) => {
                let spill = Spill::unpack(spilled);
                let (len, form) = spill.view(self.blocks);
                Set { words: &self.arena.items[spill.offset..spill.offset + len], form }
            }
        }
    }

    #[inline(always)]
    pub fn prefetch_slot(&self, slot: u32) {
        crate::prefetch::prefetch(&self.slots, slot as usize);
    }

    /// Makes `id` the only member of a set that has at most one.
    #[inline]
    pub fn replace(&mut self, slot: u32, id: u32) {
        self.slots[slot as usize] = word_of(id);
    }

    /// Adds the words of `set` to a set and passes the bits of them that are new to `added`, which may also get empty
    /// words.
    #[inline(always)]
    pub fn union(&mut self, slot: u32, set: Set, mut added: impl FnMut(Word)) {
        let mut words = set.words;
        loop {
            let state = &mut self.slots[slot as usize];
            let taken = if *state & SPILLED == 0 {
                union_inline(state, words, &mut added)
            } else {
                let mut spill = Spill::unpack(*state);
                let items = &mut self.arena.items[spill.offset..];
                let taken = match spill.class {
                    class if spill.is_bitmap => {
                        let bitmap = &mut items[..self.blocks.min(1 << class)];
                        if bitmap.len() == self.blocks && !set.is_bitmap() {
                            return union_whole(bitmap, words, &mut added);
                        }
                        union_bitmap(bitmap, spill.first(), words, set.is_bitmap(), &mut added)
                    }
                    class @ ..=LIST_CLASS => union_list(&mut items[..1 << class], &mut spill.detail, words, &mut added),
                    class => {
                        union_table(&mut items[..1 << class], spill.offset as u32, &mut spill.detail, words, &mut added)
                    }
                };
                // A store would take the slot's cache line from other cores.
                if *state != spill.pack() {
                    *state = spill.pack();
                }
                taken
            };
            words = &words[taken..];
            if words.is_empty() {
                return;
            }
            self.grow(slot, words);
        }
    }

    /// Adds one word, and returns the bits of it that are new.
    #[inline(always)]
    pub fn add(&mut self, slot: u32, word: Word) -> Word {
        let state = &mut self.slots[slot as usize];
        if *state == 0 || state.block() == word.block() { merge(state, word) } else { self.add_spilled(slot, word) }
    }

    fn add_spilled(&mut self, slot: u32, word: Word) -> Word {
        let state = self.slots[slot as usize];
        if state & BITMAP != 0 {
            let spill = Spill::unpack(state);
            let at = word.block().wrapping_sub(spill.first()) as usize;
            if at < 1 << spill.class {
                return merge(&mut self.arena.items[spill.offset + at], word);
            }
        }
        let mut added = 0;
        self.union(slot, Set::list(&[word]), |new| added = new);
        added
    }

    /// Moves a set that cannot take the first of `coming` to a place that can, and is no smaller than all will need.
    #[inline(never)]
    fn grow(&mut self, slot: u32, coming: &[Word]) {
        let state = self.slots[slot as usize];
        let old = (state & SPILLED != 0).then(|| Spill::unpack(state));
        let held = Extent::of(self.get(slot).words);
        let coming = Extent::of(coming);
        let needed = if old.is_some() { coming.words.max(held.words + 1) } else { coming.words + 1 };
        let new = self.allocate(needed, held.least.min(coming.least), held.most.max(coming.most), held.words);
        let items = &mut self.arena.items[..];
        match old {
            None => place(items, new, 0, state),
            Some(old) => {
                let mut position = 0;
                for at in old.offset..old.offset + old.view(self.blocks).0 {
                    let moved = items[at];
                    if moved.mask() != 0 {
                        place(items, new, position, moved);
                        position += 1;
                    }
                }
                self.arena.release(old.offset, old.class);
            }
        }
        self.slots[slot as usize] = new.pack();
    }

    /// An empty place for `needed` words whose blocks run from `least` to `most`, of which `used` are about to move in.
    fn allocate(&mut self, needed: usize, least: u32, most: u32, used: usize) -> Spill {
        let mut class = needed.next_power_of_two().trailing_zeros();
        class += u32::from(room(class) < needed);
        let from = least as usize / CHUNK;
        let to = most as usize / CHUNK + 1;
        let span = ((to - from) * CHUNK).next_power_of_two();
        let is_dense = span <= if class > LIST_CLASS { 2 << class } else { 1 << class };
        if !is_dense && 1 << class < self.bitmap_from {
            let offset = self.arena.allocate(class);
            if class > LIST_CLASS {
                self.arena.items[offset..][..1 << class].fill(0);
            }
            return Spill { offset, class, is_bitmap: false, detail: used };
        }
        let is_whole = !is_dense || span >= self.blocks;
        let len = if is_whole { self.blocks } else { span };
        let class = len.next_power_of_two().trailing_zeros();
        // A bitmap of the whole domain never moves again. Any other has its spare blocks on both sides.
        let offset = if is_whole { self.arena.append(len) } else { self.arena.allocate(class) };
        let detail = from.saturating_sub((len / CHUNK - (to - from)) / 2).min((self.blocks - len) / CHUNK);
        let spill = Spill { offset, class, is_bitmap: true, detail };
        self.arena.items[offset..][..len]
            .iter_mut()
            .zip(spill.first()..)
            .for_each(|(item, block)| *item = word(block, 0));
        spill
    }
}

/// How many of some words are not empty, and the range of their blocks.
struct Extent {
    words: usize,
    least: u32,
    most: u32,
}

impl Extent {
    fn of(words: &[Word]) -> Extent {
        let mut extent = Extent { words: 0, least: u32::MAX, most: 0 };
        for word in words {
            let is_empty = u32::from(word.mask() == 0).wrapping_neg();
            extent.words += usize::from(word.mask() != 0);
            extent.least = extent.least.min(word.block() | is_empty);
            extent.most = extent.most.max(word.block() & !is_empty);
        }
        extent
    }
}

/// Puts the word at `position` of a set that is moving into its new place.
#[inline(always)]
fn place(items: &mut [Word], to: Spill, position: usize, moved: Word) {
    let at = match to.class {
        _ if to.is_bitmap => (moved.block() - to.first()) as usize,
        ..=LIST_CLASS => position,
        _ => {
            let len = 1 << to.class;
            let mut at = home(moved.block(), to.offset as u32, len);
            while items[to.offset + at] != 0 {
                at = (at + 1) & (len - 1);
            }
            at
        }
    };
    items[to.offset + at] = moved;
}
