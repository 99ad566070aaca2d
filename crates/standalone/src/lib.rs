//! One run from flags to files. The `datalog` command calls this to interpret a program, and it is the `main` of the
//! executables that the command builds.
//!
//! This crate is an internal part of the command, and has no stable interface.

#![deny(unsafe_code)]

mod background;
#[cfg(feature = "why")]
mod explain;
mod flags;
mod job;
mod libraries;
#[cfg(feature = "differential")]
mod live;
mod memory;
mod models;
mod native;
mod progress;
#[cfg(feature = "why")]
mod row;
#[cfg(feature = "why")]
pub mod session;
mod stats;
mod watchdog;

pub use datalog_engine::generated;
#[cfg(feature = "why")]
pub use explain::{trace, why};
pub use flags::{LibraryFlags, ModelFlags, RunFlags};
pub use memory::Allocator;
pub use progress::StatusLine;

use clap::{CommandFactory, FromArgMatches, Parser};
use datalog_engine::{Error, ErrorKind, Program};
use datalog_files::output::ignore_closed_pipe;
use std::ffi::OsString;
use std::io::{self, Write};
use std::process::ExitCode;
use std::sync::Arc;

/// This crate's manifest, and its folder `src`.
#[cfg(feature = "sources")]
pub const SOURCES: (&str, include_dir::Dir) =
    (include_str!("../Cargo.toml"), include_dir::include_dir!("$CARGO_MANIFEST_DIR/src"));

/// A compiled Datalog program
#[derive(Parser)]
#[command(args_override_self = true)]
struct Arguments {
    /// Print no warnings
    #[arg(short = 'w', long)]
    no_warn: bool,
    #[command(flatten)]
    flags: RunFlags,
    /// Soufflé's executables take this, and do nothing with it.
    #[arg(short = 'i', long, hide = true)]
    index: Option<String>,
}

/// Why a run stops early.
enum Failure {
    Usage(String),
    Run(Error),
}

impl From<Error> for Failure {
    fn from(error: Error) -> Failure {
        Failure::Run(error)
    }
}

impl Failure {
    /// The exit status and the message.
    fn into_parts(self) -> (u8, String) {
        match self {
            Failure::Run(error) => (1, error.to_string()),
            Failure::Usage(problem) => (2, format!("{problem}\n\nFor more information, try '--help'.")),
        }
    }
}

/// Runs a program as the process's arguments ask. `default_flags` count as given before those.
pub fn main(program: &Arc<Program>, default_flags: &[&str]) -> ExitCode {
    let mut command = Arguments::command();
    if !program.planned.queries.is_empty() {
        let queries =
            String::from_iter(program.planned.queries.iter().map(|query| format!("\n  {}", query.signature())));
        command = command.after_help(format!("Queries:{queries}"));
    }
    let mut given = std::env::args_os();
    let words = given.next().into_iter().chain(default_flags.iter().map(OsString::from)).chain(given);
    let Arguments { no_warn, mut flags, .. } =
        Arguments::from_arg_matches(&command.get_matches_from(words)).unwrap_or_else(|usage| usage.exit());
    flags.model.no_warn = no_warn;
    run(program, &flags)
}

/// Reads a program's inputs, evaluates it on the back end that it was planned for, and writes its outputs.
pub fn run(program: &Arc<Program>, flags: &RunFlags) -> ExitCode {
    let stdout = &mut io::stdout().lock();
    #[cfg(feature = "differential")]
    if program.planned.dataflow.is_some() {
        return exit(live::run(program, flags, stdout));
    }
    exit(native::run(program, flags, stdout))
}

fn exit(outcome: Result<(), Failure>) -> ExitCode {
    let Err(failure) = outcome else { return ExitCode::SUCCESS };
    let (status, message) = failure.into_parts();
    _ = writeln!(io::stderr(), "error: {message}");
    ExitCode::from(status)
}

fn print(stdout: &mut dyn Write, text: &[u8]) -> Result<(), Error> {
    printed(stdout.write_all(text).and_then(|()| stdout.flush()))
}

/// A reader that stops early, as `head` does, has all that it wants.
fn printed(outcome: io::Result<()>) -> Result<(), Error> {
    ignore_closed_pipe(outcome)
        .map_err(|cause| Error::new(ErrorKind::Io, format!("cannot write to standard output: {cause}")))
}
