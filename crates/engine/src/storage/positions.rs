//! Finds a row that is to be removed from a long list of an index, such as that of one tenant or one kind.

use crate::storage::keys::Keys;

/// A shorter list is always searched.
pub(super) const LONG_LIST: usize = 256;

/// Hashing a list costs about as much as searching all of it so many times.
const SEARCHES_BEFORE_HASHING: usize = 16;

#[derive(Clone, Default)]
pub(super) struct Positions {
    /// The rows that searches have passed over.
    passed: usize,
    /// Each row that the list has had since it was hashed, and by its slot there its last position.
    hashed: Option<(Keys, Vec<u32>)>,
}

impl Positions {
    /// The position of a `row` that is in the `list`.
    pub fn find(&mut self, list: &[u32], row: &[u32]) -> Option<usize> {
        let rows = list.chunks_exact(row.len());
        if self.hashed.is_none() && self.passed > SEARCHES_BEFORE_HASHING * rows.len() {
            self.hashed = Some(Default::default());
            rows.clone().enumerate().for_each(|(position, row)| self.note(row, position));
        }
        if let Some((keys, positions)) = &self.hashed {
            return positions.get(keys.find(row) as usize).map(|&position| position as usize);
        }
        search(list, row).inspect(|position| self.passed += rows.len() - position)
    }

    pub fn note(&mut self, row: &[u32], position: usize) {
        let Some((keys, positions)) = &mut self.hashed else { return };
        let slot = keys.slot(row) as usize;
        positions.resize(keys.len(), 0);
        positions[slot] = position as u32;
    }
}

/// It starts at the newest row.
pub(super) fn search(list: &[u32], row: &[u32]) -> Option<usize> {
    list.chunks_exact(row.len()).rposition(|other| other == row)
}
