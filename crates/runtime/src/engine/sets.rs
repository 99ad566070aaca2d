//! Many growing sets of ids, eight bytes each while they fit in one word.
//!
//! A set grows from that inline word, through a short list and a hash table of words, to a bitmap that has a word for
//! every block of the domain. All but the inline words live in one arena.

use super::arena::Arena;
use super::set::{Bits, Set, Shape, Word, home, word, word_of};

/// Marks a slot that points into the arena. Blocks need only 27 bits, so no word has it.
const SPILLED: u64 = 1 << 63;
/// Lists have up to `1 << LIST_CLASS` words: one cache line.
const LIST_CLASS: u32 = 3;
const BITMAP_CLASS: u32 = 31;
/// The words that a union into a bitmap tests together.
const CHUNK: usize = 8;

/// Where a set's words are in the arena: `1 << class` of them from `offset`, `used` of them not empty.
#[derive(Clone, Copy)]
struct Spill {
    offset: usize,
    class: u32,
    used: usize,
}

impl Spill {
    #[inline(always)]
    fn unpack(slot: u64) -> Spill {
        Spill {
            offset: slot as u32 as usize,
            class: (slot >> 58) as u32 & 31,
            used: (slot >> 32) as usize & 0x3FF_FFFF,
        }
    }

    #[inline(always)]
    fn pack(self) -> u64 {
        SPILLED | u64::from(self.class) << 58 | (self.used as u64) << 32 | self.offset as u64
    }
}

/// How many words a list or table of this class takes before it grows.
#[inline(always)]
fn room(class: u32) -> usize {
    if class <= LIST_CLASS { 1 << class } else { 3 << (class - 2) }
}

#[derive(Clone, Default)]
pub(super) struct Sets {
    slots: Vec<u64>,
    arena: Arena<Word>,
    /// The number of blocks in the domain.
    blocks: usize,
    /// The capacity from which a set is a bitmap.
    bitmap_from: usize,
}

impl Sets {
    /// `count` empty sets of ids below `universe`, or of any codes.
    pub fn new(count: usize, universe: Option<usize>) -> Sets {
        let blocks = universe.map_or(1 << 27, |ids| ids.div_ceil(32));
        // A lone set is probed often and its size hardly matters, so it becomes a bitmap early.
        let bitmap_from = if count == 1 && universe.is_some() { blocks / 32 } else { blocks / 2 };
        Sets { slots: vec![0; count], arena: Arena::default(), blocks, bitmap_from }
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
                let Spill { offset, class, used } = Spill::unpack(spilled);
                let (len, shape) = match class {
                    ..=LIST_CLASS => (used, Shape::List),
                    BITMAP_CLASS => (self.blocks, Shape::Bitmap),
                    _ => (1 << class, Shape::Table { salt: offset as u32 }),
                };
                Set { words: &self.arena.items[offset..offset + len], shape }
            }
        }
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
                if spill.class == BITMAP_CLASS {
                    return union_bitmap(&mut items[..self.blocks], set, &mut added);
                }
                let items = &mut items[..1 << spill.class];
                let taken = match spill.class {
                    ..=LIST_CLASS => union_list(items, &mut spill.used, words, &mut added),
                    _ => union_table(items, &mut spill, words, &mut added),
                };
                *state = spill.pack();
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
        let mut added = 0;
        self.union(slot, Set::list(&[word]), |new| added = new);
        added
    }

    /// Moves a full set to a place that is larger, and no smaller than `coming` will need.
    #[inline(never)]
    fn grow(&mut self, slot: u32, coming: &[Word]) {
        let state = self.slots[slot as usize];
        let old = (state & SPILLED != 0).then(|| Spill::unpack(state));
        let used = old.map_or(1, |old| old.used);
        let coming = coming.iter().filter(|word| word.mask() != 0).count();
        let needed = if old.is_some() { coming.max(used + 1) } else { coming + 1 };
        let mut class = needed.next_power_of_two().trailing_zeros();
        class += u32::from(room(class) < needed);

        let mut new = if 1 << class >= self.bitmap_from {
            let offset = self.arena.append(self.blocks);
            self.arena.items[offset..].iter_mut().zip(0..).for_each(|(item, block)| *item = word(block, 0));
            Spill { offset, class: BITMAP_CLASS, used: 0 }
        } else {
            Spill { offset: self.arena.allocate(class), class, used }
        };
        let items = &mut self.arena.items[..];
        if (LIST_CLASS + 1..BITMAP_CLASS).contains(&new.class) {
            items[new.offset..][..1 << class].fill(0);
        }
        match old {
            None => place(items, new, 0, state),
            Some(old) => {
                let len = if old.class <= LIST_CLASS { old.used } else { 1 << old.class };
                for i in 0..len {
                    let moved = items[old.offset + i];
                    if moved != 0 {
                        place(items, new, i, moved);
                    }
                }
                self.arena.release(old.offset, old.class);
            }
        }
        new.used = if new.class == BITMAP_CLASS { 0 } else { used };
        self.slots[slot as usize] = new.pack();
    }
}

/// Puts the `nth` word of a set that is moving into its new place.
#[inline(always)]
fn place(items: &mut [Word], to: Spill, nth: usize, moved: Word) {
    let at = match to.class {
        ..=LIST_CLASS => nth,
        BITMAP_CLASS => moved.block() as usize,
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

/// Merges `new` into `old`, which is empty or of the same block, and returns what it lacked.
#[inline(always)]
fn merge(old: &mut Word, new: Word) -> Word {
    let lacked = new & !u64::from(old.mask());
    *old |= new;
    lacked
}

// Each of the following returns how many of `words` it took before the set was full.

#[inline(always)]
fn union_inline(inline: &mut Word, words: &[Word], added: &mut impl FnMut(Word)) -> usize {
    for (taken, &new) in words.iter().enumerate().filter(|(_, new)| new.mask() != 0) {
        if *inline != 0 && inline.block() != new.block() {
            return taken;
        }
        added(merge(inline, new));
    }
    words.len()
}

#[inline(always)]
fn union_list(list: &mut [Word], used: &mut usize, words: &[Word], added: &mut impl FnMut(Word)) -> usize {
    for (taken, &new) in words.iter().enumerate().filter(|(_, new)| new.mask() != 0) {
        if let Some(old) = list[..*used].iter_mut().find(|old| old.block() == new.block()) {
            added(merge(old, new));
        } else if let Some(free) = list.get_mut(*used) {
            *free = new;
            *used += 1;
            added(new);
        } else {
            return taken;
        }
    }
    words.len()
}

#[inline(always)]
fn union_table(table: &mut [Word], spill: &mut Spill, words: &[Word], added: &mut impl FnMut(Word)) -> usize {
    let room = room(spill.class);
    for (taken, &new) in words.iter().enumerate().filter(|(_, new)| new.mask() != 0) {
        let mut at = home(new.block(), spill.offset as u32, table.len());
        while table[at] != 0 && table[at].block() != new.block() {
            at = (at + 1) & (table.len() - 1);
        }
        spill.used += usize::from(table[at] == 0);
        if spill.used > room {
            spill.used = room;
            return taken;
        }
        added(merge(&mut table[at], new));
    }
    words.len()
}

/// Most unions of large sets add nothing, so words are first tested a few at a time, without a store.
#[inline(always)]
fn union_bitmap(bitmap: &mut [Word], set: Set, added: &mut impl FnMut(Word)) {
    let (chunks, rest) = set.words.as_chunks::<CHUNK>();
    if set.shape == Shape::Bitmap {
        for (old, new) in bitmap.as_chunks_mut::<CHUNK>().0.iter_mut().zip(chunks) {
            if (0..CHUNK).fold(0, |lacked, nth| lacked | new[nth] & !old[nth]) != 0 {
                old.iter_mut().zip(new).for_each(|(old, &new)| added(merge(old, new)));
            }
        }
    } else {
        for chunk in chunks {
            if chunk.iter().fold(0, |lacked, &new| lacked | new & !bitmap[new.block() as usize]) != 0 {
                chunk.iter().for_each(|&new| added(merge(&mut bitmap[new.block() as usize], new)));
            }
        }
    }
    for &new in rest {
        added(merge(&mut bitmap[new.block() as usize], new));
    }
}
