//! Decides when a query that repeats one search in each call is better served by the whole of it, kept.
//!
//! A search from a fixed origin stops at its target, which is best for a few calls or near targets. But many calls for far
//! targets would do the same work again and again. So once calls have cost as much as the whole is likely to, it is tried.
//! The same goes for a query that has lost a [race](crate::race) against the whole.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Mutex, PoisonError};

/// An attempt at the whole may cost so many times the dearest call. That bounds its pause, also if the model is endless.
const DEAREST_CALLS: u64 = 8;

/// What the calls of one query have cost.
pub(crate) struct CallCosts {
    /// A query that does not repeat a search is counted only once it has lost a race. Until then its calls take no lock.
    are_counted: AtomicBool,
    costs: Mutex<Costs>,
}

#[derive(Default)]
struct Costs {
    /// The state of the inputs. An edit would make what is kept useless, so it starts the count again.
    versions: Vec<[u64; 2]>,
    total: u64,
    dearest: u64,
    /// The total before which no attempt is made.
    next_attempt: u64,
    /// The work of a race that has been lost since the last attempt.
    lost: Option<u64>,
}

impl CallCosts {
    pub fn new(repeats: bool) -> CallCosts {
        CallCosts { are_counted: repeats.into(), costs: Mutex::default() }
    }

    pub fn are_counted(&self) -> bool {
        self.are_counted.load(Relaxed)
    }

    /// Notes that the whole has won a race that took this `work`, so that the next call computes it again and keeps it.
    pub fn lose(&self, work: u64) {
        self.are_counted.store(true, Relaxed);
        self.costs.lock().unwrap_or_else(PoisonError::into_inner).lost = Some(work);
    }

    pub fn charge(&self, work: u64) {
        if !self.are_counted() {
            return;
        }
        let mut costs = self.costs.lock().unwrap_or_else(PoisonError::into_inner);
        costs.total += work;
        costs.dearest = costs.dearest.max(work);
    }

    pub fn reset(&self) {
        *self.costs.lock().unwrap_or_else(PoisonError::into_inner) = Costs::default();
    }

    /// The work to spend on an attempt, if one is due. The whole costs at least its `input_rows`.
    pub fn budget(&self, versions: impl Iterator<Item = [u64; 2]> + Clone, input_rows: u64) -> Option<u64> {
        let mut costs = self.costs.lock().unwrap_or_else(PoisonError::into_inner);
        let lost = costs.lost.take();
        if versions.clone().ne(costs.versions.iter().copied()) {
            *costs = Costs { versions: versions.collect(), ..Costs::default() };
        }
        if lost.is_some() {
            return lost;
        }
        let budget = DEAREST_CALLS * costs.dearest;
        if budget <= input_rows || costs.total < costs.next_attempt.max(budget) {
            return None;
        }
        // If it fails, attempts take an ever smaller share of the work.
        costs.next_attempt = 4 * costs.total;
        Some(budget)
    }
}
