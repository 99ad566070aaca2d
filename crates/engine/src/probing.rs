//! Open addressing, for the keys of relations and the values of dictionaries.
//!
//! An entry is a hash in its high half and a number plus one in its low half, or zero where the place is free. A table's
//! length is a power of two.

use crate::Error;

/// Where probing for `hash` starts in a table of `len` entries. It keeps the order of hashes.
#[inline(always)]
pub fn home(hash: u32, len: usize) -> usize {
    ((u64::from(hash) * len as u64) >> 32) as usize
}

#[inline(always)]
pub fn entry(hash: u32, number: u32) -> u64 {
    u64::from(hash) << 32 | u64::from(number + 1)
}

#[inline(always)]
pub fn hash_of(entry: u64) -> u32 {
    (entry >> 32) as u32
}

#[inline(always)]
pub fn number_of(entry: u64) -> u32 {
    entry as u32 - 1
}

#[inline]
pub fn place(table: &mut [u64], entry: u64) {
    let mut at = home(hash_of(entry), table.len());
    while table[at] != 0 {
        at = (at + 1) & (table.len() - 1);
    }
    table[at] = entry;
}

/// From this length on, growing a table takes tens of milliseconds.
pub const LARGE: usize = if cfg!(test) { 1 << 12 } else { 1 << 22 };
/// The places between two calls of a [`Check`].
pub const STRETCH: usize = LARGE / 8;

/// Says whether to stop.
pub type Check<'a> = &'a dyn Fn() -> Result<(), Error>;

#[inline(always)]
pub fn is_full(entries: usize, len: usize) -> bool {
    entries * 8 >= len * 5
}

/// Whether a table is large and will soon be full. Those who can be stopped grow it now, while they have a [`Check`].
#[inline(always)]
pub fn is_due(entries: usize, len: usize) -> bool {
    len >= LARGE && is_full(entries + len / 64, len)
}

/// Spreads a table over `len` places where it is, which takes half the fresh memory of moving to a new one. If it is
/// stopped, entries are lost.
///
/// Entries move up, the last first. The few that would land among those still to move wait until the end.
pub fn grow(table: &mut Vec<u64>, len: usize, check: Check) -> Result<(), Error> {
    let old_len = table.len();
    let mut waiting = Vec::new();
    table.reserve_exact(len - old_len);
    while table.len() < len {
        table.resize(len.min(table.len() + STRETCH), 0);
        check()?;
    }
    for start in (0..old_len).step_by(STRETCH).rev() {
        for from in (start..old_len.min(start + STRETCH)).rev() {
            let entry = std::mem::take(&mut table[from]);
            if entry != 0 {
                let at = home(hash_of(entry), len);
                match table[at..].iter_mut().find(|other| **other == 0).filter(|_| at >= from) {
                    Some(free) => *free = entry,
                    None => waiting.push(entry),
                }
            }
        }
        check()?;
    }
    waiting.into_iter().for_each(|entry| place(table, entry));
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn entries_that_crowd_at_either_end_are_found_after_growing() {
        let hashes = (0..24_u32).map(|number| [number, u32::MAX - number, number << 27][number as usize % 3]);
        let entries = Vec::from_iter(hashes.zip(0..).map(|(hash, number)| entry(hash, number)));
        let mut table = vec![0; 32];
        entries.iter().for_each(|&entry| place(&mut table, entry));
        for len in [64, 256] {
            grow(&mut table, len, &|| Ok(())).unwrap();
            let probed = |entry| table.iter().cycle().skip(home(hash_of(entry), len)).take_while(|other| **other != 0);
            assert!(entries.iter().all(|&entry| probed(entry).any(|&other| other == entry)));
            assert_eq!(table.iter().filter(|&&entry| entry != 0).count(), entries.len());
        }
    }
}
