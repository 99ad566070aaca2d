//! The `main` of the executables that the `datalog` command builds.

mod background;
mod explain;
mod flags;
mod job;
#[cfg(feature = "differential")]
mod live;
mod memory;
mod progress;
mod row;
mod run;
mod stats;
#[cfg(test)]
mod tests;
mod watchdog;

pub use explain::Explainer;
pub use flags::{parse_seconds, parse_size, parse_threads};
pub use memory::Allocator;
pub(crate) use memory::note_growing;
pub use progress::StatusLine;

use crate::api::{Found, State};
use crate::engine::{Meter, Table};
use crate::files::Heading;
use crate::files::output::ignore_closed_pipe;
use crate::values::Kind;
use crate::{Error, ErrorKind};
use flags::Request;
use std::ffi::OsString;
use std::io::{self, Write};
use std::process::ExitCode;

/// A compiled program, as its `main` sees it.
pub struct Executable {
    pub state: fn() -> State,
    /// Each input, with the number of indexes that queries keep on it.
    pub inputs: &'static [(Heading, usize)],
    /// Each relation that is written or counted, and whether its size is printed.
    pub outputs: &'static [(Heading, bool)],
    pub queries: &'static [Query],
    /// The program's `.pragma "fact-dir"` and `.pragma "output-dir"`, which flags override.
    pub folders: [Option<&'static str>; 2],
    /// The inputs that no output needs. Their files are not read, and must not be replaced either.
    pub unread_inputs: &'static [Heading],
    /// Run flags that count as given before those of the command line.
    pub default_flags: &'static [&'static str],
    /// Whether the program is in Soufflé's dialect, in which an output may replace any file.
    pub is_souffle: bool,
    pub backend: Backend,
}

type Run = fn(&Loaded, &mut Meter) -> Result<Vec<Found>, Error>;
type Ask = fn(&Loaded, &[u32], &mut Meter) -> Result<Found, Error>;

pub enum Backend {
    /// Computes the outputs in their order, and answers each query for the codes of its parameters.
    Native(Run, &'static [Ask]),
    #[cfg(feature = "differential")]
    Differential(fn(&crate::values::Store) -> crate::live::flow::Host),
}

pub struct Query {
    /// The answers.
    pub heading: Heading,
    pub parameters: &'static [(&'static str, Kind)],
}

/// A program with its inputs read, in the order of [`Executable::inputs`].
pub struct Loaded {
    pub state: State,
    pub tables: Vec<Table>,
}

/// Why an executable stops early.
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

/// Runs the program as the process's arguments ask.
pub fn main(executable: &Executable) -> ExitCode {
    exit(perform(executable, std::env::args_os().skip(1), &mut io::stdout().lock()))
}

fn exit(outcome: Result<(), Failure>) -> ExitCode {
    let Err(failure) = outcome else { return ExitCode::SUCCESS };
    let (status, message) = failure.into_parts();
    _ = writeln!(io::stderr(), "error: {message}");
    ExitCode::from(status)
}

fn perform(
    executable: &Executable,
    arguments: impl Iterator<Item = OsString>,
    stdout: &mut dyn Write,
) -> Result<(), Failure> {
    let defaults = executable.default_flags.iter().map(OsString::from);
    match flags::parse(defaults.chain(arguments)).map_err(Failure::Usage)? {
        Request::Help => Ok(print(stdout, &flags::help(executable))?),
        Request::Run(flags) => match executable.backend {
            Backend::Native(run, asks) => run::run(executable, (run, asks), &flags, stdout),
            #[cfg(feature = "differential")]
            Backend::Differential(host) => live::run(executable, host, &flags, stdout),
        },
    }
}

fn print(stdout: &mut dyn Write, text: &str) -> Result<(), Error> {
    ignore_closed_pipe(stdout.write_all(text.as_bytes()).and_then(|()| stdout.flush()))
        .map_err(|cause| Error::new(ErrorKind::Io, format!("cannot write to standard output: {cause}")))
}

impl Query {
    /// The name with the parameters, as in `path(from, to)`.
    fn signature(&self) -> String {
        let parameters: Vec<&str> = self.parameters.iter().map(|parameter| parameter.0).collect();
        format!("{}({})", self.heading.name, parameters.join(", "))
    }
}
