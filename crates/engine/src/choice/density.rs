//! A query has no domains, so its choices start with hashed keys. Codes are often dense all the same, and once a search
//! has met many of them, an array takes little more room than the hash table and far less time.

use crate::storage::keys::Keys;

/// An array may have so many places for each key in it.
const SPARSEST: usize = 64;
const FEWEST_KEYS: usize = 64;

/// If it is time to move `keys` of one column into an array, the length of that. It looks whenever they have doubled.
pub fn array_length(keys: &Keys, dense_so_far: usize) -> Option<usize> {
    if keys.len() < FEWEST_KEYS || !keys.len().is_power_of_two() {
        return None;
    }
    let largest = (0..keys.len() as u32).map(|slot| keys.key(slot, 1)[0] as usize).max()?;
    (largest < SPARSEST * keys.len() + 2 * dense_so_far).then(|| (largest + largest / 4 + 1).next_multiple_of(64))
}
