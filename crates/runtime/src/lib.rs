//! Datalog, checked at build time and compiled to specialised Rust loops.
//!
//! Start at [`datalog!`]. The types here are what the programs that it generates take and return.

// This crate only puts two others under one name, so that cargo can build those side by side.

#![forbid(unsafe_code)]

#[cfg(feature = "why")]
pub use datalog_runtime_core::why;
#[cfg(feature = "differential")]
pub use datalog_runtime_core::{Change, LiveInput};
pub use datalog_runtime_core::{Cost, Options, Profile, Progress, RelationCost, RuleCost, Stats};
pub use datalog_runtime_core::{Error, ErrorKind, Input, Iter, Lattice, Output, PlainData, Record, Value, column};

/// What generated code calls. None of it is stable.
#[doc(hidden)]
pub mod __private {
    pub use datalog_macros::datalog;
    pub use datalog_runtime_core::__private::*;
}

#[doc = include_str!("macro.md")]
#[macro_export]
macro_rules! datalog {
    ($($program:tt)*) => { $crate::__private::datalog! { ($crate) $($program)* } };
}
