//! Where the `.output` directives of a run send its relations.

use super::{Layout, Listing, Staged, delimited, failure, is_compressed, is_stream, layout_of, table};
use crate::format::{Dialect, Format};
use crate::overlap::Claim;
use crate::{Directive, Heading};
use datalog_engine::values::{Kind, Store};
use datalog_engine::{Error, ErrorKind, Found};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

/// Where output files go.
pub enum Folder {
    At(PathBuf),
    /// `-D -`: everything is printed instead.
    Print,
}

/// How delimited rows look on standard output.
#[derive(Clone, Copy, Default)]
pub struct Printing {
    /// Whether they are all that was asked for, and so need no name and no frame.
    pub is_answer: bool,
    /// For a terminal: they are a table of at most so many rows.
    pub table_rows: Option<usize>,
}

/// One `.output` directive.
pub struct Destination<'a> {
    heading: &'a Heading,
    directive: Directive<'a>,
    name: &'static str,
    /// Nothing for standard output.
    path: Option<PathBuf>,
    layout: Layout,
    must_sort: bool,
    pub printing: Printing,
}

impl<'a> Destination<'a> {
    pub fn new(heading: &'a Heading, directive: Directive<'a>, folder: &Folder) -> Result<Self, Error> {
        let format = Format::new(heading, directive);
        let (path, layout) = match folder {
            Folder::At(folder) => (file_of(format, folder), layout_of(format, heading, is_compressed(format))?),
            Folder::Print => (None, Layout::Delimited(Dialect { headers: Some(true), ..format.dialect(heading) })),
        };
        Ok(Destination {
            heading,
            directive,
            name: format.name(),
            path,
            layout,
            must_sort: false,
            printing: Printing::default(),
        })
    }

    /// For rows whose codes depend on the timing of threads.
    pub fn sort(&mut self) {
        self.must_sort = true;
    }

    pub fn is_file(&self) -> bool {
        self.path.is_some()
    }

    pub fn path(&self) -> Option<&Path> {
        self.path.as_deref()
    }

    /// Whether its rows cannot be taken back once they are written.
    pub fn is_stream(&self) -> bool {
        self.path.as_deref().is_none_or(is_stream)
    }

    pub fn claim(&self) -> Option<Claim> {
        Some(Claim::new("output", self.heading, self.directive, self.path.as_ref()?))
    }

    /// Prints the rows, or adds their file to `staged`.
    pub fn write(
        &self,
        found: &Found,
        store: &Store,
        staged: &mut Staged,
        stdout: &mut dyn Write,
    ) -> Result<(), Error> {
        let listing =
            Listing { heading: self.heading, found, store, is_sorted: self.is_sorted(), may_start_like_header: true };
        let written = match (&self.path, &self.layout) {
            #[cfg(feature = "sqlite")]
            (Some(path), Layout::Sqlite) => staged.databases().write(path, self.name, &listing),
            (Some(path), _) => staged.add(path, |file| self.write_stream(&listing, file)),
            (None, _) => self.write_stream(&listing, stdout),
        };
        ignore_closed_pipe(written).map_err(|cause| failure(self.heading, self.target(), cause))
    }

    /// People read what is printed, and JSON is too slow for the sort to matter.
    fn is_sorted(&self) -> bool {
        match self.layout {
            #[cfg(feature = "json")]
            Layout::Json(_) => true,
            _ => self.must_sort || !self.is_file(),
        }
    }

    fn write_stream(&self, listing: &Listing, out: &mut dyn Write) -> io::Result<()> {
        match &self.layout {
            Layout::Delimited(dialect) if !self.is_file() => self.print(listing, dialect, out),
            layout => layout.write(listing, out),
        }
    }

    fn print(&self, listing: &Listing, dialect: &Dialect, out: &mut dyn Write) -> io::Result<()> {
        let Printing { is_answer, table_rows } = self.printing;
        if !is_answer && table_rows.is_none() {
            return delimited::print(listing, self.name, dialect, out);
        }
        if !is_answer {
            writeln!(out, "{}", self.name)?;
        }
        match table_rows {
            _ if self.heading.columns.is_empty() => writeln!(out, "{}", !listing.found.is_empty()),
            Some(most) => table::print(listing, most, out),
            None => delimited::print_rows(listing, dialect, out),
        }
    }

    fn target(&self) -> &Path {
        self.path.as_deref().unwrap_or(Path::new("standard output"))
    }
}

fn file_of(format: Format, folder: &Path) -> Option<PathBuf> {
    format.path(folder, if is_compressed(format) { "csv.gz" } else { "csv" })
}

/// A reader that stops early, as `head` does, has all that it wants.
pub fn ignore_closed_pipe(written: io::Result<()>) -> io::Result<()> {
    written.or_else(|cause| if cause.kind() == io::ErrorKind::BrokenPipe { Ok(()) } else { Err(cause) })
}

/// Appends the sorted rows as `--updates` prints them: after `prefix`, with a tab before each field. Only `rfc4180` and
/// `verbatim` of the relation's first directive apply.
pub fn print_changes(
    prefix: &str,
    heading: &Heading,
    found: &Found,
    store: &Store,
    out: &mut Vec<u8>,
) -> Result<(), Error> {
    let format = Format::new(heading, heading.directives.first().map_or(&[], Vec::as_slice));
    let dialect = Dialect { delimiter: "\t", ..format.dialect(heading) };
    let mut speller = delimited::Speller::new(heading, store, &dialect);
    let printed = Listing { heading, found, store, is_sorted: true, may_start_like_header: true }.for_each(|row| {
        out.extend_from_slice(prefix.as_bytes());
        // The prefix keeps these lines from being blank, so they need no stand-in.
        match (row, &heading.columns[..]) {
            ([], _) => out.write_all(b"\n"),
            (&[code], [(_, Kind::Text)]) if store.text(code).is_empty() => out.write_all(b"\t\n"),
            _ => {
                out.push(b'\t');
                speller.line(row, out)
            }
        }
    });
    printed
        .map_err(|cause| Error::new(ErrorKind::Data, format!("cannot print a change of `{}`: {cause}", heading.name)))
}
