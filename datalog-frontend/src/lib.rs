//! From text or tokens to a checked, typed core program.
//!
//! This crate knows nothing of storage or of emitted Rust. It is an internal part of `datalog-runtime` and the
//! `datalog` command, and has no stable interface.

#![forbid(unsafe_code)]

mod check;
mod clause_text;
mod diagnostic;
pub mod differential;
mod limits;
pub mod rewrite;
mod source;
mod syntax;
#[cfg(feature = "tools")]
pub mod tools;

pub use datalog_ir::Span;
pub use diagnostic::{Diagnostic, Diagnostics, Fix, Reported};
pub use source::Sources;

use datalog_ir::program::Program;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

/// Where a program will run.
#[derive(Clone, Copy, PartialEq, Default)]
pub enum Host {
    /// In the user's crate, whose Rust it may use.
    Macro,
    /// In the command, or in an executable of its own.
    #[default]
    Standalone,
    /// In a process that loads it at run time, and need not trust it. It calls only that host's `functions`, includes
    /// only files in `include_dirs`, and starts no preprocessor.
    Dynamic,
    /// Nowhere: it is only checked, and its Rust is taken on trust.
    Unknown,
}

/// What a program's files go through before they are parsed.
#[derive(Clone, Default)]
pub enum Preprocessor {
    /// `cpp`, if a file has one of its directives or a macro is defined.
    #[default]
    WhereNeeded,
    /// The words of a command that takes `-I` and `-D`.
    Command(Vec<String>),
    None,
}

/// What comes with a program from outside its text.
#[derive(Clone, Default)]
pub struct Environment {
    pub host: Host,
    /// Where `.include` looks after the including file's own folder.
    pub include_dirs: Vec<PathBuf>,
    /// `NAME` or `NAME=VALUE`, for the C preprocessor.
    pub defines: Vec<String>,
    pub preprocessor: Preprocessor,
    /// These override the program's own.
    pub pragmas: Vec<(String, String)>,
    /// The names of the functions that a dynamic host has.
    pub functions: Vec<String>,
    /// What to read in place of a file, by its canonical path if it has one: an editor's buffer, or standard input.
    pub stand_ins: BTreeMap<PathBuf, Vec<u8>>,
    /// Whether more clauses may come, as in a shell. Then a relation that nothing reads is no mistake.
    pub is_open: bool,
}

/// One of the texts that make a program.
#[derive(Clone, Copy)]
pub enum Part<'a> {
    File(&'a Path),
    /// Messages call it `name`. Each `?- BODY.` in it gets a name that no other query has.
    Text {
        name: &'a str,
        text: &'a str,
    },
}

/// Reads and checks the program in a file.
pub fn from_file(
    path: &Path,
    env: &Environment,
    sources: &mut Sources,
    report: &mut Diagnostics,
) -> Result<Program, Reported> {
    from_parts(&[Part::File(path)], env, sources, report)
}

/// Reads and checks a program whose parts follow each other.
pub fn from_parts(
    parts: &[Part],
    env: &Environment,
    sources: &mut Sources,
    report: &mut Diagnostics,
) -> Result<Program, Reported> {
    let items = syntax::parse_parts(parts, env, sources, report)?;
    check::check(items, env, sources, report)
}

/// Checks a program that is in no file. Messages call it `name`.
pub fn from_text(
    name: &str,
    text: &str,
    env: &Environment,
    sources: &mut Sources,
    report: &mut Diagnostics,
) -> Result<Program, Reported> {
    from_parts(&[Part::Text { name, text }], env, sources, report)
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
