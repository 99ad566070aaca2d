//! A borrowed set of ids, as words.

use std::ops::Range;

/// The words that loops over bitmaps test together, without a store.
pub(crate) const CHUNK: usize = 8;

/// Up to 32 ids at once: `32 * block + i` for every bit `i` of the mask, which is the low half.
///
/// It is a bare integer so that arrays of empty words come zeroed from the allocator, and cost nothing until touched.
pub type Word = u64;

#[inline(always)]
pub(crate) fn word(block: u32, mask: u32) -> Word {
    u64::from(block) << 32 | u64::from(mask)
}

#[inline(always)]
pub(crate) fn word_of(id: u32) -> Word {
    word(id / 32, 1 << (id % 32))
}

/// The parts of a [`Word`].
pub trait Bits: Copy {
    fn block(self) -> u32;
    fn mask(self) -> u32;

    #[inline(always)]
    fn ids(self) -> Ids {
        Ids { base: self.block().wrapping_mul(32), mask: self.mask() }
    }
}

impl Bits for Word {
    #[inline(always)]
    fn block(self) -> u32 {
        (self >> 32) as u32
    }

    #[inline(always)]
    fn mask(self) -> u32 {
        self as u32
    }
}

/// The ids of one word.
#[derive(Clone, Default)]
pub struct Ids {
    base: u32,
    mask: u32,
}

impl Iterator for Ids {
    type Item = u32;

    #[inline(always)]
    fn next(&mut self) -> Option<u32> {
        if self.mask == 0 {
            return None;
        }
        let id = self.base + self.mask.trailing_zeros();
        self.mask &= self.mask - 1;
        Some(id)
    }
}

/// How to find a block among a set's words.
#[derive(Clone, Copy, PartialEq, Default)]
pub(crate) enum Form {
    /// By looking at each. A block may have several words: gathering codes can split it.
    #[default]
    List,
    /// By linear probing from [`home`].
    Table { salt: u32 },
    /// By its distance from the `first`: there is a word for each block of a range of whole chunks.
    Bitmap { first: u32 },
}

/// Where probing for `block` starts in a table of `len` words.
///
/// Each table has its own salt: with one hash for all, copying a table into another would pile its words up.
#[inline(always)]
pub(crate) fn home(block: u32, salt: u32, len: usize) -> usize {
    ((u64::from((block ^ salt).wrapping_mul(0x9E37_79B1)) * len as u64) >> 32) as usize
}

/// The mask of `block` in a bitmap, without a branch.
#[inline(always)]
pub(crate) fn mask_in_bitmap(bitmap: &[Word], first: u32, block: u32) -> u32 {
    let word = bitmap[(block.wrapping_sub(first) as usize).min(bitmap.len() - 1)];
    word.mask() & u32::from(word.block() == block).wrapping_neg()
}

/// A view of a set. Some of its words may be empty.
#[derive(Clone, Copy, Default)]
pub struct Set<'a> {
    pub(crate) words: &'a [Word],
    pub(crate) form: Form,
}

impl<'a> Set<'a> {
    #[inline(always)]
    pub(crate) const fn list(words: &'a [Word]) -> Self {
        Set { words, form: Form::List }
    }

    #[inline(always)]
    pub(crate) fn is_bitmap(self) -> bool {
        matches!(self.form, Form::Bitmap { .. })
    }

    /// The blocks of a bitmap, and none of any other set.
    #[inline(always)]
    pub(crate) fn range(self) -> Range<usize> {
        let Form::Bitmap { first } = self.form else { return 0..0 };
        first as usize..first as usize + self.words.len()
    }

    #[inline(always)]
    pub fn words(self) -> &'a [Word] {
        self.words
    }

    pub fn ids(self) -> impl Iterator<Item = u32> + 'a {
        self.words.iter().flat_map(|word| word.ids())
    }

    /// A set without ids has no words either.
    #[inline(always)]
    pub fn is_empty(self) -> bool {
        self.words.is_empty()
    }

    #[inline(always)]
    pub fn contains(self, id: u32) -> bool {
        self.mask_of(id / 32) >> (id % 32) & 1 != 0
    }

    /// The least work of an intersection or a difference with `other`, which may leave nothing for a later step to count.
    #[inline(always)]
    pub fn work_against(self, other: Set) -> usize {
        self.words.len().min(other.words.len()) / CHUNK
    }

    /// Starts loading the words that a union with `coming` will touch first.
    #[cfg(feature = "threads")]
    #[inline(always)]
    pub(crate) fn prefetch_for(self, coming: &[Word]) {
        let load = |at: usize| crate::prefetch::prefetch(self.words, at);
        match self.form {
            Form::Table { salt } if coming.len() * 8 < self.words.len() => {
                coming.iter().take(16).for_each(|word| load(home(word.block(), salt, self.words.len())));
            }
            Form::Table { .. } => (0..self.words.len().min(256)).step_by(8).for_each(load),
            Form::Bitmap { first } => load(coming[0].block().wrapping_sub(first) as usize),
            Form::List => load(0),
        }
    }

    #[inline(always)]
    pub(crate) fn mask_of(self, block: u32) -> u32 {
        match self.form {
            Form::Bitmap { first } => mask_in_bitmap(self.words, first, block),
            Form::List => self.words.iter().filter(|word| word.block() == block).fold(0, |all, word| all | word.mask()),
            Form::Table { salt } => {
                let mut at = home(block, salt, self.words.len());
                loop {
                    let word = self.words[at];
                    if word.block() == block || word == 0 {
                        return word.mask();
                    }
                    at = (at + 1) & (self.words.len() - 1);
                }
            }
        }
    }
}
