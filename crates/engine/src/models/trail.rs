//! The decisions of a run, and what the runs before it have learnt.

use super::Fingerprint;
use std::collections::HashSet;

#[derive(Default)]
pub(crate) struct Trail {
    decisions: Vec<Decision>,
    /// How many of them the present run has made.
    made: usize,
    /// Whether it can lead to no new model.
    pub is_given_up: bool,
    /// The ranks at which it matters in which order tied candidates are chosen.
    ordered: HashSet<Fingerprint>,
    /// More of those, which the present run has found. The search starts again with them.
    newly_ordered: Vec<Fingerprint>,
    /// The states from which all orders have been tried, or are being tried.
    visited: HashSet<Fingerprint>,
    /// The candidates that have ruled out one of their own rank, in any run.
    contested: HashSet<Fingerprint>,
}

pub(super) struct Decision {
    /// The number of the option that is taken.
    pub option: usize,
    pub alternative: Alternative,
    /// If the options are to choose one candidate and to forbid it: which.
    pub candidate: Option<Fingerprint>,
}

/// What the option after the present one is good for.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Alternative {
    Nothing,
    /// It only shows whether an `unless` would have passed the candidate over, had others gone first.
    Probe,
    Models,
}

impl Trail {
    /// The next decision with its number: as the last run made it, or else with its first option.
    pub(super) fn decide(&mut self) -> (usize, &mut Decision) {
        if !self.is_retracing() {
            self.decisions.push(Decision { option: 0, alternative: Alternative::Nothing, candidate: None });
        }
        self.made += 1;
        (self.made - 1, &mut self.decisions[self.made - 1])
    }

    fn is_retracing(&self) -> bool {
        self.made < self.decisions.len()
    }

    /// For a decision among several candidates, says whether one comes after the present one.
    pub(super) fn set_alternative(&mut self, number: usize, has_more: bool) {
        self.decisions[number].alternative = if has_more { Alternative::Models } else { Alternative::Nothing };
    }

    /// Notes that the candidate of a decision has ruled out a rival, which could be chosen in its place.
    pub(super) fn contest(&mut self, number: usize) {
        let decision = &mut self.decisions[number];
        decision.alternative = Alternative::Models;
        self.contested.extend(decision.candidate);
    }

    pub(super) fn is_ordered(&self, rank: Fingerprint) -> bool {
        self.ordered.contains(&rank)
    }

    pub(super) fn note_order_matters(&mut self, rank: Fingerprint) {
        self.newly_ordered.push(rank);
    }

    /// Says whether all that follows from this state is still to be tried.
    pub(super) fn visit(&mut self, state: Fingerprint) -> bool {
        if self.is_retracing() || self.visited.insert(state) {
            return true;
        }
        // The runs from here on have shown their rivalries to other decisions about the same candidates.
        for decision in &mut self.decisions {
            if decision.candidate.is_some_and(|candidate| self.contested.contains(&candidate)) {
                decision.alternative = Alternative::Models;
            }
        }
        false
    }

    /// Gets ready for the next run, and says whether there is one.
    pub(super) fn advance(&mut self) -> bool {
        self.made = 0;
        self.is_given_up = false;
        if !self.newly_ordered.is_empty() {
            self.ordered.extend(self.newly_ordered.drain(..));
            self.decisions.clear();
            self.visited.clear();
            return true;
        }
        while let Some(last) = self.decisions.last_mut() {
            let has_forbidden = last.candidate.is_some() && last.option > 0;
            if last.alternative != Alternative::Nothing && !has_forbidden {
                last.option += 1;
                return true;
            }
            self.decisions.pop();
        }
        false
    }

    pub(super) fn bytes(&self) -> usize {
        let fingerprints = self.ordered.capacity() + self.visited.capacity() + self.contested.capacity();
        size_of_val(&self.decisions[..]) + fingerprints * size_of::<Fingerprint>()
    }
}
