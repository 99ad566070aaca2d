//! Books each stretch of a run to the rule or relation that is being worked on.

use crate::profile::{Cost, Profile, RelationCost, RuleCost, StepRows};
use crate::storage::keys::Keys;
use crate::storage::sorting::sort_numbers;
use datalog_ir::{Name, intern};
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

/// A profile outlives its program, so it has texts of its own.
#[derive(Clone, Copy)]
struct Site {
    relation: Name,
    rule: Name,
    location: Name,
}

#[derive(Clone)]
pub(super) struct Profiler {
    started: Instant,
    /// Numbers the sites by their addresses.
    numbers: Keys,
    accounts: Vec<(Site, Reading)>,
    /// The account that is open, and the totals when it was opened.
    open: Option<(usize, Reading)>,
    /// The steps of each routine that ran, after the location and the text of its rule.
    routines: Vec<((Name, Name), Vec<StepRows>)>,
    /// All memory that has been taken.
    pub taken: usize,
}

impl Profiler {
    pub fn new() -> Profiler {
        Profiler {
            started: Instant::now(),
            numbers: Keys::default(),
            accounts: Vec::new(),
            open: None,
            routines: Vec::new(),
            taken: 0,
        }
    }

    pub fn note_steps(&mut self, site: &datalog_ir::Site, steps: Vec<StepRows>) {
        let total = |steps: &[StepRows]| steps.iter().map(|step| step.rows_in).sum::<u64>();
        let place = self.routines.partition_point(|(_, other)| total(other) >= total(&steps));
        self.routines.insert(place, ((intern(&site.location), intern(&site.rule)), steps));
    }

    /// Closes the open account, given the run's `tuples`, and opens that of `site`.
    pub fn switch(&mut self, site: &datalog_ir::Site, tuples: u64) {
        let now = self.close(tuples);
        let address = std::ptr::from_ref(site).addr() as u64;
        let number = self.numbers.slot(&[address as u32, (address >> 32) as u32]) as usize;
        if number == self.accounts.len() {
            let named = Site { relation: site.relation, rule: intern(&site.rule), location: intern(&site.location) };
            self.accounts.push((named, Reading::default()));
        }
        self.open = Some((number, now));
    }

    fn close(&mut self, tuples: u64) -> Reading {
        let now = Reading { time: self.started.elapsed(), tuples: tuples as i64, bytes: self.taken };
        if let Some((number, then)) = self.open.take() {
            let time = now.time - then.time;
            let tuples = now.tuples - then.tuples;
            let bytes = now.bytes - then.bytes;
            self.accounts[number].1.add(Reading { time, tuples, bytes });
        }
        now
    }

    /// A rule has a site for each of its variants, and a relation has sites without a rule for its indexes.
    pub fn finish(mut self, tuples: u64) -> Profile {
        self.close(tuples);
        let rule = |(site, cost): (Site, _)| {
            let own = self.routines.iter().filter(|routine| routine.0 == (site.location, site.rule));
            RuleCost {
                text: site.rule,
                location: site.location,
                cost,
                routines: own.map(|routine| routine.1.clone()).collect(),
            }
        };
        let relation = |(site, cost): (Site, _)| RelationCost { name: site.relation, cost };
        let rules =
            self.totals(|site| (site.location, site.rule)).into_iter().filter(|(site, _)| !site.rule.is_empty());
        let relations = self.totals(|site| (site.relation, "")).into_iter();
        Profile { rules: rules.map(rule).collect(), relations: relations.map(relation).collect() }
    }

    /// Adds up the accounts that have the same `key`. The longest time comes first.
    fn totals(&self, key: fn(&Site) -> (&'static str, &'static str)) -> Vec<(Site, Cost)> {
        let key_of = |account: u32| key(&self.accounts[account as usize].0);
        let mut numbers = Vec::from_iter(0..self.accounts.len() as u32);
        sort_numbers(&mut numbers, &|a, b| key_of(a).cmp(&key_of(b)));
        let mut totals = Vec::new();
        for same in numbers.chunk_by(|&a, &b| key_of(a) == key_of(b)) {
            let mut total = Reading::default();
            same.iter().for_each(|&account| total.add(self.accounts[account as usize].1));
            totals.push((self.accounts[same[0] as usize].0, total.cost()));
        }
        let mut numbers = Vec::from_iter(0..totals.len() as u32);
        sort_numbers(&mut numbers, &|a, b| totals[b as usize].1.time.cmp(&totals[a as usize].1.time));
        numbers.iter().map(|&account| totals[account as usize]).collect()
    }
}
