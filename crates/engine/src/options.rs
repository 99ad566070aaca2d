//! What a run is allowed, and what it did.

use crate::Profile;
use std::fmt;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

pub type ProgressCallback = dyn Fn(&Progress) + Send + Sync;

/// Limits and settings for `run_with` and the `_with` twins of queries. The default sets no limit.
///
/// A run that reaches a limit returns an error, and leaves the program as it was.
///
/// ```
/// # use datalog_runtime::{ErrorKind, Options, datalog};
/// datalog! {
///     struct Endless;
///     .output natural
///     natural(0).
///     natural(n + 1) :- natural(n).
/// }
/// let error = Endless::default().run_with(&Options::new().max_tuples(1000)).unwrap_err();
/// assert_eq!((error.kind(), error.relation()), (ErrorKind::TupleLimit, Some("natural")));
/// ```
#[derive(Clone, Default)]
#[must_use]
pub struct Options {
    #[doc(hidden)]
    pub threads: Option<usize>,
    #[doc(hidden)]
    pub deadline: Option<Instant>,
    #[doc(hidden)]
    pub timeout: Option<Duration>,
    #[doc(hidden)]
    pub max_tuples: Option<u64>,
    #[doc(hidden)]
    pub max_memory: Option<usize>,
    #[doc(hidden)]
    pub cancel: Option<Arc<AtomicBool>>,
    #[doc(hidden)]
    pub progress: Option<Arc<ProgressCallback>>,
    #[doc(hidden)]
    pub seed: Option<u64>,
    #[doc(hidden)]
    pub profile: bool,
    #[doc(hidden)]
    pub shares_eagerly: bool,
    /// For a host that looks for Ctrl-C whenever progress is reported.
    #[doc(hidden)]
    pub reports_without_tuples: bool,
}

impl Options {
    /// No limits and no seed.
    pub fn new() -> Options {
        Options::default()
    }

    /// Uses at most this many threads, instead of only the calling one. The model is the same for any number.
    ///
    /// It takes the crate's feature `threads`, and has no effect without. The others come from rayon's current pool.
    pub fn threads(self, threads: usize) -> Options {
        Options { threads: Some(threads), ..self }
    }

    /// Stops at this moment.
    pub fn deadline(self, deadline: Instant) -> Options {
        Options { deadline: Some(deadline), ..self }
    }

    /// Stops each run or query this long after its start.
    pub fn timeout(self, timeout: Duration) -> Options {
        Options { timeout: Some(timeout), ..self }
    }

    /// Stops once more tuples than this have been derived.
    pub fn max_tuples(self, tuples: u64) -> Options {
        Options { max_tuples: Some(tuples), ..self }
    }

    /// Stops once the run takes more bytes than this: for derived relations, indexes, candidates and new values.
    ///
    /// The inputs do not count, nor does what values of your own types hold on the heap.
    pub fn max_memory(self, bytes: usize) -> Options {
        Options { max_memory: Some(bytes), ..self }
    }

    /// Stops once `flag` is true.
    pub fn cancel(self, flag: Arc<AtomicBool>) -> Options {
        Options { cancel: Some(flag), ..self }
    }

    /// Calls `callback` about ten times a second.
    pub fn progress(self, callback: impl Fn(&Progress) + Send + Sync + 'static) -> Options {
        Options { progress: Some(Arc::new(callback)), ..self }
    }

    /// Picks among the models of a program with `choice`. The same seed gives the same model.
    pub fn seed(self, seed: u64) -> Options {
        Options { seed: Some(seed), ..self }
    }

    /// Measures each rule and relation, for [`Stats::profile`]. The run then takes one thread, and up to twice as long.
    pub fn profile(self) -> Options {
        Options { profile: true, ..self }
    }

    /// Lets threads share even the least work, and revises join orders at every turn. It is for tests.
    #[doc(hidden)]
    pub fn share_eagerly(self) -> Options {
        Options { shares_eagerly: true, ..self }
    }
}

impl fmt::Debug for Options {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Options")
            .field("threads", &self.threads)
            .field("deadline", &self.deadline)
            .field("timeout", &self.timeout)
            .field("max_tuples", &self.max_tuples)
            .field("max_memory", &self.max_memory)
            .field("cancel", &self.cancel)
            .field("seed", &self.seed)
            .field("profile", &self.profile)
            .finish_non_exhaustive()
    }
}

/// How far a run has come.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// The relation that grew last.
    pub relation: &'static str,
    /// The tuples derived so far.
    pub tuples_derived: u64,
    /// The time since the run started.
    pub elapsed: Duration,
}

/// What a run or a query did.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Stats {
    /// The rows of all derived relations, auxiliary ones (magic, counting, chosen) included.
    pub tuples_derived: u64,
    /// The time from the inputs to the finished model: dictionaries, indexes and rules.
    pub eval_time: Duration,
    /// For a query, the method that answered it.
    pub method: Option<&'static str>,
    /// What each rule and relation cost, if [`Options::profile`] asked for it.
    pub profile: Option<Arc<Profile>>,
    /// The steps of all loops. It is for tests, which must not depend on the clock.
    #[doc(hidden)]
    pub work: u64,
}
