//! Runs without the interpreter's lock, under the caller's limits and within reach of Ctrl-C.

use crate::errors::raised;
use datalog_runtime::{Error, Options};
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, OnceLock};
use std::time::{Duration, Instant};

/// The least time between two looks for signals, each of which waits for the interpreter's lock.
const UNWATCHED: Duration = Duration::from_millis(50);

fn options(keywords: Option<&Bound<PyDict>>) -> PyResult<Options> {
    let mut options = Options::new();
    for (name, value) in keywords.into_iter().flatten() {
        options = match &*name.extract::<String>()? {
            "timeout" | "max_tuples" | "max_memory" | "seed" | "threads" if value.is_none() => options,
            "timeout" => {
                let timeout = Duration::try_from_secs_f64(value.extract()?);
                options.timeout(timeout.map_err(|_| PyValueError::new_err("`timeout` is a number of seconds"))?)
            }
            "max_tuples" => options.max_tuples(value.extract()?),
            "max_memory" => options.max_memory(value.extract()?),
            "seed" => options.seed(value.extract()?),
            "threads" => options.threads(value.extract()?),
            other => {
                let known = "timeout, max_tuples, max_memory, seed and threads";
                return Err(PyTypeError::new_err(format!("there is no option `{other}`; there are {known}")));
            }
        };
    }
    Ok(options)
}

/// Python handles a signal only when it is asked to, so each report of progress asks. What the handler raises ends the run.
pub fn run<T: Send>(
    py: Python,
    keywords: Option<&Bound<PyDict>>,
    work: impl FnOnce(&Options) -> Result<T, Error> + Send,
) -> PyResult<T> {
    let cancel = Arc::new(AtomicBool::new(false));
    let interruption = Arc::new(OnceLock::new());
    let noted = interruption.clone();
    // A search for models is many short runs, so the time of one says nothing.
    let last_look = Mutex::new(Instant::now());
    let mut options = options(keywords)?.cancel(cancel.clone()).progress(move |_| {
        let Some(mut last_look) = last_look.try_lock().ok().filter(|last| last.elapsed() > UNWATCHED) else { return };
        *last_look = Instant::now();
        if let Some(Err(error)) = Python::try_attach(|py| py.check_signals()) {
            _ = noted.set(error);
            cancel.store(true, Ordering::Relaxed);
        }
    });
    options.reports_without_tuples = true;
    let outcome = py.detach(|| work(&options));
    // A signal that is still pending would be raised a second time, in the caller's handler.
    py.check_signals()?;
    match interruption.get() {
        Some(error) => Err(error.clone_ref(py)),
        None => outcome.map_err(raised),
    }
}
