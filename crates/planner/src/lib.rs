//! From a checked program to a [`PlannedProgram`](datalog_ir::PlannedProgram), by pure functions that can run at build
//! time or at run time.
//!
//! A [`Draft`] says in terms of rules how each relation is stored and in which order each body is joined. `complete`
//! then settles all that is left: containers, registers and operands. [`Planner`] does both for each plan of a program.
//! While a plan runs, [`revise`] plans single rules again, from samples of the data.
//!
//! This crate is an internal part of `datalog-runtime` and the `datalog` command, and has no stable interface.

#![forbid(unsafe_code)]
#![cfg_attr(not(feature = "programs"), allow(unused, reason = "rustc generates nothing for what is not exported"))]

mod acyclic;
mod assembly;
#[cfg(feature = "programs")]
pub mod budget;
mod choice;
mod comparisons;
mod complete;
mod constants;
#[cfg(feature = "differential")]
mod dataflow;
mod draft;
mod failure;
#[cfg(any(feature = "differential", feature = "why"))]
mod function;
pub mod revise;
#[cfg(feature = "why")]
mod why;

#[cfg(feature = "differential")]
pub use dataflow::explain as explain_dataflow;
#[cfg(feature = "programs")]
pub use {
    assembly::{Calls, Planner},
    choice::{explain as explain_choice, first_order_equivalent},
    draft::Draft,
};
#[cfg(feature = "why")]
pub use {
    datalog_rewrite::Wanted,
    why::{Questions, Slice, SliceInput},
};

/// This crate's manifest, and its folder `src`.
#[cfg(feature = "sources")]
pub const SOURCES: (&str, include_dir::Dir) =
    (include_str!("../Cargo.toml"), include_dir::include_dir!("$CARGO_MANIFEST_DIR/src"));
