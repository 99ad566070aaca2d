//! Ends the process at its deadline where no meter can, as while it waits for a pipe or frees memory.

use super::background::Background;
use super::progress::clear_line;
use crate::{Error, Options, Progress};
use std::io::{self, Write};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

/// What a run gets to stop by itself.
const GRACE: Duration = Duration::from_millis(30);

/// Watches the deadline of `options`, and makes them tell which relation is growing.
///
/// Once the result is dropped the process is safe from it, and may begin to write.
pub(super) fn start(options: &mut Options) -> Background {
    let Some(deadline) = options.deadline else { return Background::default() };
    let growing = Arc::new(Mutex::new(""));
    let noted = growing.clone();
    let note = move |progress: &Progress| _ = noted.lock().map(|mut noted| *noted = progress.relation);
    options.progress = Some(Arc::new(note));
    Background::start(move |sleep| {
        if sleep(deadline.saturating_duration_since(Instant::now()).saturating_add(GRACE)) {
            let error = Error::deadline().while_growing(growing.lock().map_or("", |name| *name));
            clear_line();
            _ = writeln!(io::stderr(), "error: {error}");
            std::process::exit(1);
        }
    })
}
