//! Replaces files atomically, and only once all of them are written.

use crate::{Error, ErrorKind};
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

/// Files written under temporary names. Dropping this removes them, and leaves the old files as they were.
#[derive(Default)]
pub(crate) struct Staged {
    /// Each temporary file, with the path that it is to take.
    files: Vec<(PathBuf, PathBuf)>,
    #[cfg(feature = "sqlite")]
    pub(super) databases: super::sqlite::Databases,
}

impl Staged {
    /// Stages what `write` writes as the next contents of `path`. A device or a pipe is written at once.
    pub fn add(&mut self, path: &Path, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
        // These may lead to a file that the shell has open, which must be added to and not replaced.
        match path.to_str() {
            Some("/dev/stdout") => return write(&mut io::stdout()),
            Some("/dev/stderr") => return write(&mut io::stderr()),
            _ => {}
        }
        let old = fs::metadata(path).ok();
        if path.starts_with("/dev/fd") || old.as_ref().is_some_and(|old| !old.is_file()) {
            return write(&mut File::options().append(true).open(path)?);
        }
        // The file behind a symbolic link is replaced, not the link.
        let target = fs::canonicalize(path).unwrap_or_else(|_| path.into());
        let (temporary, mut file) = create_beside(&target, self.files.len())?;
        self.files.push((temporary, target));
        if let Some(old) = old {
            // Some file systems have no permissions to set.
            _ = file.set_permissions(old.permissions());
        }
        write(&mut file)
    }

    pub fn commit(mut self) -> Result<(), Error> {
        // Databases go first: a commit can still find the disk full, where a rename hardly fails.
        #[cfg(feature = "sqlite")]
        self.databases.commit().map_err(|cause| Error::new(ErrorKind::Io, format!("cannot write {cause}")))?;
        for (temporary, target) in &self.files {
            let failure = |cause| Error::new(ErrorKind::Io, format!("cannot replace {}: {cause}", target.display()));
            fs::rename(temporary, target).map_err(failure)?;
        }
        self.files.clear();
        Ok(())
    }
}

/// A new file in the folder of `target`, since a rename is atomic only within one file system.
fn create_beside(target: &Path, mut number: usize) -> io::Result<(PathBuf, File)> {
    loop {
        let path = target.with_file_name(format!(".datalog-{}-{number}.tmp", std::process::id()));
        match File::create_new(&path) {
            Err(cause) if cause.kind() == io::ErrorKind::AlreadyExists => number += 1,
            created => return Ok((path, created?)),
        }
    }
}

impl Drop for Staged {
    fn drop(&mut self) {
        self.files.iter().for_each(|(temporary, _)| _ = fs::remove_file(temporary));
    }
}
