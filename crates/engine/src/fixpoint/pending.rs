//! The deltas of a stratum that may have new tuples, or its equations that have work to do.
//!
//! A recursion may have thousands of relations, of which a pass changes few. Passes visit only those.

/// A bit for each, by its number.
pub(super) struct Pending(Vec<u64>);

impl Pending {
    /// None of so many.
    pub fn new(count: usize) -> Pending {
        Pending(vec![0; count.div_ceil(64)])
    }

    pub fn is_empty(&self) -> bool {
        self.0.iter().all(|&word| word == 0)
    }

    #[inline]
    pub fn insert(&mut self, number: usize) {
        self.0[number / 64] |= 1 << (number % 64);
    }

    #[inline]
    pub fn remove(&mut self, number: usize) {
        self.0[number / 64] &= !(1 << (number % 64));
    }

    /// The least from `start` on.
    #[inline]
    pub fn first_from(&self, start: usize) -> Option<usize> {
        let mut place = start / 64;
        let mut word = self.0.get(place)? & u64::MAX << (start % 64);
        while word == 0 {
            place += 1;
            word = *self.0.get(place)?;
        }
        Some(place * 64 + word.trailing_zeros() as usize)
    }
}

impl Extend<usize> for Pending {
    #[inline]
    fn extend<I: IntoIterator<Item = usize>>(&mut self, numbers: I) {
        numbers.into_iter().for_each(|number| self.insert(number));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_found_in_order_across_words() {
        let mut pending = Pending::new(256);
        pending.extend([255, 0, 63, 64, 7]);
        pending.remove(7);
        let found = std::iter::successors(pending.first_from(0), |number| pending.first_from(number + 1));
        assert_eq!(Vec::from_iter(found), [0, 63, 64, 255]);
    }
}
