//! Meters for tasks that run side by side, and count towards the limits of one run.

use super::{Meter, Siblings, Totals};
use crate::Error;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError};

/// What the meter of a task has counted.
struct Counts {
    work: u64,
    tuples: u64,
    superseded: u64,
    bytes: usize,
}

impl Meter<'_> {
    /// Does `task` for each item, side by side and each with a meter of its own. Of several errors it returns the
    /// first.
    pub(crate) fn share<T: Send, R: Send>(
        &mut self,
        items: impl IntoIterator<Item = T>,
        task: impl Fn(T, &mut Meter) -> Result<R, Error> + Sync,
    ) -> Result<Vec<R>, Error> {
        let totals = Mutex::new(Totals { tuples: self.tuples, bytes: self.bytes, next_progress: self.next_progress });
        let first_failure = &AtomicUsize::new(usize::MAX);
        let Meter { options, started, growing, bytes: other_bytes, ref dictionaries, .. } = *self;
        let count_values = || dictionaries.as_ref().map_or(0, |(store, _)| store.count());
        let values_before = count_values();
        // A task that passes what is left of the budget has passed the budget of the run.
        let budget = self.budget.saturating_sub(self.effort());
        let finished = self.threads().map(items.into_iter().enumerate(), |(number, item)| {
            let siblings =
                Some(Siblings { number, totals: &totals, told: Totals::default(), other_bytes, first_failure });
            let dictionaries = dictionaries.clone();
            let mut meter = Meter { budget, growing, dictionaries, siblings, ..Meter::at_rest(options, started) };
            let result = task(item, &mut meter).inspect_err(|_| _ = first_failure.fetch_min(number, Ordering::Relaxed));
            let Meter { tuples, superseded, bytes, .. } = meter;
            (result, Counts { work: meter.spent(), tuples, superseded, bytes })
        });
        self.raced_values += (count_values() - values_before) as u64;
        self.next_progress = totals.into_inner().unwrap_or_else(PoisonError::into_inner).next_progress;
        for (_, counts) in &finished {
            self.burnt = self.burnt.wrapping_add(counts.work);
            self.tuples += counts.tuples;
            self.superseded += counts.superseded;
            self.bytes += counts.bytes;
        }
        let results = finished.into_iter().map(|(result, _)| result).collect::<Result<_, _>>()?;
        self.check().map(|()| results)
    }
}
