//! Finds names that are not taken.

use super::Relation;
use std::collections::BTreeMap;

/// The names of a program's relations, as far as they have been needed. Rewrites add thousands of relations, and cannot
/// search all others for each.
#[derive(Clone, Default)]
pub struct Names {
    /// Each with the least number that may be free after it.
    taken: BTreeMap<String, usize>,
    /// How many relations have been seen.
    seen: usize,
}

impl Names {
    /// `name`, with a number after it if one of the `relations` has it.
    pub(super) fn free(&mut self, name: &str, relations: &[Relation]) -> String {
        for relation in relations.iter().skip(self.seen) {
            self.taken.entry(relation.name.clone()).or_insert(FIRST_SUFFIX);
        }
        self.seen = relations.len();
        let Some(&least) = self.taken.get(name) else { return name.into() };
        let (suffix, free) = numbered(name, least, |name| self.taken.contains_key(name));
        self.taken.insert(name.into(), suffix);
        free
    }

    /// The names of the relations that are dropped stay taken, which only skips some numbers.
    pub(super) fn truncate(&mut self, count: usize) {
        self.seen = self.seen.min(count);
    }
}

const FIRST_SUFFIX: usize = 2;

/// `name`, with a number after it if it is taken.
pub fn free_name(name: &str, is_taken: impl Fn(&str) -> bool) -> String {
    if is_taken(name) { numbered(name, FIRST_SUFFIX, is_taken).1 } else { name.into() }
}

/// The first number from `least` on that makes `name` free, and that name.
fn numbered(name: &str, least: usize, is_taken: impl Fn(&str) -> bool) -> (usize, String) {
    let mut names = (least..).map(|suffix| (suffix, format!("{name}_{suffix}")));
    names.find(|(_, name)| !is_taken(name)).expect("only finitely many names are taken")
}
