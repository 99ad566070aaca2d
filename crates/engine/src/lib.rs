//! Runs plans: values and their storage, the fixpoint, choice, threads and limits, the interpreter, and proofs.
//!
//! A [`Program`] is a plan with an executor for each routine: generated Rust, or the interpreter. The `fixpoint` calls
//! either through one signature, [`Call`]. Containers know values only as `u32` ids or codes. What is inlined into
//! generated code is compiled again for each use in each program, so only array look-ups are.
//!
//! Use this crate through `datalog-runtime`, whose interface is the stable one.

#![deny(unsafe_code)]

mod choice;
mod error;
mod fixpoint;
pub mod functors;
pub mod generated;
mod interpreter;
mod meter;
mod models;
mod options;
#[cfg(feature = "threads")]
mod parallel;
mod prefetch;
mod probing;
mod profile;
mod program;
mod race;
mod reuse;
mod sets;
mod state;
mod storage;
#[cfg(test)]
mod tests;
pub mod threads;
pub mod values;
#[cfg(feature = "why")]
pub mod why;

pub use choice::queue::Queue;
pub use choice::waiting::QueueCode;
pub use error::{Error, ErrorKind};
pub use fixpoint::call::{Caches, Call, Given, Local, Reads, Target};
pub use meter::Meter;
#[cfg(feature = "standalone")]
pub use meter::{growing, note_growing};
pub use models::ModelSearch;
pub use options::{Options, Progress, Stats};
pub use profile::{Cost, Profile, RelationCost, RuleCost, StepRows};
pub use program::{Calls, Code, Host, NoRust, Program, Run};
pub use sets::scratch::Scratch;
pub use sets::set::{Bits, Set};
pub use state::{Prepared, State};
pub use storage::counted::CountedTable;
pub use storage::found::{Found, Walk};
pub use storage::head::{Head, Part};
pub use storage::refusal::Refusal;
pub use storage::rows::Rows;
pub use storage::table::Table;

/// This crate's manifest, and its folder `src`.
#[cfg(feature = "sources")]
pub const SOURCES: (&str, include_dir::Dir) =
    (include_str!("../Cargo.toml"), include_dir::include_dir!("$CARGO_MANIFEST_DIR/src"));
