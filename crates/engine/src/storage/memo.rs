//! Remembers an aggregate's result for each group.

use crate::Error;
use crate::meter::{Account, Meter};
use crate::storage::keys::Keys;

#[derive(Default)]
pub struct Memo {
    groups: Keys,
    results: Vec<Option<u32>>,
    account: Account,
}

impl Memo {
    /// The result for `group`, if it is known: a code, or none where the aggregate has no value.
    #[inline(never)]
    pub fn get(&self, group: &[u32]) -> Option<Option<u32>> {
        self.results.get(self.groups.find_any(group) as usize).copied()
    }

    /// Notes the result of a group that was not known.
    pub fn set(&mut self, group: &[u32], result: Option<u32>, meter: &mut Meter) -> Result<(), Error> {
        self.groups.slot_any(group);
        self.groups.make_room(meter)?;
        self.results.push(result);
        self.account.keep_up(self.groups.bytes() + size_of_val(&self.results[..]), meter)
    }
}
