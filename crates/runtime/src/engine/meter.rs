//! Counts a run's work, and ends the run at its limits.

use crate::{Error, ErrorKind, Options, Progress, Stats};
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

/// Units of work, each a few nanoseconds, between two looks at the clock and the cancel flag.
const FUEL: usize = 1 << 14;
/// Tuples between two looks at a relation's memory.
const TUPLES_PER_CHECK: u64 = 1 << 13;
/// A relation's arena has 32-bit offsets to 8-byte words, and one step may double it.
const LARGEST_RELATION: u64 = 12 << 30;
const PROGRESS_INTERVAL: Duration = Duration::from_millis(100);

pub struct Meter<'a> {
    options: &'a Options,
    fuel: usize,
    tuples: u64,
    /// Those of the tuples that a better value of a lattice has replaced.
    pub(super) superseded: u64,
    next_check: u64,
    bytes: usize,
    /// The relation that got a tuple last.
    growing: &'static str,
    started: Instant,
    next_progress: Duration,
    counter: i64,
    method: Option<&'static str>,
}

impl<'a> Meter<'a> {
    pub fn start(options: &'a Options) -> Result<Self, Error> {
        let mut meter = Meter {
            options,
            fuel: FUEL,
            tuples: 0,
            superseded: 0,
            next_check: 0,
            bytes: 0,
            growing: "",
            started: Instant::now(),
            next_progress: Duration::ZERO,
            counter: 0,
            method: None,
        };
        meter.check()?;
        Ok(meter)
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

    /// Counts new tuples, and says whether it is time for their relation to report its memory.
    #[inline(always)]
    pub(super) fn count(&mut self, relation: &'static str, tuples: usize) -> bool {
        self.growing = relation;
        self.tuples += tuples as u64;
        self.tuples >= self.next_check
    }

    /// Takes back the tuples and memory of a temporary relation.
    pub(super) fn retract(&mut self, tuples: usize, bytes: usize) {
        self.tuples -= tuples as u64;
        self.release(bytes);
    }

    pub fn charge(&mut self, bytes: usize) -> Result<(), Error> {
        self.bytes += bytes;
        let past_cap = self.options.max_tuples.unwrap_or(u64::MAX).saturating_add(1);
        self.next_check = (self.tuples + TUPLES_PER_CHECK).min(past_cap);
        if bytes as u64 > LARGEST_RELATION {
            return Err(self.stop(ErrorKind::MemoryLimit, "one relation outgrew the limit of 12 GB".into()));
        }
        self.check()
    }

    /// Notes that something which was `charged` for now takes `bytes`.
    #[cold]
    pub(super) fn recharge(&mut self, charged: &mut usize, bytes: usize) -> Result<(), Error> {
        self.release(std::mem::replace(charged, bytes));
        self.charge(bytes)
    }

    pub fn release(&mut self, bytes: usize) {
        self.bytes = self.bytes.saturating_sub(bytes);
    }

    #[cold]
    fn check(&mut self) -> Result<(), Error> {
        let options = self.options;
        self.fuel = FUEL;
        if let Some(cap) = options.max_tuples.filter(|&cap| self.tuples > cap) {
            return Err(self.stop(ErrorKind::TupleLimit, format!("the run passed its limit of {cap} tuples")));
        }
        if let Some(cap) = options.max_memory.filter(|&cap| self.bytes > cap) {
            return Err(self.stop(ErrorKind::MemoryLimit, format!("the run passed its memory limit of {cap} bytes")));
        }
        if options.cancel.as_ref().is_some_and(|flag| flag.load(Ordering::Relaxed)) {
            return Err(self.stop(ErrorKind::Cancelled, "the run was cancelled".into()));
        }
        if options.deadline.is_none() && options.timeout.is_none() && options.progress.is_none() {
            return Ok(());
        }
        let now = Instant::now();
        let elapsed = now - self.started;
        if options.deadline.is_some_and(|end| now >= end) || options.timeout.is_some_and(|limit| elapsed >= limit) {
            return Err(self.stop(ErrorKind::Deadline, "the run passed its deadline (timeout)".into()));
        }
        if let Some(report) = options.progress.as_ref().filter(|_| elapsed >= self.next_progress && self.tuples > 0) {
            self.next_progress = elapsed + PROGRESS_INTERVAL;
            report(&Progress { relation: self.growing, tuples_derived: self.tuples, elapsed });
        }
        Ok(())
    }

    fn stop(&self, kind: ErrorKind, cause: String) -> Error {
        match self.growing {
            "" => Error::new(kind, cause),
            name => Error::new(kind, format!("{cause} while `{name}` was growing")).in_relation(name),
        }
    }

    pub fn stats(&self) -> Stats {
        Stats { tuples_derived: self.tuples - self.superseded, eval_time: self.started.elapsed(), method: self.method }
    }
}
