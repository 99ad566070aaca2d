//! The loops that add words to each form of set.
//!
//! Each passes the bits that are new to `added`, which may also get empty words, and returns how many of `words` it
//! took before the set was full.

use crate::sets::set::{Bits, CHUNK, Word, home, mask_in_bitmap};

/// Merges `new` into `old`, which is empty or of the same block, and returns what it lacked.
#[inline(always)]
pub fn merge(old: &mut Word, new: Word) -> Word {
    let lacked = new & !u64::from(old.mask());
    *old |= new;
    lacked
}

#[inline(always)]
pub fn union_inline(inline: &mut Word, words: &[Word], added: &mut impl FnMut(Word)) -> usize {
    for (taken, &new) in words.iter().enumerate().filter(|(_, new)| new.mask() != 0) {
        if *inline != 0 && inline.block() != new.block() {
            return taken;
        }
        added(merge(inline, new));
    }
    words.len()
}

#[inline(always)]
pub fn union_list(list: &mut [Word], used: &mut usize, words: &[Word], added: &mut impl FnMut(Word)) -> usize {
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
pub fn union_table(
    table: &mut [Word],
    salt: u32,
    used: &mut usize,
    words: &[Word],
    added: &mut impl FnMut(Word),
) -> usize {
    let room = table.len() / 4 * 3;
    for (taken, &new) in words.iter().enumerate().filter(|(_, new)| new.mask() != 0) {
        let mut at = home(new.block(), salt, table.len());
        while table[at] != 0 && table[at].block() != new.block() {
            at = (at + 1) & (table.len() - 1);
        }
        *used += usize::from(table[at] == 0);
        if *used > room {
            *used = room;
            return taken;
        }
        added(merge(&mut table[at], new));
    }
    words.len()
}

/// Most unions of large sets add nothing, so words are first tested a chunk at a time.
#[inline(always)]
pub fn union_bitmap(
    bitmap: &mut [Word],
    first: u32,
    words: &[Word],
    are_consecutive: bool,
    added: &mut impl FnMut(Word),
) -> usize {
    let mut taken = 0;
    while let Some(chunk) = words[taken..].first_chunk::<CHUNK>() {
        let at = chunk[0].block().wrapping_sub(first) as usize;
        if let Some(facing) = bitmap.get_mut(at..).filter(|facing| are_consecutive && facing.len() >= CHUNK) {
            for (old, new) in facing.as_chunks_mut::<CHUNK>().0.iter_mut().zip(words[taken..].as_chunks::<CHUNK>().0) {
                if (0..CHUNK).fold(0, |lacked, position| lacked | new[position] & !old[position]) != 0 {
                    old.iter_mut().zip(new).for_each(|(old, &new)| added(merge(old, new)));
                }
                taken += CHUNK;
            }
            continue;
        }
        if chunk.iter().fold(0, |lacked, new| lacked | new.mask() & !mask_in_bitmap(bitmap, first, new.block())) != 0 {
            let fitted = scatter(bitmap, first, chunk, added);
            if fitted < CHUNK {
                return taken + fitted;
            }
        }
        taken += CHUNK;
    }
    taken + scatter(bitmap, first, &words[taken..], added)
}

#[inline(always)]
fn scatter(bitmap: &mut [Word], first: u32, words: &[Word], added: &mut impl FnMut(Word)) -> usize {
    for (taken, &new) in words.iter().enumerate() {
        match bitmap.get_mut(new.block().wrapping_sub(first) as usize) {
            Some(old) => added(merge(old, new)),
            None if new.mask() != 0 => return taken,
            None => {}
        }
    }
    words.len()
}

/// The same for a bitmap of the whole domain, which no word can miss.
#[inline(always)]
pub fn union_whole(bitmap: &mut [Word], words: &[Word], added: &mut impl FnMut(Word)) {
    let (chunks, rest) = words.as_chunks::<CHUNK>();
    for chunk in chunks {
        if chunk.iter().fold(0, |lacked, &new| lacked | new & !bitmap[new.block() as usize]) != 0 {
            chunk.iter().for_each(|&new| added(merge(&mut bitmap[new.block() as usize], new)));
        }
    }
    rest.iter().for_each(|&new| added(merge(&mut bitmap[new.block() as usize], new)));
}
