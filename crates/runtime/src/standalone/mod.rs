//! The `main` of the executables that the `datalog` command builds.

use crate::Error;
use crate::api::{Found, State};
use crate::engine::{Meter, Table};
use crate::files::Heading;
use crate::values::Kind;

/// A compiled program, as its `main` sees it.
pub struct Executable {
    pub state: fn() -> State,
    /// Each input, with the number of indexes that queries keep on it.
    pub inputs: &'static [(Heading, usize)],
    /// Each relation that is written or counted, and whether its size is printed.
    pub outputs: &'static [(Heading, bool)],
    /// Computes `outputs`, in their order.
    pub run: fn(&Loaded, &mut Meter) -> Result<Vec<Found>, Error>,
    pub queries: &'static [Query],
    /// The program's `.pragma "fact-dir"` and `.pragma "output-dir"`, which flags override.
    pub folders: [Option<&'static str>; 2],
}

pub struct Query {
    /// The answers; it has no directives.
    pub heading: Heading,
    pub parameters: &'static [(&'static str, Kind)],
    /// Answers for the codes of the parameters.
    pub ask: fn(&Loaded, &[u32], &mut Meter) -> Result<Found, Error>,
}

/// A program with its inputs read, in the order of [`Executable::inputs`].
pub struct Loaded {
    pub state: State,
    pub tables: Vec<Table>,
}

pub fn main(executable: &Executable) -> std::process::ExitCode {
    let _ = executable;
    todo!()
}
