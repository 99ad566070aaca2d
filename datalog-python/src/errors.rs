//! The engine's errors as the exceptions of `errors.py`.

use datalog_runtime::{Error, ErrorKind};
use pyo3::exceptions::PyOSError;
use pyo3::prelude::*;
use std::error::Error as _;
use std::io;

pyo3::import_exception!(datalog_rs.errors, DataError);
pyo3::import_exception!(datalog_rs.errors, LimitError);
pyo3::import_exception!(datalog_rs.errors, ProgramError);
pyo3::import_exception!(datalog_rs.errors, ProgramWarning);
pyo3::import_exception!(datalog_rs.errors, RunError);
pyo3::import_exception!(datalog_rs.errors, UnknownNameError);

/// What a Python function has raised in a rule comes out as itself.
pub fn raised(error: Error) -> PyErr {
    let message = error.to_string();
    if let Some(original) = error.source().and_then(|source| source.downcast_ref::<PyErr>()) {
        return Python::attach(|py| {
            // Exceptions have notes from Python 3.11 on.
            _ = original.value(py).call_method1("add_note", (message,));
            original.clone_ref(py)
        });
    }
    match (error.kind(), error.source().and_then(|source| source.downcast_ref::<io::Error>())) {
        (ErrorKind::Io, Some(cause)) => io::Error::new(cause.kind(), message).into(),
        (ErrorKind::Io, None) => PyOSError::new_err(message),
        (ErrorKind::Data, _) => DataError::new_err(message),
        (ErrorKind::Deadline | ErrorKind::TupleLimit | ErrorKind::MemoryLimit, _) => LimitError::new_err(message),
        _ => RunError::new_err(message),
    }
}

pub fn unknown_name(kind: &str, name: &str, known: &[&str]) -> PyErr {
    let listed = if known.is_empty() { "none".into() } else { known.join(", ") };
    UnknownNameError::new_err(format!("there is no {kind} `{name}`; there are: {listed}"))
}
