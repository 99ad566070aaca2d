//! From tokens to a checked, typed core program, and rewrites from core to core.
//!
//! This crate knows nothing of storage or of emitted Rust. It is an internal part of `datalog-runtime` and the
//! `datalog` command, and has no stable interface.

mod check;
pub mod choice;
mod clause_text;
mod diagnostic;
pub mod graph;
mod limits;
pub mod print;
pub mod program;
pub mod rewrite;
mod source;
pub mod strata;
mod syntax;

pub use diagnostic::{Diagnostic, Diagnostics, Reported};
pub use source::{Sources, Span};

use program::Program;
use std::path::{Path, PathBuf};

/// Where a program will run.
#[derive(Clone, Copy, PartialEq, Default)]
pub enum Host {
    /// In the user's crate, whose Rust it may use.
    Macro,
    /// In an executable of its own.
    #[default]
    Standalone,
    /// Nowhere: it is only checked, and its Rust is taken on trust.
    Unknown,
}

/// What comes with a program from outside its text.
#[derive(Default)]
pub struct Environment {
    pub host: Host,
    /// Where `.include` looks after the including file's own folder.
    pub include_dirs: Vec<PathBuf>,
    /// `NAME` or `NAME=VALUE`, for the C preprocessor.
    pub defines: Vec<String>,
    /// These override the program's own.
    pub pragmas: Vec<(String, String)>,
}

/// Reads and checks the program in a file.
pub fn from_file(
    path: &Path,
    env: &Environment,
    sources: &mut Sources,
    report: &mut Diagnostics,
) -> Result<Program, Reported> {
    let items = syntax::parse_file(path, env, sources, report)?;
    check::check(items, env, sources, report)
}

/// Checks the program in a macro's body.
pub fn from_tokens(
    tokens: proc_macro2::TokenStream,
    env: &Environment,
    sources: &mut Sources,
    report: &mut Diagnostics,
) -> Result<Program, Reported> {
    let items = syntax::parse_tokens(tokens, env, sources, report)?;
    check::check(items, env, sources, report)
}
