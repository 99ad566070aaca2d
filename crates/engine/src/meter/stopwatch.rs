//! The time that a run has taken.

use crate::Options;
use std::time::{Duration, Instant};

/// There `Instant::now` panics.
const HAS_CLOCK: bool = !cfg!(all(target_family = "wasm", target_os = "unknown"));

/// One that has not been started stays at zero.
#[derive(Clone, Copy, Default)]
pub(super) struct Stopwatch(Option<Instant>);

impl Stopwatch {
    /// Only a timeout needs it. Without a clock, statistics and progress go without times.
    pub fn start(options: &Options) -> Stopwatch {
        Stopwatch((HAS_CLOCK || options.timeout.is_some()).then(Instant::now))
    }

    pub fn elapsed(self) -> Duration {
        self.0.map_or(Duration::ZERO, |started| started.elapsed())
    }
}
