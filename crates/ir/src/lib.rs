//! Rules and plans as plain data, with their printers.
//!
//! The front end makes a [`program::Program`] of text. The planner makes a [`PlannedProgram`] of that, which both
//! executors run: the interpreter as it is, and generated Rust after [`encoding`] has carried it into the user's crate.
//!
//! This crate is an internal part of `datalog-runtime` and the `datalog` command, and has no stable interface.

#![forbid(unsafe_code)]

pub mod acyclic;
pub mod dataflow;
pub mod encoding;
pub mod graph;
mod name;
pub mod order;
pub mod plan;
mod planned;
pub mod print;
pub mod program;
pub mod revisable;
pub mod schema;
mod span;
pub mod strata;
pub mod subsumption;
pub mod why;

pub use name::{Name, intern};
pub use planned::{
    Answering, Constants, Facts, InWhole, Input, KeptRelation, Output, PlannedProgram, PlannedQuery, Recipe, Site,
};
pub use span::Span;

/// This crate's manifest, and its folder `src`.
#[cfg(feature = "sources")]
pub const SOURCES: (&str, include_dir::Dir) =
    (include_str!("../Cargo.toml"), include_dir::include_dir!("$CARGO_MANIFEST_DIR/src"));
