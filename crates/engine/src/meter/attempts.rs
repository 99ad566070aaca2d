//! Tries one way to a result for a limited amount of work, so that another can be tried next.

use super::Meter;
use crate::{Error, ErrorKind, Options};
use std::time::Instant;

/// The counts at the start of an attempt.
pub(crate) struct Attempt {
    tuples: u64,
    superseded: u64,
    bytes: usize,
}

impl Meter<'_> {
    /// For work on the side, which must leave this run the time to end.
    pub(crate) fn options_for_half_the_time(&self) -> Options {
        let timeout = self.options.timeout.map(|timeout| timeout.saturating_sub(self.started.elapsed()));
        let to_deadline = self.options.deadline.map(|deadline| deadline.saturating_duration_since(Instant::now()));
        let timeout = timeout.into_iter().chain(to_deadline).min().map(|left| left / 2);
        Options { timeout, profile: false, ..self.options.clone() }
    }

    /// What a budget limits.
    pub(crate) fn effort(&self) -> u64 {
        self.spent() + self.tuples
    }

    #[cfg(feature = "threads")]
    pub(crate) fn has_budget(&self) -> bool {
        self.budget != u64::MAX
    }

    /// Ends in an error what takes more `effort` from now on.
    pub(crate) fn set_budget(&mut self, effort: u64) {
        self.budget = self.effort().saturating_add(effort);
    }

    /// Nothing if `compute` takes more than this `effort`.
    pub(crate) fn attempt<T>(
        &mut self,
        effort: u64,
        compute: impl FnOnce(&mut Self) -> Result<T, Error>,
    ) -> Result<Option<T>, Error> {
        let attempt = self.start_attempt(effort);
        let mut result = None;
        let outcome = compute(self).map(|computed| result = Some(computed));
        self.end_attempt(attempt, outcome).map(|_| result)
    }

    pub(crate) fn start_attempt(&mut self, effort: u64) -> Attempt {
        self.set_budget(effort);
        Attempt { tuples: self.tuples, superseded: self.superseded, bytes: self.bytes }
    }

    /// Says whether it has succeeded, or has run out of work. Unless it has succeeded, what it made no longer counts.
    pub(crate) fn end_attempt(&mut self, attempt: Attempt, outcome: Result<(), Error>) -> Result<bool, Error> {
        let is_spent = self.effort() > std::mem::replace(&mut self.budget, u64::MAX);
        let Err(error) = outcome else { return Ok(true) };
        Attempt { tuples: self.tuples, superseded: self.superseded, bytes: self.bytes } = attempt;
        self.deferred = Default::default();
        if is_spent && error.kind() == ErrorKind::TupleLimit { Ok(false) } else { Err(error) }
    }
}
