//! Tries one way to a result for a limited amount of work, so that another can be tried next.

use super::Meter;
use crate::Options;
use std::time::Instant;

/// What a run holds at one moment.
#[derive(Clone, Copy)]
pub(crate) struct Tally {
    tuples: u64,
    superseded: u64,
    bytes: usize,
}

impl Meter<'_> {
    /// For work on the side, which may take one of so many `parts` of the time that this run has left.
    pub(crate) fn options_for_the_time_left(&self, parts: u32) -> Options {
        let timeout = self.options.timeout.map(|timeout| timeout.saturating_sub(self.started.elapsed()));
        let to_deadline = self.options.deadline.map(|deadline| deadline.saturating_duration_since(Instant::now()));
        let timeout = timeout.into_iter().chain(to_deadline).min().map(|left| left / parts);
        Options { timeout, profile: false, ..self.options.clone() }
    }

    /// What a budget limits.
    pub(crate) fn effort(&self) -> u64 {
        self.spent() + self.tuples
    }

    /// Ends in an error what takes more `effort` from now on.
    pub(crate) fn set_budget(&mut self, effort: u64) {
        self.budget = self.effort().saturating_add(effort);
    }

    /// Says whether it was spent.
    pub(crate) fn end_budget(&mut self) -> bool {
        self.effort() > std::mem::replace(&mut self.budget, u64::MAX)
    }

    pub(crate) fn tally(&self) -> Tally {
        Tally { tuples: self.tuples, superseded: self.superseded, bytes: self.bytes }
    }

    /// For when the containers that were made since then have been dropped.
    pub(crate) fn go_back_to(&mut self, tally: Tally) {
        Tally { tuples: self.tuples, superseded: self.superseded, bytes: self.bytes } = tally;
        self.deferred = Default::default();
    }
}
