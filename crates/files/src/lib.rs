//! Fact files and output files.
//!
//! A file is read in layers: `encoding` turns its bytes into UTF-8, `blocks` cuts that at line ends, `fields` splits a
//! line, `value` parses a field, and `reader` drives them and decides what is a row.

pub mod advice;
mod ambiguity;
mod blocks;
mod encoding;
mod fields;
mod format;
pub mod header;
#[cfg(feature = "json")]
mod json;
mod missing;
#[cfg(feature = "save")]
pub mod output;
#[cfg(feature = "output")]
pub mod overlap;
mod plain;
mod reader;
#[cfg(feature = "sqlite")]
mod sqlite;
#[cfg(test)]
mod tests;
pub mod value;

use datalog_engine::Refusal;
use datalog_engine::Rows;
use datalog_engine::threads::Threads;
use datalog_engine::values::{Kind, Store};
use datalog_engine::{Error, ErrorKind};
use datalog_ir::Name;
use datalog_ir::schema::Heading;
use format::{Format, Syntax};
use missing::Missing;
use std::fmt::Display;
use std::fs::File;
use std::io::{self, Read, Write};
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};

/// The options of one `.input` or `.output` directive.
pub type Directive<'a> = &'a [(Name, Name)];

/// This crate's manifest, and its folder `src`.
#[cfg(feature = "sources")]
pub const SOURCES: (&str, include_dir::Dir) =
    (include_str!("../Cargo.toml"), include_dir::include_dir!("$CARGO_MANIFEST_DIR/src"));

/// Reads the file at `path` with the options of the relation's first directive.
pub fn load(
    path: &Path,
    heading: &Heading,
    store: &Store,
    parse_opaque: &dyn Fn(usize, &str) -> Option<u32>,
    threads: Threads,
) -> Result<Rows, Error> {
    let format = Format::new(heading, heading.directives.first().map_or(&[], Vec::as_slice));
    Loader { heading, store, parse_opaque, warn: &print_warning, threads, cancel: None }.read_file(path, format)
}

/// A guess at the rows in a file, from its size.
pub fn likely_rows(path: &Path) -> usize {
    const BYTES_OF_A_ROW: u64 = 32;
    path.metadata().map_or(0, |file| (file.len() / BYTES_OF_A_ROW) as usize)
}

pub fn print_warning(message: &str) {
    _ = writeln!(io::stderr(), "warning: {message}");
}

/// What it takes to turn a file into the rows of one relation.
#[derive(Clone, Copy)]
pub struct Loader<'a> {
    pub heading: &'a Heading,
    pub store: &'a Store,
    /// The code of a value of the user's type, given its column.
    pub parse_opaque: &'a dyn Fn(usize, &str) -> Option<u32>,
    pub warn: &'a dyn Fn(&str),
    pub threads: Threads,
    /// Ends the reading once it is set.
    pub cancel: Option<&'a AtomicBool>,
}

impl Loader<'_> {
    /// Reads what one `.input` directive names: standard input, or a file that is relative to `folder`.
    #[cfg(feature = "output")]
    pub fn read_directive(self, folder: &Path, directive: Directive) -> Result<Rows, Error> {
        let format = Format::new(self.heading, directive);
        match format.path(folder, "facts") {
            Some(path) => self.read_file(&path, format),
            None => self.read_stream(io::stdin().lock(), "standard input", format),
        }
    }

    fn read_file(self, path: &Path, format: Format) -> Result<Rows, Error> {
        let origin = path.display().to_string();
        #[cfg(feature = "sqlite")]
        if format.syntax() == Syntax::Sqlite {
            return sqlite::read(self, path, format);
        }
        self.read_stream(File::open(path).map_err(|cause| self.unreadable(&origin, cause))?, &origin, format)
    }

    /// `origin` names the stream in messages.
    fn read_stream(self, bytes: impl Read, origin: &str, format: Format) -> Result<Rows, Error> {
        let text = encoding::to_utf8(Box::new(bytes)).map_err(|cause| self.unreadable(origin, cause))?;
        let missing = Missing::new(self, format)?;
        match format.syntax() {
            Syntax::Delimited => reader::read(self, text, origin, &format.dialect(self.heading), missing),
            #[cfg(feature = "json")]
            Syntax::Json => json::read(self, text, origin, missing),
            other => Err(format.needs_feature(other.feature())),
        }
    }

    fn unreadable(self, origin: &str, cause: io::Error) -> Error {
        let kind = if cause.kind() == io::ErrorKind::InvalidData { ErrorKind::Data } else { ErrorKind::Io };
        let message = format!("cannot read {origin} for the input `{}`: {cause}", self.heading.name);
        Error::new(kind, message).in_relation(self.heading.name).caused_by(Some(cause.into()))
    }

    /// Fails if the input, which has so many rows so far, can take no more or is no longer wanted.
    #[inline]
    fn check_limits(self, rows: &Columns) -> Result<(), Error> {
        if self.cancel.is_some_and(|flag| flag.load(Ordering::Relaxed)) {
            return Err(Error::new(ErrorKind::Cancelled, format!("reading `{}` was cancelled", self.heading.name)));
        }
        Refusal::unless_room(self.store, rows.columns.first().map_or(0, Vec::len))
            .map_err(|full| full.error(self.heading.name))
    }

    /// An error in the data at `place`.
    fn mismatch(self, place: impl Display, problem: impl Display) -> Error {
        Error::new(ErrorKind::Data, format!("{place}: {problem}")).in_relation(self.heading.name)
    }

    /// The code of the value that `text` spells for a column.
    fn parse(self, column: usize, text: &str, numerals: value::Numerals) -> Option<u32> {
        match self.heading.columns[column].1 {
            Kind::Opaque => (self.parse_opaque)(column, text),
            kind => value::parse(self.store, kind, text, numerals),
        }
    }

    /// Says that `found` is no value for a column.
    fn expected(self, column_number: usize, found: &str) -> String {
        let (column, kind) = self.heading.columns[column_number];
        let relation = self.heading.name;
        let wanted = value::describe(self.store, kind);
        format!("column `{column}` of `{relation}` takes {wanted}, but found {}", advice::excerpt(found))
    }

    /// The same for a field of a file, with the options that would let a missing one through.
    fn misfit(self, column: usize, found: &str) -> String {
        let problem = self.expected(column, found);
        match missing::looks_missing(found.trim_matches('"')) {
            true => format!("{problem}\n  help: {}", missing::advice(self.heading.columns[column].0)),
            false => problem,
        }
    }
}

/// Gathers rows by column.
struct Columns {
    columns: Vec<Vec<u32>>,
    is_empty: bool,
}

impl Columns {
    fn new(heading: &Heading) -> Columns {
        Columns { columns: vec![Vec::new(); heading.columns.len()], is_empty: true }
    }

    #[inline]
    fn push(&mut self, row: &[u32]) {
        self.columns.iter_mut().zip(row).for_each(|(column, &code)| column.push(code));
        self.is_empty = false;
    }

    fn finish(mut self) -> Rows {
        if self.columns.is_empty() {
            let mut rows = Rows::new(0);
            if !self.is_empty {
                rows.push(&[]);
            }
            return rows;
        }
        self.columns.iter_mut().for_each(Vec::shrink_to_fit);
        Rows::from_columns(self.columns)
    }
}
