//! The native module of the Python package: `datalog_runtime::dynamic` as Python classes.
//!
//! The doc comments of the classes and their methods are their docstrings.

#![deny(unsafe_code)]

mod arrow;
mod errors;
mod input;
mod output;
mod program;
mod running;
mod values;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use crate::{
        input::Input,
        output::{Model, Output},
        program::{Explanation, Program},
    };

    #[pymodule_export]
    #[allow(non_upper_case_globals, reason = "it is Python's name")]
    const __version__: &str = env!("CARGO_PKG_VERSION");
}
