//! What is built from the rows of a table when it is first needed.

use crate::meter::STRETCH;
use std::ops::Range;
use std::sync::{Mutex, OnceLock, TryLockError};
use std::time::Duration;

/// How long to wait while another thread builds.
const PATIENCE: Duration = Duration::from_micros(100);

/// A value that those who need it build in turns, a stretch of rows at a time.
///
/// So each can stop at its own deadline, and the next goes on from there: even queries that all have too little time
/// for the whole come to an answer. Most are never built, and the boxes keep those small.
pub(crate) struct ResumableBuild<T> {
    finished: OnceLock<Box<T>>,
    /// With the number of rows that it has taken.
    begun: Mutex<Option<(Box<T>, usize)>>,
}

impl<T> Default for ResumableBuild<T> {
    fn default() -> Self {
        ResumableBuild { finished: OnceLock::new(), begun: Mutex::new(None) }
    }
}

impl<T: Clone> Clone for ResumableBuild<T> {
    fn clone(&self) -> Self {
        ResumableBuild { finished: self.finished.clone(), begun: Mutex::new(None) }
    }
}

impl<T> ResumableBuild<T> {
    #[inline]
    pub fn get(&self) -> Option<&T> {
        self.finished.get().map(Box::as_ref)
    }

    pub fn get_mut(&mut self) -> Option<&mut T> {
        self.finished.get_mut().map(Box::as_mut)
    }

    /// For when a row has changed that may have been taken. Rows can be appended without this.
    pub fn start_again(&mut self) {
        self.begun = Mutex::new(None);
    }

    /// The value once it has taken so many `rows`, unless `check` fails between two stretches.
    #[cold]
    pub fn finish<E>(
        &self,
        rows: usize,
        start: impl Fn() -> T,
        take: impl Fn(&mut T, Range<usize>) -> Result<(), E>,
        check: impl Fn() -> Result<(), E>,
    ) -> Result<&T, E> {
        loop {
            let begun = self.begun.try_lock();
            if let Some(finished) = self.finished.get() {
                return Ok(finished);
            }
            // The lock is not fair, so waiting for it could mean waiting for the whole.
            let mut begun = match begun {
                Ok(begun) => begun,
                Err(TryLockError::Poisoned(poisoned)) => poisoned.into_inner(),
                Err(TryLockError::WouldBlock) => {
                    check()?;
                    std::thread::sleep(PATIENCE);
                    continue;
                }
            };
            let (mut value, taken) = begun.take().unwrap_or_else(|| (Box::new(start()), 0));
            let end = rows.min(taken + STRETCH);
            take(&mut value, taken..end)?;
            if end == rows {
                return Ok(self.finished.get_or_init(|| value));
            }
            *begun = Some((value, end));
            check()?;
        }
    }
}
