//! Space for the sets that a rule makes on its way to the head.

use crate::sets::arena::zeros;
use crate::sets::by_slot::blocks_of;
use crate::sets::set::{Bits, CHUNK, Form, Set, Word, mask_in_bitmap, word, word_of};
use crate::sets::vector::vectorised;
use crate::threads::Padding;
use std::ops::Range;

/// A set that touches more than one block in this many of its range becomes a bitmap.
const BITMAP_SHARE: usize = 3;
/// Unless one set of an intersection has more than this many times the other's words, marking its blocks in an array,
/// which takes no branch, is quicker than probing it.
const MARKED_SHARE: usize = 4;

/// Holds one temporary set. Gathering into it drops duplicates before a later atom multiplies them.
#[derive(Default)]
#[repr(C)]
pub struct Scratch {
    before: Padding,
    /// The set is the first `len` of these. While gathering into `masks`, they hold only the blocks touched.
    words: Vec<Word>,
    len: usize,
    form: Form,
    /// While gathering: the blocks that bitmaps have covered, which need not be among those touched.
    flooded: Range<usize>,
    /// Over a numbered domain: the mask gathered for each block, all zero between uses.
    masks: Vec<u32>,
    /// Over codes: for each hash of a block, where in `words` it was last put. A collision lets a duplicate through,
    /// which costs a little work and changes no result.
    recent: Vec<u32>,
    after: Padding,
}

impl Scratch {
    /// Space for sets of ids below `universe`, or of any codes.
    #[inline(never)]
    pub fn new(universe: Option<usize>) -> Scratch {
        let blocks = universe.map_or(0, blocks_of);
        Scratch { words: zeros(blocks + usize::from(blocks > 0)), masks: zeros(blocks), ..Scratch::default() }
    }

    /// Makes sure that earlier uses have no bearing on later ones.
    #[cfg(feature = "threads")]
    pub(crate) fn forget(&mut self) {
        if self.masks.is_empty() {
            *self = Scratch::default();
        }
    }

    /// Starts gathering.
    #[inline(always)]
    pub fn start(&mut self) {
        (self.len, self.form) = (0, Form::List);
    }

    #[inline(always)]
    pub fn add(&mut self, id: u32) {
        match self.masks.get_mut(id as usize / 32) {
            Some(mask) => {
                self.words[self.len] = word(id / 32, 0);
                self.len += usize::from(*mask == 0);
                *mask |= 1 << (id % 32);
            }
            None => self.add_hashed(word_of(id)),
        }
    }

    pub fn add_set(&mut self, set: Set) {
        if self.masks.is_empty() {
            return set.words.iter().filter(|new| new.mask() != 0).for_each(|&new| self.add_hashed(new));
        }
        if set.is_bitmap() && self.floods(set.range()) {
            return vectorised(
                #[inline(always)]
                || self.masks[set.range()].iter_mut().zip(set.words).for_each(|(mask, new)| *mask |= new.mask()),
            );
        }
        let masks = &mut self.masks[..];
        let touched = &mut self.words[..];
        let mut len = self.len;
        for &new in set.words {
            let mask = &mut masks[new.block() as usize];
            touched[len] = new;
            len += usize::from((*mask == 0) & (new.mask() != 0));
            *mask |= new.mask();
        }
        self.len = len;
    }

    /// Extends the flooded blocks to `blocks`, unless these are far from them.
    #[inline]
    fn floods(&mut self, blocks: Range<usize>) -> bool {
        let both = hull(&self.flooded, &blocks);
        let is_near = both.len() <= self.flooded.len() + BITMAP_SHARE * blocks.len();
        if is_near {
            self.flooded = both;
        }
        is_near
    }

    fn add_hashed(&mut self, new: Word) {
        if self.len * 4 >= self.recent.len() {
            self.recent = vec![0; (self.len * 8).next_power_of_two().max(64)];
            self.words.resize(self.words.len().max(self.recent.len() / 4), 0);
            for (at, old) in (0..).zip(&self.words[..self.len]) {
                *recent_entry(&mut self.recent, *old) = at;
            }
        }
        let entry = recent_entry(&mut self.recent, new);
        match self.words[..self.len].get_mut(*entry as usize) {
            Some(old) if old.block() == new.block() => *old |= new,
            _ => {
                *entry = self.len as u32;
                self.words[self.len] = new;
                self.len += 1;
            }
        }
    }

    /// Ends gathering. A set that fills a good part of its range becomes a bitmap, which moves by vector instructions.
    pub fn finish(&mut self) -> Set<'_> {
        if self.masks.is_empty() {
            return self.set();
        }
        if self.len + self.flooded.len() >= CHUNK {
            return self.finish_large();
        }
        for touched in &mut self.words[..self.len] {
            *touched = word(touched.block(), std::mem::take(&mut self.masks[touched.block() as usize]));
        }
        self.set()
    }

    fn finish_large(&mut self) -> Set<'_> {
        let flooded = std::mem::take(&mut self.flooded);
        let blocks = self.words[..self.len].iter().map(|word| word.block());
        let (least, end) = blocks.fold((u32::MAX, 0), |(least, end), block| (least.min(block), end.max(block + 1)));
        let range = hull(&flooded, &(least as usize / CHUNK * CHUNK..(end as usize).next_multiple_of(CHUNK)));
        if range.len() < BITMAP_SHARE * (self.len + flooded.len()) {
            (self.len, self.form) = (range.len(), Form::Bitmap { first: range.start as u32 });
            let blocks = self.words.iter_mut().zip(&mut self.masks[range.clone()]).zip(range.start as u32..);
            vectorised(
                #[inline(always)]
                || blocks.for_each(|((out, mask), block)| *out = word(block, std::mem::take(mask))),
            );
            return self.set();
        }
        for touched in &mut self.words[..self.len] {
            *touched = word(touched.block(), std::mem::take(&mut self.masks[touched.block() as usize]));
        }
        for block in flooded {
            self.words[self.len] = word(block as u32, self.masks[block]);
            self.len += usize::from(std::mem::take(&mut self.masks[block]) != 0);
        }
        self.set()
    }

    /// Makes one set of words whose blocks may repeat, but not their ids.
    #[inline]
    pub(crate) fn merge(&mut self, words: &[Word]) {
        self.start();
        match (words, self.words.first_mut()) {
            ([only], Some(first)) => (*first, self.len) = (*only, 1),
            _ => {
                self.add_set(Set::list(words));
                self.finish();
            }
        }
    }

    /// The set that was made last.
    #[inline(always)]
    pub fn set(&self) -> Set<'_> {
        Set { words: &self.words[..self.len], form: self.form }
    }

    /// A copy of `set`, so that its relation can grow while it is read.
    pub fn copy(&mut self, set: Set) -> Set<'_> {
        if !set.is_bitmap() || self.words.len() < set.words.len() {
            return self.keep(set, |word| word.mask());
        }
        (self.len, self.form) = (set.words.len(), set.form);
        self.words[..self.len].copy_from_slice(set.words);
        self.set()
    }

    /// The ids of `set` that `stored` has too. Unless `set` is a list, the smaller of the two drives.
    pub fn intersect(&mut self, set: Set, stored: Set) -> Set<'_> {
        let swap = set.form != Form::List && stored.words.len() < set.words.len();
        let (walked, probed) = if swap { (stored, set) } else { (set, stored) };
        match probed.form {
            _ if probed.is_empty() => self.copy(probed),
            Form::Bitmap { first } => self.keep_by_bitmap(walked, probed.words, first, 0),
            _ if !self.masks.is_empty() && probed.words.len() <= MARKED_SHARE * walked.words.len() => {
                let mut masks = std::mem::take(&mut self.masks);
                probed.words.iter().for_each(|word| masks[word.block() as usize] |= word.mask());
                self.keep(walked, |word| word.mask() & masks[word.block() as usize]);
                probed.words.iter().for_each(|word| masks[word.block() as usize] = 0);
                self.masks = masks;
                self.set()
            }
            _ => {
                self.keep(walked, |word| if word.mask() == 0 { 0 } else { word.mask() & probed.mask_of(word.block()) })
            }
        }
    }

    /// The ids of `set` that `stored` lacks.
    #[inline]
    pub fn subtract<'a>(&'a mut self, set: Set<'a>, stored: Set) -> Set<'a> {
        if stored.is_empty() { set } else { self.difference(set, stored) }
    }

    fn difference(&mut self, set: Set, stored: Set) -> Set<'_> {
        match stored.form {
            Form::Bitmap { first } => self.keep_by_bitmap(set, stored.words, first, u32::MAX),
            _ => self.keep(set, |word| if word.mask() == 0 { 0 } else { word.mask() & !stored.mask_of(word.block()) }),
        }
    }

    /// The ids of `set` that are in a bitmap whose masks are first xored with `flip`.
    fn keep_by_bitmap(&mut self, set: Set, bitmap: &[Word], first: u32, flip: u32) -> Set<'_> {
        if !set.is_bitmap() {
            return self.keep(set, |word| word.mask() & (mask_in_bitmap(bitmap, first, word.block()) ^ flip));
        }
        self.make_room(set);
        let kept = &mut self.words[..];
        let mut len = 0;
        vectorised(
            #[inline(always)]
            || {
                for chunk in set.words.as_chunks::<CHUNK>().0 {
                    let facing = bitmap.get(chunk[0].block().wrapping_sub(first) as usize..);
                    let facing = facing.and_then(<[Word]>::first_chunk).unwrap_or(&[0; CHUNK]);
                    let both = |position: usize| chunk[position] & word(u32::MAX, facing[position].mask() ^ flip);
                    if (0..CHUNK).fold(0, |any, position| any | both(position)).mask() != 0 {
                        for position in 0..CHUNK {
                            kept[len] = both(position);
                            len += usize::from(both(position).mask() != 0);
                        }
                    }
                }
            },
        );
        (self.len, self.form) = (len, Form::List);
        self.set()
    }

    #[inline(always)]
    fn make_room(&mut self, set: Set) {
        if self.words.len() < set.words.len() {
            self.words.resize(set.words.len().max(16), 0);
        }
    }

    #[inline(always)]
    fn keep(&mut self, set: Set, mask: impl Fn(Word) -> u32) -> Set<'_> {
        self.make_room(set);
        let kept = &mut self.words[..];
        let mut len = 0;
        for &old in set.words {
            let mask = mask(old);
            kept[len] = word(old.block(), mask);
            len += usize::from(mask != 0);
        }
        (self.len, self.form) = (len, Form::List);
        self.set()
    }
}

/// The least range that holds both.
#[inline(always)]
fn hull(a: &Range<usize>, b: &Range<usize>) -> Range<usize> {
    match (a.is_empty(), b.is_empty()) {
        (true, _) => b.clone(),
        (_, true) => a.clone(),
        _ => a.start.min(b.start)..a.end.max(b.end),
    }
}

#[inline(always)]
fn recent_entry(recent: &mut [u32], word: Word) -> &mut u32 {
    let at = crate::sets::set::home(word.block(), 0, recent.len());
    &mut recent[at]
}
