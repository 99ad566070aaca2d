//! A private store of build results, each a folder named by a hash of all that went into it.
//!
//! An entry is built under a lock in a folder of its own, sealed with a checksum, and renamed into place. So runs that
//! start together build it once, a killed build leaves nothing that looks finished, and a damaged entry is built anew.

mod key;

pub use key::Key;

use crate::failure::{Context, Failure, Result};
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};
use std::{env, io};

/// The one folder that the cache owns within its location, which may be shared with other files.
const FOLDER: &str = "datalog-builds";
/// Held shared by each command that uses the cache, and exclusively by `clean`.
const USERS: &str = "users.lock";
const SEAL: &str = "seal";

/// So many entries of each kind stay.
const KEPT: usize = 200;
/// An entry that was asked for within this time may be about to be opened.
const IN_USE: Duration = Duration::from_secs(600);

pub struct Cache {
    folder: PathBuf,
    users: File,
}

/// `DATALOG_CACHE`, or else the platform's folder for the user's caches.
pub fn location() -> Result<PathBuf> {
    let variable = |name| env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
    let platform = if cfg!(windows) { "LOCALAPPDATA" } else { "XDG_CACHE_HOME" };
    let below_home = if cfg!(target_os = "macos") { "Library/Caches" } else { ".cache" };
    let location = variable("DATALOG_CACHE")
        .or_else(|| variable(platform).filter(|path| path.is_absolute()))
        .or_else(|| Some(env::home_dir()?.join(below_home)));
    location.ok_or_else(|| Failure::Message("there is no home folder for the cache; set DATALOG_CACHE".into()))
}

impl Cache {
    /// Opens the cache, and keeps `clean` waiting until this is dropped.
    pub fn open(location: &Path) -> Result<Cache> {
        let open = || {
            let folder = std::path::absolute(location)?.join(FOLDER);
            create_private(&folder)?;
            let users = lock_file(&folder.join(USERS))?;
            users.lock_shared()?;
            Ok(Cache { folder, users })
        };
        let advise = |cause: io::Error| format!("{cause}\n  help: DATALOG_CACHE names another place for it");
        open().map_err(advise).cannot("use the cache in", location.join(FOLDER).display())
    }

    /// Removes every entry, once no other command is using one.
    pub fn clean(location: &Path) -> Result<()> {
        let Cache { folder, users } = Cache::open(location)?;
        let clean = || {
            users.unlock()?;
            users.lock()?;
            let mut entries = fs::read_dir(&folder)?.flatten().filter(|entry| entry.file_name() != USERS);
            entries.try_for_each(|entry| remove(&entry.path()))
        };
        clean().cannot("clean", folder.display())
    }

    /// A share in this command's use of the cache. A tool that holds it keeps `clean` waiting even if the command is
    /// killed, since it goes on writing to its draft.
    pub fn share(&self) -> io::Result<File> {
        self.users.try_clone()
    }

    pub fn folder(&self) -> &Path {
        &self.folder
    }

    /// The folder of an entry. Unless it is there and intact, `build` first fills an empty folder with its files.
    pub fn entry(&self, kind: &str, key: Key, build: impl FnOnce(&Path) -> Result<()>) -> Result<PathBuf> {
        let name = format!("{kind}-{key}");
        let entry = self.folder.join(&name);
        // Marking it as used comes first, so that no other command expires it once it has been found intact.
        _ = File::options().write(true).open(entry.join(SEAL)).and_then(|seal| seal.set_modified(SystemTime::now()));
        if is_intact(&entry) {
            return Ok(entry);
        }
        let lock = lock_file(&entry.with_extension("lock")).and_then(|file| file.lock().map(|()| file));
        let _lock = lock.cannot("lock", entry.display())?;
        if is_intact(&entry) {
            return Ok(entry);
        }
        let draft = self.draft(&name).cannot("write to", self.folder.display())?;
        build(draft.path())?;
        let publish = || {
            fs::write(draft.path().join(SEAL), checksum(draft.path())?)?;
            remove(&entry)?;
            fs::rename(draft.path(), &entry)
        };
        publish().cannot("write", entry.display())?;
        self.expire(kind);
        Ok(entry)
    }

    /// Removes the entries of a kind that were used longest ago, beyond [`KEPT`].
    fn expire(&self, kind: &str) {
        let entries = fs::read_dir(&self.folder).into_iter().flatten().flatten();
        let own =
            entries.filter(|entry| entry.file_name().to_string_lossy().starts_with(kind)).map(|entry| entry.path());
        let idle =
            |entry: &Path| Some(fs::metadata(entry.join(SEAL)).ok()?.modified().ok()?.elapsed().unwrap_or_default());
        let mut by_age = Vec::from_iter(own.filter_map(|entry| Some((idle(&entry)?, entry))));
        by_age.sort();
        for (_, entry) in by_age.iter().skip(KEPT).filter(|(_, entry)| idle(entry).is_some_and(|idle| idle > IN_USE)) {
            _ = remove(&entry.with_extension("lock")).and_then(|()| remove(entry));
        }
    }

    /// A folder to build in, in place of those that killed builds left. Its name is new, since the compiler of a killed
    /// build may still be writing.
    fn draft(&self, name: &str) -> io::Result<tempfile::TempDir> {
        let prefix = format!("{name}-draft-");
        for entry in fs::read_dir(&self.folder)?.flatten() {
            if entry.file_name().to_string_lossy().starts_with(&prefix) {
                _ = remove(&entry.path());
            }
        }
        tempfile::Builder::new().prefix(&prefix).tempdir_in(&self.folder)
    }
}

fn lock_file(path: &Path) -> io::Result<File> {
    File::options().read(true).write(true).create(true).truncate(false).open(path)
}

/// Removes whatever is at `path`, if anything.
pub fn remove(path: &Path) -> io::Result<()> {
    match fs::symlink_metadata(path) {
        Ok(found) if found.is_dir() => fs::remove_dir_all(path),
        Ok(_) => fs::remove_file(path),
        Err(_) => Ok(()),
    }
}

fn is_intact(entry: &Path) -> bool {
    fs::read_to_string(entry.join(SEAL)).is_ok_and(|seal| checksum(entry).is_ok_and(|sum| sum == seal))
}

/// Covers the name, permissions and contents of each file of an entry.
fn checksum(entry: &Path) -> io::Result<String> {
    let mut files = fs::read_dir(entry)?.collect::<io::Result<Vec<_>>>()?;
    files.sort_by_key(fs::DirEntry::file_name);
    let mut key = Key::default();
    for file in files.iter().filter(|file| file.file_name() != SEAL) {
        let permissions = format!("{:?}", file.metadata()?.permissions());
        key = key.with(file.file_name().as_encoded_bytes()).with(permissions).with(fs::read(file.path())?);
    }
    Ok(key.to_string())
}

/// The cache holds programs that this user will run, so nobody else may be able to put any there.
#[cfg(unix)]
fn create_private(folder: &Path) -> io::Result<()> {
    use std::os::unix::fs::{DirBuilderExt, MetadataExt, PermissionsExt};
    fs::DirBuilder::new().recursive(true).mode(0o700).create(folder)?;
    let found = fs::metadata(folder)?;
    // Whoever owns a link can turn it elsewhere.
    if [found.uid(), fs::symlink_metadata(folder)?.uid()] != [rustix::process::geteuid().as_raw(); 2] {
        return Err(io::Error::other("it belongs to another user"));
    }
    if found.mode() & 0o022 != 0 {
        return Err(io::Error::other("other users can write to it, so what it holds cannot be trusted; remove it"));
    }
    if found.mode() & 0o077 != 0 {
        fs::set_permissions(folder, fs::Permissions::from_mode(0o700))?;
    }
    Ok(())
}

/// A user's local application data is private already.
#[cfg(not(unix))]
fn create_private(folder: &Path) -> io::Result<()> {
    fs::create_dir_all(folder)
}

#[cfg(test)]
mod tests;
