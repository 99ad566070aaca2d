//! The second back end, on differential dataflow.
//!
//! The plan has a dataflow graph, and a function for each literal that computes. Each worker renders the graph as
//! operators (`render`), over one type of `row`. An `engine` feeds the workers one batch of edits at a time, and a
//! `view` keeps the inputs and outputs beside it, so that a batch that fails can be taken back.
//!
//! Use this crate through `datalog-runtime`, whose interface is the stable one.

#![forbid(unsafe_code)]

mod calls;
pub mod engine;
mod host;
mod render;
pub mod row;
pub mod view;
pub mod wire;

pub use host::Host;

/// This crate's manifest, and its folder `src`.
#[cfg(feature = "sources")]
pub const SOURCES: (&str, include_dir::Dir) =
    (include_str!("../Cargo.toml"), include_dir::include_dir!("$CARGO_MANIFEST_DIR/src"));
