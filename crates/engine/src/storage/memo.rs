//! Remembers an aggregate's result for each group.

use crate::Error;
use crate::meter::{Account, Meter};
use crate::storage::keys::Keys;

#[derive(Default)]
pub struct Memo {
    /// The first group and its result. A memo that is cleared for each key seldom has another.
    first_group: Vec<u32>,
    first_result: Option<Option<u32>>,
    groups: Keys,
    results: Vec<Option<u32>>,
    account: Account,
}

impl Memo {
    /// The result for `group`, if it is known: a code, or none where the aggregate has no value.
    #[inline]
    pub fn get(&self, group: &[u32]) -> Option<Option<u32>> {
        self.first_result.and_then(|_| self.find(group))
    }

    #[inline(never)]
    fn find(&self, group: &[u32]) -> Option<Option<u32>> {
        if self.first_group.iter().eq(group) {
            return self.first_result;
        }
        self.results.get(self.groups.find_any(group) as usize).copied()
    }

    /// Notes the result of a group that was not known.
    #[inline]
    pub fn set(&mut self, group: &[u32], result: Option<u32>, meter: &mut Meter) -> Result<(), Error> {
        if self.first_result.is_some() {
            return self.add(group, result, meter);
        }
        self.first_group.clear();
        self.first_group.extend_from_slice(group);
        self.first_result = Some(result);
        Ok(())
    }

    #[inline]
    pub(crate) fn clear(&mut self) {
        self.first_result = None;
        if !self.results.is_empty() {
            self.results.clear();
            self.groups = Keys::default();
        }
    }

    fn add(&mut self, group: &[u32], result: Option<u32>, meter: &mut Meter) -> Result<(), Error> {
        self.groups.slot_any(group);
        self.groups.make_room(meter)?;
        self.results.push(result);
        self.account.keep_up(self.groups.bytes() + size_of_val(&self.results[..]), meter)
    }
}
