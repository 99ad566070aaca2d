//! Decides when a query that repeats one search in each call is better served by the whole of it, kept.
//!
//! A search from a fixed origin stops at its target, which is best for a few calls or near targets. But many calls for far
//! targets would do the same work again and again. So once calls have cost as much as the whole is likely to, it is tried.

use std::sync::{Mutex, PoisonError};

/// An attempt at the whole may cost so many times the dearest call. That bounds its pause, also if the model is endless.
const DEAREST_CALLS: u64 = 8;

/// What the calls of one query have cost.
#[derive(Default)]
pub(crate) struct Account(Mutex<Costs>);

#[derive(Default)]
struct Costs {
    /// The state of the inputs. An edit would make what is kept useless, so it starts the count again.
    versions: Vec<[u64; 2]>,
    total: u64,
    dearest: u64,
    /// The budget of the last attempt.
    tried: u64,
}

impl Account {
    pub fn charge(&self, work: u64) {
        let mut costs = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        costs.total += work;
        costs.dearest = costs.dearest.max(work);
    }

    /// The work to spend on an attempt, if one is due. The whole costs at least its `input_rows`.
    pub fn budget(&self, versions: impl Iterator<Item = [u64; 2]> + Clone, input_rows: u64) -> Option<u64> {
        let mut costs = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if versions.clone().ne(costs.versions.iter().copied()) {
            *costs = Costs { versions: versions.collect(), ..Costs::default() };
        }
        let budget = DEAREST_CALLS * costs.dearest;
        let is_due = costs.total >= budget && budget > input_rows.max(2 * costs.tried);
        is_due.then(|| {
            costs.tried = budget;
            budget
        })
    }
}
