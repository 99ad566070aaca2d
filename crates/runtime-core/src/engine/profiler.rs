//! Books each stretch of a run to the rule or relation that is being worked on.

use super::keys::Keys;
use crate::functors::Site;
use crate::profile::{Cost, Profile, RelationCost, RuleCost};
use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::time::{Duration, Instant};

/// Running totals, or the difference of two. Strict rounds take tuples back, so theirs may be negative.
#[derive(Clone, Copy, Default)]
pub(super) struct Reading {
    pub time: Duration,
    pub tuples: i64,
    pub bytes: usize,
}

impl Reading {
    fn add(&mut self, other: Reading) {
        self.time += other.time;
        self.tuples += other.tuples;
        self.bytes += other.bytes;
    }

    fn cost(self) -> Cost {
        Cost { time: self.time, tuples: self.tuples.max(0) as u64, bytes: self.bytes }
    }
}

#[derive(Clone)]
pub(super) struct Profiler {
    started: Instant,
    /// Numbers the sites by their addresses.
    numbers: Keys,
    accounts: Vec<(&'static Site, Reading)>,
    /// The account that is open, and the totals when it was opened.
    open: Option<(usize, Reading)>,
    /// All memory that has been taken.
    pub taken: usize,
}

impl Profiler {
    pub fn new() -> Profiler {
        Profiler { started: Instant::now(), numbers: Keys::default(), accounts: Vec::new(), open: None, taken: 0 }
    }

    /// Closes the open account, given the run's `tuples`, and opens that of `site`.
    pub fn switch(&mut self, site: &'static Site, tuples: u64) {
        let now = self.close(tuples);
        let address = std::ptr::from_ref(site).addr() as u64;
        let number = self.numbers.slot(&[address as u32, (address >> 32) as u32]) as usize;
        if number == self.accounts.len() {
            self.accounts.push((site, Reading::default()));
        }
        self.open = Some((number, now));
    }

    fn close(&mut self, tuples: u64) -> Reading {
        let now = Reading { time: self.started.elapsed(), tuples: tuples as i64, bytes: self.taken };
        if let Some((number, then)) = self.open.take() {
            let (time, tuples, bytes) = (now.time - then.time, now.tuples - then.tuples, now.bytes - then.bytes);
            self.accounts[number].1.add(Reading { time, tuples, bytes });
        }
        now
    }

    /// A rule has a site for each of its variants, and a relation has sites without a rule for its indexes.
    pub fn finish(mut self, tuples: u64) -> Profile {
        self.close(tuples);
        let (mut rules, mut relations) = (BTreeMap::<_, Reading>::new(), BTreeMap::<_, Reading>::new());
        for (site, reading) in self.accounts {
            if !site.rule.is_empty() {
                rules.entry((site.location, site.rule)).or_default().add(reading);
            }
            relations.entry(site.relation).or_default().add(reading);
        }
        let rule = |((location, text), reading): (_, Reading)| RuleCost { text, location, cost: reading.cost() };
        let relation = |(name, reading): (_, Reading)| RelationCost { name, cost: reading.cost() };
        let mut profile = Profile {
            rules: rules.into_iter().map(rule).collect(),
            relations: relations.into_iter().map(relation).collect(),
        };
        profile.rules.sort_by_key(|rule| Reverse(rule.cost.time));
        profile.relations.sort_by_key(|relation| Reverse(relation.cost.time));
        profile
    }
}
