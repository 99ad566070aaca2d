//! Writes one relation to a file that `load` reads back.

use super::{Layout, Listing, failure, is_compressed, layout_of};
use crate::Heading;
use crate::encoding::invalid;
use crate::format::Format;
use crate::reader::is_fact_file;
use datalog_engine::values::Store;
use datalog_engine::{Error, Found};
use std::fs::{self, File};
use std::io;
use std::path::Path;

/// These describe someone else's file, and no writer follows them.
const READING_ONLY: [&str; 4] = ["columns", "skip", "thousands", "decimal"];

/// Writes with the options of the relation's first directive. After an error the file is as it was.
pub fn save(path: &Path, heading: &Heading, found: &Found, store: &Store) -> Result<(), Error> {
    let format = Format::new(heading, heading.directives.first().map_or(&[], Vec::as_slice));
    let mut layout =
        layout_of(format, heading, is_compressed(format) || path.extension().is_some_and(|end| end == "gz"))?;
    // Text that is written without care could come back as other rows.
    match &mut layout {
        Layout::Delimited(dialect) => dialect.is_verbatim = false,
        #[cfg(feature = "gzip")]
        Layout::Compressed(dialect) => dialect.is_verbatim = false,
        #[allow(unreachable_patterns, reason = "only features add layouts")]
        _ => {}
    }
    let may_start_like_header = is_fact_file(&path.to_string_lossy());
    let listing = Listing { heading, found, store, is_sorted: false, may_start_like_header };
    let written = match (READING_ONLY.into_iter().find(|option| format.text(option).is_some()), &layout) {
        (Some(option), _) => {
            Err(invalid(format!("with the option `{option}` of its `.input`, it would not read back")))
        }
        #[cfg(feature = "sqlite")]
        (None, Layout::Sqlite) => {
            let mut databases = super::sqlite::Databases::default();
            databases.write(path, format.name(), &listing).and_then(|()| databases.commit().map_err(io::Error::other))
        }
        (None, _) => replace(path, |file| layout.write(&listing, file)),
    };
    written.map_err(|cause| failure(heading, path, cause).in_relation(heading.name))
}

/// The new contents are on the disk before they take the name, so a crash leaves the old file or the new one.
pub fn replace(path: &Path, write: impl FnOnce(&mut File) -> io::Result<()>) -> io::Result<()> {
    // The file behind a symbolic link is replaced, not the link.
    let path = std::path::absolute(path)?;
    let not_yet_there = || fs::read_link(&path).map_or_else(|_| path.clone(), |link| path.with_file_name(link));
    let target = fs::canonicalize(&path).unwrap_or_else(|_| not_yet_there());
    let old = fs::metadata(&target).ok();
    if old.as_ref().is_some_and(|old| !old.is_file()) {
        return Err(io::Error::other("it is not a file"));
    }
    let folder = target.parent().unwrap_or(&target);
    let mut temporary =
        tempfile::Builder::new().prefix(".datalog-").suffix(".tmp").make_in(folder, |path| File::create_new(path))?;
    if let Some(old) = old {
        // Some file systems have no permissions to set.
        _ = temporary.as_file().set_permissions(old.permissions());
    }
    write(temporary.as_file_mut())?;
    temporary.as_file().sync_all()?;
    temporary.persist(&target).map_err(|failure| failure.error)?;
    // This puts the new name on the disk too. Some systems cannot open a folder.
    _ = File::open(folder).and_then(|folder| folder.sync_all());
    Ok(())
}
