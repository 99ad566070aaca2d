//! Counts a run's work, and ends the run at its limits.

mod deferred_drop;
mod limits;
mod memory;
mod profiler;

pub(crate) use limits::STRETCH;
#[cfg(feature = "standalone")]
pub use limits::{growing, note_growing};
pub(crate) use memory::Account;
pub(crate) use memory::MOST_ROWS;

use crate::threads::Threads;
use crate::values::Store;
use crate::{Error, Options, Stats};
use datalog_ir::Site;
use deferred_drop::DeferredDrop;
use profiler::Profiler;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

/// Units of work, each a few nanoseconds, between two looks at the clock and the cancel flag.
const FUEL: usize = 1 << 14;
/// Tuples between two looks at a relation's memory.
const TUPLES_PER_CHECK: u64 = 1 << 13;

/// What a call of the user's Rust counts for, so that the limits are looked at after 64 of them.
const CALL: usize = FUEL / 64;

pub struct Meter<'a> {
    options: &'a Options,
    fuel: usize,
    /// The work up to the last refill of `fuel`.
    burnt: u64,
    tuples: u64,
    /// Those of the tuples that a better value of a lattice has replaced.
    pub(crate) superseded: u64,
    next_check: u64,
    bytes: usize,
    /// The run's dictionaries, and the bytes that they took at its start.
    dictionaries: Option<(Store, usize)>,
    deferred: DeferredDrop,
    /// The relation that got a tuple last.
    growing: &'static str,
    started: Instant,
    next_progress: Duration,
    counter: i64,
    method: Option<&'static str>,
    profiler: Option<Box<Profiler>>,
    /// For the meter of a task that runs beside others: the totals of the run, and this task's part of them.
    shared: Option<(&'a Mutex<Totals>, Totals)>,
}

#[derive(Clone, Copy, Default)]
struct Totals {
    tuples: u64,
    bytes: usize,
    next_progress: Duration,
}

impl<'a> Meter<'a> {
    pub fn start(options: &'a Options) -> Result<Self, Error> {
        let mut meter = Meter::at_rest(options, Instant::now());
        meter.profiler = options.profile.then(|| Box::new(Profiler::new()));
        meter.check()?;
        Ok(meter)
    }

    #[inline]
    fn at_rest(options: &'a Options, started: Instant) -> Self {
        Meter {
            options,
            fuel: FUEL,
            burnt: 0,
            tuples: 0,
            superseded: 0,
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
            shared: None,
        }
    }

    /// For options that set no time, this saves the look at the clock.
    pub fn untimed(options: &'a Options) -> Self {
        static SOME_TIME: std::sync::LazyLock<Instant> = std::sync::LazyLock::new(Instant::now);
        Meter::at_rest(options, *SOME_TIME)
    }

    /// Holds to the limits a run whose tuples are counted elsewhere.
    pub fn observe(&mut self, growing: &'static str, tuples: u64) -> Result<(), Error> {
        (self.growing, self.tuples) = (growing, tuples);
        self.check()
    }

    #[inline]
    pub fn threads(&self) -> Threads {
        Threads::of(self.options)
    }

    /// Does `task` for each item, side by side and each with a meter of its own. Of several errors it returns the
    /// first.
    #[cfg(feature = "threads")]
    pub(crate) fn share<T: Send, R: Send>(
        &mut self,
        items: impl IntoIterator<Item = T>,
        task: impl Fn(T, &mut Meter) -> Result<R, Error> + Sync,
    ) -> Result<Vec<R>, Error> {
        let totals = Mutex::new(Totals { tuples: self.tuples, bytes: self.bytes, next_progress: self.next_progress });
        let Meter { options, started, growing, ref dictionaries, .. } = *self;
        let finished = self.threads().map(items, |item| {
            let dictionaries = dictionaries.clone();
            let shared = Some((&totals, Totals::default()));
            let mut meter = Meter { growing, dictionaries, shared, ..Meter::at_rest(options, started) };
            (task(item, &mut meter), meter.spent(), meter.tuples, meter.bytes)
        });
        self.next_progress = totals.into_inner().unwrap_or_else(std::sync::PoisonError::into_inner).next_progress;
        let count = |(result, work, tuples, bytes): (_, u64, u64, usize)| {
            self.burnt += work;
            self.tuples += tuples;
            self.bytes += bytes;
            result
        };
        let results = Vec::from_iter(finished.into_iter().map(count)).into_iter().collect::<Result<_, _>>()?;
        self.check().map(|()| results)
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
        self.burnt + FUEL.wrapping_sub(self.fuel) as u64
    }

    pub fn seed(&self) -> Option<u64> {
        self.options.seed
    }

    /// The next value of `autoinc()`.
    pub fn autoinc(&mut self) -> i64 {
        self.counter += 1;
        self.counter - 1
    }

    pub fn set_method(&mut self, method: &'static str) {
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
        Stats { tuples_derived, eval_time: self.started.elapsed(), method: self.method, profile }
    }
}
