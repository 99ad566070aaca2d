//! Replaces all output files of a run, or none.

use super::interrupt::{self, Deferral};
use datalog_engine::{Error, ErrorKind};
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use tempfile::{Builder, TempPath};

/// Every temporary file so far, for a process that must end without dropping anything.
static TEMPORARY_FILES: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// Files written under temporary names. Dropping this removes them, and leaves the old files as they were.
#[derive(Default)]
pub struct Staged {
    /// Each temporary file, with the path that it is to take.
    files: Vec<(TempPath, PathBuf)>,
    #[cfg(feature = "sqlite")]
    databases: super::sqlite::Databases,
    /// It is the last field, so that a signal takes effect once the others have been dropped.
    deferral: Option<Deferral>,
}

/// Whether `path` is a device or a pipe, which is written at once. What is below `/dev` may also lead to a file that
/// the shell has open, which must be added to and not replaced.
pub fn is_stream(path: &Path) -> bool {
    ["/dev/stdout", "/dev/stderr", "/dev/fd"].iter().any(|stream| path.starts_with(stream))
        || fs::metadata(path).is_ok_and(|found| !found.is_file())
}

impl Staged {
    /// Stages what `write` writes as the next contents of `path`.
    pub fn add(&mut self, path: &Path, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
        match path.to_str() {
            Some("/dev/stdout") => return write(&mut io::stdout()),
            Some("/dev/stderr") => return write(&mut io::stderr()),
            _ if is_stream(path) => return write(&mut File::options().append(true).open(path)?),
            _ => {}
        }
        self.deferral.get_or_insert_with(Deferral::start);
        // The file behind a symbolic link is replaced, not the link.
        let target = crate::overlap::resolved(path);
        let (mut file, temporary) = beside(&target, |path| File::create_new(path))?;
        if let Ok(old) = fs::metadata(&target) {
            // Some file systems have no permissions to set.
            _ = file.set_permissions(old.permissions());
        }
        self.files.push((temporary, target));
        write(&mut file)
    }

    #[cfg(feature = "sqlite")]
    pub(super) fn databases(&mut self) -> &mut super::sqlite::Databases {
        self.deferral.get_or_insert_with(Deferral::start);
        &mut self.databases
    }

    pub fn commit(mut self) -> Result<(), Error> {
        let mut replaced = Vec::new();
        let outcome = self.replace_all(&mut replaced);
        if outcome.is_err() {
            for (target, backup) in replaced.into_iter().rev() {
                match backup {
                    // If even this fails, the old contents at least stay on disk.
                    Some(backup) => _ = backup.persist(target).map_err(|failure| failure.path.keep()),
                    None => _ = fs::remove_file(target),
                }
            }
        }
        outcome.map_err(|message| Error::new(ErrorKind::Io, message))
    }

    /// Notes each file that it has `replaced`, with a backup if there was an old one.
    fn replace_all(&mut self, replaced: &mut Vec<(PathBuf, Option<TempPath>)>) -> Result<(), String> {
        interrupt::check().map_err(|cause| cause.to_string())?;
        for (temporary, target) in std::mem::take(&mut self.files) {
            let failure = |cause: io::Error| format!("cannot replace {}: {cause}", target.display());
            let backup = target.exists().then(|| back_up(&target)).transpose().map_err(failure)?;
            temporary.persist(&target).map_err(|cause| failure(cause.error))?;
            replaced.push((target, backup));
        }
        // Databases go last, since a commit cannot be taken back.
        #[cfg(feature = "sqlite")]
        self.databases.commit().map_err(|cause| format!("cannot write {cause}"))?;
        Ok(())
    }
}

/// Creates something under a new name in the folder of `target`, since a rename is atomic only within one file system.
fn beside<T>(target: &Path, create: impl FnMut(&Path) -> io::Result<T>) -> io::Result<(T, TempPath)> {
    let folder = target.parent().unwrap_or(target);
    let (created, path) = Builder::new().prefix(".datalog-").suffix(".tmp").make_in(folder, create)?.into_parts();
    _ = TEMPORARY_FILES.lock().map(|mut all| all.push(path.to_path_buf()));
    Ok((created, path))
}

/// A second name for a file, or a copy where the file system has no links.
fn back_up(target: &Path) -> io::Result<TempPath> {
    if let Ok(((), link)) = beside(target, |path| fs::hard_link(target, path)) {
        return Ok(link);
    }
    let (_, copy) = beside(target, |path| File::create_new(path))?;
    fs::copy(target, &copy).map(|_| copy)
}

pub fn remove_temporary_files() {
    if let Ok(all) = TEMPORARY_FILES.try_lock() {
        all.iter().for_each(|path| _ = fs::remove_file(path));
    }
}
