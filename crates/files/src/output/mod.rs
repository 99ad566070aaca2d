//! Writes finished relations where their `.output` directives say.

mod delimited;
mod interrupt;
#[cfg(feature = "json")]
mod json;
#[cfg(feature = "sqlite")]
mod sqlite;
mod staged;

pub use staged::{Staged, is_stream, remove_temporary_files};

use super::format::{Dialect, Format, Syntax};
use super::overlap::Claim;
use super::{Directive, Heading};
use datalog_engine::Found;
use datalog_engine::values::{Kind, Store};
use datalog_engine::{Error, ErrorKind};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

/// Text is handed on in pieces of about this many bytes.
const PIECE: usize = 1 << 16;

/// Where output files go.
pub enum Folder {
    At(PathBuf),
    /// `-D -`: everything is printed instead.
    Print,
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
}

enum Layout {
    Delimited(Dialect),
    #[cfg(feature = "gzip")]
    Compressed(Dialect),
    #[cfg(feature = "json")]
    Json(json::Style),
    #[cfg(feature = "sqlite")]
    Sqlite,
}

impl<'a> Destination<'a> {
    pub fn new(heading: &'a Heading, directive: Directive<'a>, folder: &Folder) -> Result<Self, Error> {
        let format = Format::new(heading, directive);
        let (path, layout) = match folder {
            Folder::At(folder) => (file_of(format, folder), layout_of(format, heading)?),
            Folder::Print => (None, Layout::Delimited(Dialect { headers: Some(true), ..format.dialect(heading) })),
        };
        Ok(Destination { heading, directive, name: format.name(), path, layout, must_sort: false })
    }

    /// Threads give codes to wide integers in any order, so once rules have made some, only their values order them.
    pub fn sort_wide_integers(&mut self) {
        let is_wide = |kind| matches!(kind, Kind::I64 | Kind::U64 | Kind::Isize | Kind::Usize);
        self.must_sort = self.heading.columns.iter().any(|column| is_wide(column.1));
    }

    /// For rows whose codes depend on the timing of threads.
    pub fn sort(&mut self) {
        self.must_sort = true;
    }

    pub fn is_file(&self) -> bool {
        self.path.is_some()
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
        let listing = Listing { heading: self.heading, found, store, is_sorted: self.is_sorted() };
        let written = match (&self.path, &self.layout) {
            #[cfg(feature = "sqlite")]
            (Some(path), Layout::Sqlite) => staged.databases().write(path, self.name, &listing),
            (Some(path), _) => staged.add(path, |file| self.write_stream(&listing, file)),
            (None, _) => self.write_stream(&listing, stdout),
        };
        ignore_closed_pipe(written).map_err(|cause| self.failure(cause))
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
            Layout::Delimited(dialect) if self.is_file() => delimited::write(listing, dialect, out),
            Layout::Delimited(dialect) => delimited::print(listing, self.name, dialect, out),
            #[cfg(feature = "gzip")]
            Layout::Compressed(dialect) => {
                let mut encoder = flate2::write::GzEncoder::new(out, flate2::Compression::default());
                delimited::write(listing, dialect, &mut encoder).and_then(|()| encoder.try_finish())
            }
            #[cfg(feature = "json")]
            Layout::Json(style) => json::write(listing, *style, out),
            #[cfg(feature = "sqlite")]
            Layout::Sqlite => Err(io::Error::other("a database needs a file")),
        }
    }

    fn target(&self) -> &Path {
        self.path.as_deref().unwrap_or(Path::new("standard output"))
    }

    fn failure(&self, cause: io::Error) -> Error {
        let kind = if cause.kind() == io::ErrorKind::InvalidData { ErrorKind::Data } else { ErrorKind::Io };
        let target = self.target().display();
        Error::new(kind, format!("cannot write `{}` to {target}: {cause}", self.heading.name))
    }
}

fn file_of(format: Format, folder: &Path) -> Option<PathBuf> {
    format.path(folder, if is_compressed(format) { "csv.gz" } else { "csv" })
}

/// As in Soufflé, only `IO=file` compresses.
fn is_compressed(format: Format) -> bool {
    format.parsed("compress") == Some(true) && matches!(format.text("IO"), None | Some("file"))
}

fn layout_of(format: Format, heading: &Heading) -> Result<Layout, Error> {
    match format.syntax() {
        Syntax::Delimited if !is_compressed(format) => Ok(Layout::Delimited(format.dialect(heading))),
        #[cfg(feature = "gzip")]
        Syntax::Delimited => Ok(Layout::Compressed(format.dialect(heading))),
        #[cfg(not(feature = "gzip"))]
        Syntax::Delimited => Err(format.needs_feature("gzip")),
        #[cfg(feature = "json")]
        Syntax::Json if format.text("format") == Some("object") => Ok(Layout::Json(json::Style::Object)),
        #[cfg(feature = "json")]
        Syntax::Json => Ok(Layout::Json(json::Style::List)),
        #[cfg(feature = "sqlite")]
        Syntax::Sqlite => Ok(Layout::Sqlite),
        #[cfg(not(all(feature = "json", feature = "sqlite")))]
        other => Err(format.needs_feature(other.feature())),
    }
}

/// A reader that stops early, as `head` does, has all that it wants.
pub fn ignore_closed_pipe(written: io::Result<()>) -> io::Result<()> {
    written.or_else(|cause| if cause.kind() == io::ErrorKind::BrokenPipe { Ok(()) } else { Err(cause) })
}

/// The rows to write.
struct Listing<'a> {
    heading: &'a Heading,
    found: &'a Found,
    store: &'a Store,
    /// Otherwise rows come in the order of their ids, which repeats from run to run and needs no copy.
    is_sorted: bool,
}

impl Listing<'_> {
    fn for_each(&self, mut take: impl FnMut(&[u32]) -> io::Result<()>) -> io::Result<()> {
        let mut take = |row: &[u32]| interrupt::check().and_then(|()| take(row));
        if self.is_sorted {
            let rows = self
                .found
                .rows()
                .sorted_by(|position, a, b| self.store.compare(self.heading.columns[position].1, a, b));
            let mut row = Vec::new();
            return (0..rows.len()).try_for_each(|position| {
                rows.read(position, &mut row);
                take(&row)
            });
        }
        let mut walk = self.found.ordered_walk();
        while let Some(row) = walk.next_row() {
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
    let printed = Listing { heading, found, store, is_sorted: true }.for_each(|row| {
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
