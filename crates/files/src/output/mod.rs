//! Writes finished relations, in the layouts that their directives ask for.

mod delimited;
#[cfg(feature = "output")]
mod destination;
#[cfg(feature = "output")]
mod interrupt;
#[cfg(feature = "json")]
mod json;
mod save;
mod spellings;
#[cfg(feature = "sqlite")]
mod sqlite;
#[cfg(feature = "output")]
mod staged;
#[cfg(feature = "output")]
mod table;

pub use save::{replace, save};
#[cfg(feature = "output")]
pub use {
    destination::{Destination, Folder, Printing, ignore_closed_pipe, print_changes},
    staged::{Staged, is_stream, remove_temporary_files},
};

use super::Heading;
use super::format::{Dialect, Format, Syntax};
use datalog_engine::values::Store;
use datalog_engine::{Error, ErrorKind, Found};
use std::io::{self, Write};
use std::path::Path;

/// Text is handed on in pieces of about this many bytes.
const PIECE: usize = 1 << 16;

enum Layout {
    Delimited(Dialect),
    #[cfg(feature = "gzip")]
    Compressed(Dialect),
    #[cfg(feature = "json")]
    Json(json::Style),
    #[cfg(feature = "sqlite")]
    Sqlite,
}

impl Layout {
    fn write(&self, listing: &Listing, out: &mut dyn Write) -> io::Result<()> {
        match self {
            Layout::Delimited(dialect) => delimited::write(listing, dialect, out),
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
}

fn failure(heading: &Heading, target: &Path, cause: io::Error) -> Error {
    let kind = if cause.kind() == io::ErrorKind::InvalidData { ErrorKind::Data } else { ErrorKind::Io };
    Error::new(kind, format!("cannot write `{}` to {}: {cause}", heading.name, target.display()))
}

/// As in Soufflé, only `IO=file` compresses.
fn is_compressed(format: Format) -> bool {
    format.parsed("compress") == Some(true) && matches!(format.text("IO"), None | Some("file"))
}

fn layout_of(format: Format, heading: &Heading, is_compressed: bool) -> Result<Layout, Error> {
    match format.syntax() {
        Syntax::Delimited if !is_compressed => Ok(Layout::Delimited(format.dialect(heading))),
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

/// The rows to write.
struct Listing<'a> {
    heading: &'a Heading,
    found: &'a Found,
    store: &'a Store,
    /// Otherwise rows come in the order of their ids, which repeats from run to run and needs no copy.
    is_sorted: bool,
    /// Not if the file must load with the very options that it is written with, and they leave that open.
    may_start_like_header: bool,
}

impl Listing<'_> {
    fn for_each(&self, mut take: impl FnMut(&[u32]) -> io::Result<()>) -> io::Result<()> {
        #[cfg(feature = "output")]
        let mut take = |row: &[u32]| interrupt::check().and_then(|()| take(row));
        if self.is_sorted {
            let rows = self.found.rows().sorted(&self.heading.kinds(), self.store);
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
