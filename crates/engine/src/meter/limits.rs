//! Holds a run to the limits of its options.

use super::{FUEL, Meter, RUNG, Totals};
use crate::{Error, ErrorKind, Progress};
use std::ops::Range;
use std::sync::PoisonError;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

const PROGRESS_INTERVAL: Duration = Duration::from_millis(100);

/// So many rows take some milliseconds even if each misses the cache.
pub(crate) const STRETCH: usize = 1 << 16;

impl Meter<'_> {
    #[cold]
    pub(super) fn check(&mut self) -> Result<(), Error> {
        (self.burnt, self.fuel) = (self.spent(), FUEL);
        #[cfg(feature = "standalone")]
        note_growing(self.growing);
        let own = Totals { tuples: self.tuples, bytes: self.bytes, next_progress: self.next_progress };
        match &mut self.siblings {
            None => self.next_progress = self.check_totals(own)?,
            Some(siblings) if siblings.first_failure.load(Ordering::Relaxed) < siblings.number => {
                return Err(Error::new(ErrorKind::Cancelled, String::new()));
            }
            Some(siblings) => {
                let told = std::mem::replace(&mut siblings.told, own);
                let mut totals = siblings.totals.lock().unwrap_or_else(PoisonError::into_inner);
                totals.tuples = (totals.tuples + own.tuples).saturating_sub(told.tuples);
                totals.bytes = (totals.bytes + own.bytes).saturating_sub(told.bytes);
                siblings.other_bytes = totals.bytes.saturating_sub(own.bytes);
                totals.next_progress = self.check_totals(*totals)?;
            }
        }
        if self.burnt.saturating_add(self.tuples) > self.budget {
            return Err(Error::new(ErrorKind::TupleLimit, String::new()));
        }
        if self.burnt > self.alarm {
            self.alarm = RUNG;
            return Err(Error::new(ErrorKind::Cancelled, String::new()));
        }
        self.check_within(self.alarm - self.burnt);
        Ok(())
    }

    /// Returns when progress is to be reported next.
    #[inline]
    fn check_totals(&self, Totals { tuples, bytes, next_progress }: Totals) -> Result<Duration, Error> {
        if let Some(cap) = self.options.max_tuples.filter(|&cap| tuples > cap) {
            return Err(self.stop(ErrorKind::TupleLimit, format!("the run passed its limit of {cap} tuples")));
        }
        self.check_memory(bytes)?;
        self.check_time()?;
        self.dictionaries.iter().try_for_each(|(store, _)| store.make_room(&|| self.check_time()))?;
        let has_news = tuples > 0 || self.options.reports_without_tuples;
        let Some(report) = self.options.progress.as_ref().filter(|_| has_news) else { return Ok(next_progress) };
        let elapsed = self.started.elapsed();
        if elapsed < next_progress {
            return Ok(next_progress);
        }
        report(&Progress { relation: self.growing, tuples_derived: tuples, elapsed });
        Ok(elapsed + PROGRESS_INTERVAL)
    }

    /// Looks at the cancel flag and the clock. It counts nothing, so threads can share the meter for it.
    pub(crate) fn check_time(&self) -> Result<(), Error> {
        let options = self.options;
        if options.cancel.as_ref().is_some_and(|flag| flag.load(Ordering::Relaxed)) {
            return Err(self.stop(ErrorKind::Cancelled, "the run was cancelled".into()));
        }
        if options.deadline.is_some_and(|end| Instant::now() >= end)
            || options.timeout.is_some_and(|limit| self.started.elapsed() >= limit)
        {
            return Err(Error::deadline().while_growing(self.growing));
        }
        Ok(())
    }

    /// `0..len` a part at a time. The time is checked before each.
    #[inline]
    pub(crate) fn stretches(&self, len: usize) -> impl Iterator<Item = Result<Range<usize>, Error>> {
        (0..len).step_by(STRETCH).map(move |from| self.check_time().map(|()| from..len.min(from + STRETCH)))
    }

    #[inline]
    pub(crate) fn in_stretches(&self, len: usize, mut pass: impl FnMut(Range<usize>)) -> Result<(), Error> {
        self.stretches(len).try_for_each(|range| range.map(&mut pass))
    }

    pub(super) fn stop(&self, kind: ErrorKind, cause: String) -> Error {
        Error::new(kind, cause).while_growing(self.growing)
    }
}

/// The relation that was growing when a meter last looked at its limits, for a process that must end without one.
#[cfg(feature = "standalone")]
static GROWING: std::sync::Mutex<&str> = std::sync::Mutex::new("");

#[cfg(feature = "standalone")]
pub fn note_growing(relation: &'static str) {
    // Where threads meet here, the relation of any of them will do.
    if let Ok(mut growing) = GROWING.try_lock() {
        *growing = relation;
    }
}

#[cfg(feature = "standalone")]
pub fn growing() -> &'static str {
    GROWING.lock().map_or("", |growing| *growing)
}
