//! Writes finished relations where their `.output` directives say.

mod delimited;
#[cfg(feature = "json")]
mod json;
#[cfg(feature = "sqlite")]
mod sqlite;
mod staged;

#[cfg(feature = "differential")]
pub(crate) use delimited::escape;
pub(crate) use staged::Staged;

use super::format::{Dialect, Format, Syntax};
use super::{Directive, Heading};
use crate::api::Found;
use crate::values::{Kind, Store};
use crate::{Error, ErrorKind};
use std::cell::OnceCell;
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
    pub fn new(heading: &'a Heading, directive: Directive, folder: &Folder) -> Result<Self, Error> {
        let format = Format::new(heading, directive);
        let (path, layout) = match folder {
            Folder::At(folder) => (file_of(format, folder)?, layout_of(format)?),
            Folder::Print => (None, Layout::Delimited(Dialect { headers: Some(true), ..format.dialect()? })),
        };
        Ok(Destination { heading, name: format.name(), path, layout, must_sort: false })
    }

    /// Threads give codes to wide integers in any order, so once rules have made some, only their values order them.
    pub fn sort_wide_integers(&mut self) {
        let is_wide = |kind| matches!(kind, Kind::I64 | Kind::U64 | Kind::Isize | Kind::Usize);
        self.must_sort = self.heading.columns.iter().any(|column| is_wide(column.1));
    }

    /// For rows whose codes depend on the timing of threads.
    #[cfg(feature = "differential")]
    pub fn sort(&mut self) {
        self.must_sort = true;
    }

    pub fn is_file(&self) -> bool {
        self.path.is_some()
    }

    /// Prints the rows, or adds their file to `staged`. Returns a warning if they would not read back as they are.
    pub fn write(
        &self,
        found: &Found,
        store: &Store,
        staged: &mut Staged,
        stdout: &mut dyn Write,
    ) -> Result<Option<String>, Error> {
        let listing =
            Listing { heading: self.heading, found, store, is_sorted: self.is_sorted(), flaw: OnceCell::new() };
        let written = match (&self.path, &self.layout) {
            #[cfg(feature = "sqlite")]
            (Some(path), Layout::Sqlite) => staged.databases.write(path, self.name, &listing),
            (Some(path), _) => staged.add(path, |file| self.write_stream(&listing, file)),
            (None, _) => self.write_stream(&listing, stdout),
        };
        ignore_closed_pipe(written).map_err(|cause| self.failure(cause))?;
        Ok(listing.flaw.get().map(|flaw| format!("{}: {flaw}", self.target().display())))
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

fn file_of(format: Format, folder: &Path) -> Result<Option<PathBuf>, Error> {
    match format.text("IO") {
        Some("stdout" | "json") => Ok(None),
        Some("stdin") => Err(format.invalid("IO", "it is only for `.input`")),
        _ => format.path(folder, if is_compressed(format)? { "csv.gz" } else { "csv" }).map(Some),
    }
}

/// As in Soufflé, only `IO=file` compresses.
fn is_compressed(format: Format) -> Result<bool, Error> {
    Ok(format.flag("compress")? == Some(true) && matches!(format.text("IO"), None | Some("file")))
}

fn layout_of(format: Format) -> Result<Layout, Error> {
    match format.syntax()? {
        Syntax::Delimited if !is_compressed(format)? => format.dialect().map(Layout::Delimited),
        #[cfg(feature = "gzip")]
        Syntax::Delimited => format.dialect().map(Layout::Compressed),
        #[cfg(not(feature = "gzip"))]
        Syntax::Delimited => Err(format.needs_feature("gzip")),
        #[cfg(feature = "json")]
        Syntax::Json => match format.text("format") {
            None | Some("list") => Ok(Layout::Json(json::Style::List)),
            Some("object") => Ok(Layout::Json(json::Style::Object)),
            Some(_) => Err(format.invalid("format", "it takes `list` or `object`")),
        },
        #[cfg(feature = "sqlite")]
        Syntax::Sqlite => Ok(Layout::Sqlite),
        #[cfg(not(all(feature = "json", feature = "sqlite")))]
        other => Err(format.needs_feature(other.feature())),
    }
}

/// A reader that stops early, as `head` does, has all that it wants.
pub(crate) fn ignore_closed_pipe(written: io::Result<()>) -> io::Result<()> {
    written.or_else(|cause| if cause.kind() == io::ErrorKind::BrokenPipe { Ok(()) } else { Err(cause) })
}

/// The rows to write.
struct Listing<'a> {
    heading: &'a Heading,
    found: &'a Found,
    store: &'a Store,
    /// Otherwise rows come in the order of their ids, which repeats from run to run and needs no copy.
    is_sorted: bool,
    /// What is wrong with the first value that the format cannot hold.
    flaw: OnceCell<String>,
}

impl Listing<'_> {
    fn for_each(&self, mut take: impl FnMut(&[u32]) -> io::Result<()>) -> io::Result<()> {
        if self.is_sorted {
            let rows = self.found.rows().sorted_by(|nth, a, b| self.store.compare(self.heading.columns[nth].1, a, b));
            let mut row = Vec::new();
            return (0..rows.len()).try_for_each(|nth| {
                rows.read(nth, &mut row);
                take(&row)
            });
        }
        let mut walk = self.found.ordered_walk();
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
