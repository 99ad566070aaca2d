//! Runs tasks side by side, on rayon's pool where the feature `threads` is on.

use crate::Options;
use std::collections::VecDeque;
use std::sync::{Mutex, PoisonError};

/// Before and after the fields that one thread writes, it keeps them out of the cache lines of others.
///
/// An alignment would do that too, but allocating with one is slow, which very small runs feel.
pub(crate) type Padding = [u64; if cfg!(feature = "threads") { 8 } else { 0 }];

/// How many threads a piece of work may take, the calling one included.
#[derive(Clone, Copy)]
pub struct Threads {
    count: usize,
    /// Whether the least work is shared, so that tests on small data reach all that threads do.
    is_eager: bool,
}

impl Threads {
    /// More threads than this are not used.
    pub const MOST: usize = 256;
    pub const ONE: Threads = Threads { count: 1, is_eager: false };

    /// A profile is taken on one thread, so that each moment belongs to one rule.
    #[inline]
    pub fn of(options: &Options) -> Threads {
        match options.threads {
            Some(wanted) if cfg!(feature = "threads") && !options.profile => {
                Threads { count: wanted.clamp(1, Threads::MOST), is_eager: options.shares_eagerly }
            }
            _ => Threads::ONE,
        }
    }

    #[inline]
    pub fn count(self) -> usize {
        if cfg!(feature = "threads") { self.count } else { 1 }
    }

    #[inline]
    pub(crate) fn only_one(self) -> Threads {
        Threads { count: 1, ..self }
    }

    pub(crate) fn is_eager(self) -> bool {
        self.is_eager
    }

    /// An amount of work from which sharing is profitable, or far less if these threads are eager.
    pub fn threshold(self, amount: usize) -> usize {
        if self.is_eager { amount >> 11 } else { amount }
    }

    /// These threads if there are enough rows, so that small inputs never start one.
    pub(crate) fn for_rows(self, rows: usize) -> Threads {
        if rows >= self.threshold(1 << 16) { self } else { Threads::ONE }
    }

    /// Does `task` for each item, and returns the results in the items' order.
    ///
    /// The calling thread works from the front and the others from the back, so that from one call to the next an item
    /// tends to find its data in the same core's cache.
    pub fn map<T: Send, R: Send>(self, items: impl IntoIterator<Item = T>, task: impl Fn(T) -> R + Sync) -> Vec<R> {
        if !cfg!(feature = "threads") || self.count == 1 {
            let mut results = Vec::new();
            for item in items {
                results.push(task(item));
            }
            return results;
        }
        let items: Vec<T> = items.into_iter().collect();
        let helpers = self.count.min(items.len()).saturating_sub(1);
        let mut results: Vec<Option<R>> = items.iter().map(|_| None).collect();
        let queue = Mutex::new(VecDeque::from_iter(items.into_iter().zip(&mut results)));
        let next = |is_caller: bool| {
            let mut queue = queue.lock().unwrap_or_else(PoisonError::into_inner);
            if is_caller { queue.pop_front() } else { queue.pop_back() }
        };
        pool::run(helpers, &|is_caller| {
            while let Some((item, result)) = next(is_caller) {
                *result = Some(task(item));
            }
        });
        drop(queue);
        results.into_iter().flatten().collect()
    }
}

/// Gives a process of our own the threads that `options` ask for. Left alone, rayon would start one for each core or as
/// many as its environment variable says, and would panic if it could not.
#[cfg(feature = "standalone")]
pub fn start_pool(options: &Options) -> Result<(), crate::Error> {
    pool::start(Threads::of(options).count - 1)
        .map_err(|cause| crate::Error::new(crate::ErrorKind::Io, format!("cannot start threads: {cause}")))
}

#[cfg(not(feature = "threads"))]
mod pool {
    #[cfg(feature = "standalone")]
    pub fn start(_helpers: usize) -> Result<(), String> {
        Ok(())
    }

    pub fn run(_helpers: usize, work: &(dyn Fn(bool) + Sync)) {
        work(true);
    }
}

#[cfg(feature = "threads")]
mod pool {
    use std::sync::atomic::{AtomicUsize, Ordering};
    use std::time::{Duration, Instant};

    /// A batch takes about a millisecond and waking a thread a tenth of that, so threads spin this long before they
    /// sleep.
    const SPIN: Duration = Duration::from_micros(300);

    /// The pool's threads that are spinning in [`linger`].
    static LINGERING: AtomicUsize = AtomicUsize::new(0);

    /// A pool that is there already is no failure.
    #[cfg(feature = "standalone")]
    pub fn start(helpers: usize) -> Result<(), String> {
        let failure = (helpers > 0)
            .then(|| rayon_core::ThreadPoolBuilder::new().num_threads(helpers).build_global().err())
            .flatten();
        failure.as_ref().and_then(std::error::Error::source).map_or(Ok(()), |cause| Err(cause.to_string()))
    }

    /// Runs `work` on this thread and on `helpers` of the pool's, telling it whether it is on this one.
    pub fn run(helpers: usize, work: &(dyn Fn(bool) + Sync)) {
        if helpers == 0 {
            return work(true);
        }
        let busy = AtomicUsize::new(helpers);
        rayon_core::in_place_scope(|scope| {
            for _ in 0..helpers {
                scope.spawn(|_| {
                    work(false);
                    let one_more = |count| (count < helpers).then_some(count + 1);
                    if LINGERING.fetch_update(Ordering::Relaxed, Ordering::Relaxed, one_more).is_ok() {
                        rayon_core::spawn(linger);
                    }
                    busy.fetch_sub(1, Ordering::Relaxed);
                });
            }
            work(true);
            let started = Instant::now();
            while busy.load(Ordering::Relaxed) > 0 && started.elapsed() < SPIN {
                std::thread::yield_now();
            }
        });
    }

    /// Keeps one of the pool's threads taking jobs until none has come for a while.
    fn linger() {
        let mut last = Instant::now();
        while last.elapsed() < SPIN {
            match rayon_core::yield_now() {
                Some(rayon_core::Yield::Executed) => last = Instant::now(),
                _ => std::thread::yield_now(),
            }
        }
        LINGERING.fetch_sub(1, Ordering::Relaxed);
    }
}
