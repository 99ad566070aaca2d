//! Three ways for threads to share the work of one stratum.
//!
//! - `parts`: a rule that reads only finished relations, by ranges of its outermost loop.
//! - `batches`: any recursion, by the next keys of its worklist.
//! - `stripes`: a recursion that carries its set column unchanged, by ranges of that column.
//!
//! The first two alternate between *deriving*, when all threads read the relations and fill outboxes, and *delivering*,
//! when each thread empties all outboxes into one shard. Nothing is locked. What to share is decided from the meter's
//! count of work and never from the clock, so a run repeats exactly.

mod batches;
mod outbox;
mod parts;
mod stripes;
mod tasks;

pub use batches::Batches;
pub use outbox::Outbox;
pub use parts::in_parts;
pub use stripes::Stripes;

use crate::Meter;
use crate::storage::relation::Relation;

impl Relation {
    /// Whether its slots, or a bitmap of its ids, would overflow one core's cache.
    fn is_wide(&self) -> bool {
        self.slots() >= 1 << 18 || self.layout.universe.is_some_and(|ids| ids >= 1 << 21)
    }
}

impl Meter<'_> {
    /// Less work than this, in units of a few nanoseconds, is not worth handing out.
    fn worthwhile(&self) -> u64 {
        self.threads().threshold(16_000) as u64
    }

    /// The count of work after `wait` more. Unless the work is known to be on `much` data, it is no less than some
    /// milliseconds' worth: until then, the data is in one core's cache, and moving it costs more than a thread gains.
    fn warm_after(&self, wait: u64, much: bool) -> u64 {
        (self.spent() + wait).max(if much || self.threads().is_eager() { 0 } else { 1 << 20 })
    }

    /// The work of all threads between two deliveries. Their outboxes then still fit in the second-level caches.
    fn work_per_barrier(&self) -> u64 {
        4 * self.worthwhile() * self.threads().count() as u64
    }
}
