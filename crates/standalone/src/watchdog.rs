//! Ends the process at its deadline where no meter can, as while it waits for a pipe or frees memory.

use super::background::Background;
use super::flags::RunFlags;
use super::progress::clear_line;
use super::stats::Totals;
use datalog_engine::{Error, Options, growing};
use std::io::{self, Write};
use std::time::{Duration, Instant};

/// What a run gets to stop by itself.
const GRACE: Duration = Duration::from_millis(30);

/// Watches the deadline of `options`. Once the result is dropped the process is safe from it, and may begin to write.
///
/// It knows nothing of evaluation, so a run that must report on that drops it when the inputs are loaded.
pub(super) fn start(options: &Options, flags: &RunFlags) -> Background {
    let Some(deadline) = options.deadline else { return Background::default() };
    let started = Instant::now();
    let flags = flags.clone();
    Background::start(move |sleep| {
        if sleep(deadline.saturating_duration_since(Instant::now()).saturating_add(GRACE)) {
            clear_line();
            let mut totals = Totals::default();
            totals.load_time = started.elapsed();
            let error = totals.report_stop(Error::deadline().while_growing(growing()), &flags);
            _ = writeln!(io::stderr(), "error: {error}");
            std::process::exit(1);
        }
    })
}
