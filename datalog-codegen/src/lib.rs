//! Spells plans as Rust: a function for each `routine` that is compiled, the plan itself as data, and the typed `api`.
//!
//! It decides nothing about evaluation. All names that generated code makes up begin with `__`, and it reaches the
//! runtime through the alias `__rt`.
//!
//! This crate is an internal part of `datalog-runtime` and the `datalog` command, and has no stable interface.

#![forbid(unsafe_code)]

mod api;
pub mod derive;
mod embed;
mod executable;
mod routine;
mod text;
mod tokens;
mod user_rust;

pub use api::{Header, library, stub};
pub use executable::executable;
pub use text::source_text;
