//! Writes finished relations where their `.output` directives say.

mod delimited;
mod staged;

pub(crate) use staged::Staged;

use super::format::{Dialect, Format, Syntax};
use super::{Directive, Heading};
use crate::api::Found;
use crate::values::Store;
use crate::{Error, ErrorKind};
use std::fmt::Display;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

/// Text is handed on in pieces of about this many bytes.
const PIECE: usize = 1 << 16;

/// Where output files go.
pub(crate) enum Folder {
    At(PathBuf),
    /// `-D -`: everything is printed instead.
    Print,
}

/// One `.output` directive, checked, so that a wrong option ends the run before it evaluates anything.
pub(crate) struct Destination<'a> {
    heading: &'a Heading,
    name: &'static str,
    /// Nothing for standard output.
    path: Option<PathBuf>,
    layout: Layout,
}

enum Layout {
    Delimited(Dialect),
}

impl<'a> Destination<'a> {
    pub fn new(heading: &'a Heading, directive: Directive, folder: &Folder) -> Result<Self, Error> {
        let format = Format::new(heading, directive);
        let (path, layout) = match folder {
            Folder::At(folder) => (file_of(format, folder)?, layout_of(format)?),
            Folder::Print => (None, Layout::Delimited(Dialect { headers: Some(true), ..format.dialect()? })),
        };
        Ok(Destination { heading, name: format.name(), path, layout })
    }

    pub fn is_file(&self) -> bool {
        self.path.is_some()
    }

    /// Prints the rows in order, or adds their file to `staged`.
    pub fn write(
        &self,
        found: &Found,
        store: &Store,
        staged: &mut Staged,
        stdout: &mut dyn Write,
    ) -> Result<(), Error> {
        let table = Table { heading: self.heading, found, store, is_sorted: !self.is_file() };
        let Layout::Delimited(dialect) = &self.layout;
        let written = match &self.path {
            None => delimited::print(&table, self.name, dialect, stdout),
            Some(path) => staged.add(path, |file| delimited::write(&table, dialect, file)),
        };
        match &self.path {
            None => ignore_closed_pipe(written).map_err(|cause| self.failure("standard output", cause)),
            Some(path) => ignore_closed_pipe(written).map_err(|cause| self.failure(path.display(), cause)),
        }
    }

    fn failure(&self, target: impl Display, cause: io::Error) -> Error {
        let kind = if cause.kind() == io::ErrorKind::InvalidData { ErrorKind::Data } else { ErrorKind::Io };
        Error::new(kind, format!("cannot write `{}` to {target}: {cause}", self.heading.name))
    }
}

fn file_of(format: Format, folder: &Path) -> Result<Option<PathBuf>, Error> {
    match format.text("IO") {
        Some("stdout" | "json") => Ok(None),
        Some("stdin") => Err(format.invalid("IO", "it is only for `.input`")),
        _ => format.path(folder, "csv").map(Some),
    }
}

fn layout_of(format: Format) -> Result<Layout, Error> {
    match format.syntax()? {
        Syntax::Delimited if format.flag("compress")? == Some(true) => Err(format.needs_feature("gzip")),
        Syntax::Delimited => format.dialect().map(Layout::Delimited),
        Syntax::Json => Err(format.needs_feature("json")),
        Syntax::Sqlite => Err(format.needs_feature("sqlite")),
    }
}

/// A reader that stops early, as `head` does, has all that it wants.
pub(crate) fn ignore_closed_pipe(written: io::Result<()>) -> io::Result<()> {
    written.or_else(|cause| if cause.kind() == io::ErrorKind::BrokenPipe { Ok(()) } else { Err(cause) })
}

/// The rows to write.
struct Table<'a> {
    heading: &'a Heading,
    found: &'a Found,
    store: &'a Store,
    /// Otherwise rows come as they are stored, which repeats from run to run and needs no copy.
    is_sorted: bool,
}

impl Table<'_> {
    fn for_each(&self, mut take: impl FnMut(&[u32]) -> io::Result<()>) -> io::Result<()> {
        if self.is_sorted {
            let rows = self.found.rows().sorted_by(|nth, a, b| self.store.compare(self.heading.columns[nth].1, a, b));
            let mut row = Vec::new();
            return (0..rows.len()).try_for_each(|nth| {
                rows.read(nth, &mut row);
                take(&row)
            });
        }
        let mut walk = self.found.walk();
        while let Some(row) = walk.next() {
            take(row)?;
        }
        Ok(())
    }

    /// Writes what `spell` appends for each row.
    fn write(
        &self,
        out: &mut dyn Write,
        mut spell: impl FnMut(&[u32], &mut Vec<u8>) -> io::Result<()>,
    ) -> io::Result<()> {
        let mut piece = Vec::new();
        self.for_each(|row| {
            spell(row, &mut piece)?;
            if piece.len() >= PIECE {
                out.write_all(&piece)?;
                piece.clear();
            }
            Ok(())
        })?;
        out.write_all(&piece)
    }
}

/// Spells text inside a record so that `Store::parse` reads it back, whatever it holds.
fn quote_nested(text: &str, out: &mut String) {
    out.push('"');
    for character in text.chars() {
        out.extend(matches!(character, '"' | '\\').then_some('\\'));
        out.push(character);
    }
    out.push('"');
}
