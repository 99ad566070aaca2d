//! Counts a run's work, and ends the run at its limits.

mod attempts;
mod deferred_drop;
mod limits;
mod memory;
mod profiler;
mod stopwatch;
#[cfg(feature = "threads")]
mod tasks;

pub(crate) use attempts::Tally;
pub(crate) use limits::STRETCH;
#[cfg(feature = "standalone")]
pub use limits::{growing, note_growing};
pub(crate) use memory::Account;
pub(crate) use memory::MOST_ROWS;

use crate::threads::Threads;
use crate::values::Store;
use crate::{Error, Options, Stats, StepRows};
use datalog_ir::Site;
use deferred_drop::DeferredDrop;
use profiler::Profiler;
use std::sync::atomic::AtomicUsize;
use std::sync::{Arc, Mutex};
use std::time::Duration;
use stopwatch::Stopwatch;

/// Units of work, each a few nanoseconds, between two looks at the clock and the cancel flag.
const FUEL: usize = 1 << 14;
/// Tuples between two looks at a relation's memory.
const TUPLES_PER_CHECK: u64 = 1 << 13;

/// What a call of the user's Rust counts for, so that the limits are looked at after 64 of them.
const CALL: usize = FUEL / 64;

/// In place of an alarm that has gone off.
const RUNG: u64 = u64::MAX - 1;

pub struct Meter<'a> {
    options: &'a Options,
    fuel: usize,
    /// The work up to the last refill of `fuel`.
    burnt: u64,
    /// The work at which the routine that is running is to stop, so that another can be tried.
    alarm: u64,
    /// The work and tuples at which an attempt is given up.
    budget: u64,
    tuples: u64,
    /// Those of the tuples that a better value of a lattice has replaced.
    pub(crate) superseded: u64,
    /// The values that tasks have interned side by side, whose codes follow their timing.
    pub(crate) raced_values: u64,
    next_check: u64,
    bytes: usize,
    /// The run's dictionaries, and the bytes that they took at its start.
    dictionaries: Option<(Store, usize)>,
    deferred: DeferredDrop,
    /// The relation that got a tuple last.
    growing: &'static str,
    started: Stopwatch,
    next_progress: Duration,
    counter: i64,
    method: Option<&'static str>,
    profiler: Option<Box<Profiler>>,
    siblings: Option<Siblings<'a>>,
}

/// Ties the meter of a task to those of the tasks that run beside it.
struct Siblings<'a> {
    /// This task's place among them.
    number: usize,
    totals: &'a Mutex<Totals>,
    /// This task's part of the totals.
    told: Totals,
    /// What the rest of the run held at the last check.
    other_bytes: usize,
    /// The least number of a task that has failed. Those after it need not go on.
    first_failure: &'a AtomicUsize,
}

#[derive(Clone, Copy, Default)]
struct Totals {
    tuples: u64,
    bytes: usize,
    next_progress: Duration,
}

impl<'a> Meter<'a> {
    pub fn start(options: &'a Options) -> Result<Self, Error> {
        let mut meter = Meter::at_rest(options, Stopwatch::start(options));
        meter.profiler = options.profile.then(|| Box::new(Profiler::new()));
        meter.check()?;
        Ok(meter)
    }

    #[inline]
    fn at_rest(options: &'a Options, started: Stopwatch) -> Self {
        Meter {
            options,
            fuel: FUEL,
            burnt: 0,
            alarm: u64::MAX,
            budget: u64::MAX,
            tuples: 0,
            superseded: 0,
            raced_values: 0,
            next_check: 0,
            bytes: 0,
            dictionaries: None,
            deferred: DeferredDrop::default(),
            growing: "",
            started,
            next_progress: Duration::ZERO,
            counter: 0,
            method: None,
            profiler: None,
            siblings: None,
        }
    }

    /// For options that set no time, this saves the look at the clock.
    pub fn untimed(options: &'a Options) -> Self {
        Meter::at_rest(options, Stopwatch::default())
    }

    /// For one of several runs that share a limit.
    pub(crate) fn add_earlier_tuples(&mut self, tuples: u64) {
        self.tuples += tuples;
    }

    /// Holds to the limits a run whose tuples are counted elsewhere.
    pub fn observe(&mut self, growing: &'static str, tuples: u64) -> Result<(), Error> {
        (self.growing, self.tuples) = (growing, tuples);
        self.check()
    }

    /// A task has only its own thread.
    #[inline]
    pub fn threads(&self) -> Threads {
        let threads = Threads::of(self.options);
        if self.siblings.is_some() { threads.only_one() } else { threads }
    }

    /// Notes for a profile what is worked on from now.
    #[inline(always)]
    pub fn enter(&mut self, site: &Site) {
        if self.profiler.is_some() {
            self.switch(site);
        }
    }

    #[cold]
    #[inline(never)]
    fn switch(&mut self, site: &Site) {
        if let Some(profiler) = &mut self.profiler {
            profiler.switch(site, self.tuples - self.superseded);
        }
    }

    /// The units of work so far.
    #[inline(always)]
    pub(crate) fn spent(&self) -> u64 {
        self.burnt.wrapping_add(FUEL.wrapping_sub(self.fuel) as u64)
    }

    /// Ends in an error what does more `work` from now on.
    #[cfg(feature = "replan")]
    #[inline(always)]
    pub(crate) fn set_alarm(&mut self, work: u64) {
        self.alarm = self.spent().saturating_add(work);
        self.check_within(work);
    }

    /// Makes the next check come as soon as more than `work` is done, so that an alarm goes off at the same step in every run.
    #[inline(always)]
    fn check_within(&mut self, work: u64) {
        let excess = (self.fuel as u64).saturating_sub(work);
        self.fuel -= excess as usize;
        self.burnt = self.burnt.wrapping_sub(excess);
    }

    /// Says whether the alarm has gone off.
    #[cfg(feature = "replan")]
    #[inline(always)]
    pub(crate) fn clear_alarm(&mut self) -> bool {
        std::mem::replace(&mut self.alarm, u64::MAX) == RUNG
    }

    /// The tuples so far, those that were replaced included.
    #[cfg(feature = "replan")]
    #[inline(always)]
    pub(crate) fn tuples(&self) -> u64 {
        self.tuples
    }

    #[cfg(feature = "replan")]
    pub(crate) fn is_eager(&self) -> bool {
        self.options.shares_eagerly
    }

    #[inline(always)]
    pub(crate) fn is_profiling(&self) -> bool {
        self.profiler.is_some()
    }

    /// Adds to the profile what a routine of `site` did.
    pub(crate) fn note_steps(&mut self, site: &Site, steps: Vec<StepRows>) {
        if let Some(profiler) = &mut self.profiler {
            profiler.note_steps(site, steps);
        }
    }

    pub fn seed(&self) -> Option<u64> {
        self.options.seed
    }

    /// The next value of `autoinc()`.
    pub fn autoinc(&mut self) -> i64 {
        self.counter += 1;
        self.counter - 1
    }

    pub(crate) fn set_method(&mut self, method: &'static str) {
        self.method = Some(method);
    }

    /// Accounts for a loop of `steps` steps.
    #[inline(always)]
    pub fn work(&mut self, steps: usize) -> Result<(), Error> {
        let exhausted;
        (self.fuel, exhausted) = self.fuel.overflowing_sub(steps);
        if exhausted { self.check() } else { Ok(()) }
    }

    /// Accounts for a call of the user's Rust, which may take any time.
    #[inline(always)]
    pub fn call(&mut self) -> Result<(), Error> {
        self.work(CALL)
    }

    /// Counts new tuples, and says whether it is time for their relation to report its memory.
    #[inline(always)]
    pub(crate) fn count(&mut self, relation: &'static str, tuples: usize) -> bool {
        self.growing = relation;
        self.tuples += tuples as u64;
        self.tuples >= self.next_check
    }

    /// Takes back the tuples and memory of a temporary relation.
    pub(crate) fn retract(&mut self, tuples: usize, bytes: usize) {
        self.tuples -= tuples as u64;
        self.release(bytes);
    }

    pub fn stats(&self) -> Stats {
        let tuples_derived = self.tuples - self.superseded;
        let profile = self.profiler.clone().map(|profiler| Arc::new(profiler.finish(tuples_derived)));
        Stats { tuples_derived, eval_time: self.started.elapsed(), method: self.method, profile, work: self.spent() }
    }
}
