//! Compiles generated Rust to an executable in the cache, and runs or copies that.

use crate::cache::Cache;
use crate::failure::{Context, Result};
use crate::features::Features;
use crate::runtime::{self, Runtime};
use crate::toolchain::{Toolchain, finish};
use datalog_runtime_core::__private::StatusLine;
use std::ffi::OsString;
use std::fmt::Display;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};

/// Without unwinding rustc has less to generate, and without the standard library's debug information the linker has
/// less to copy. Symbols stay, for profilers. Code generation keeps its parallel units: on eight analyses a single unit
/// ran no faster.
const FLAGS: &[&str] = &[
    "--edition=2024",
    "--crate-name=program",
    "--cap-lints=allow",
    "-Copt-level=3",
    "-Cpanic=abort",
    "-Cstrip=debuginfo",
];

/// The executable for `source`, which was generated from the file `program`.
pub fn compiled(cache: &Cache, program: &Path, source: &str, features: &Features) -> Result<PathBuf> {
    let toolchain = Toolchain::find(cache)?;
    let runtime = Runtime::new(&toolchain, features);
    let name = Path::new("program").with_extension(std::env::consts::EXE_EXTENSION);
    let entry = cache.entry("program", runtime.key().with_all(FLAGS).with(source), |folder| {
        let libraries = runtime.built(cache)?;
        let _line = announce(program.display());
        let main = folder.join("main.rs");
        fs::write(&main, source).cannot("write", main.display())?;
        let mut rustc = toolchain.rustc();
        rustc.args(FLAGS).args(&toolchain.flags).arg(&main).arg("-o").arg(folder.join(&name));
        rustc.arg("--extern").arg(joined("datalog_runtime=", &libraries.join(runtime::LIBRARY)));
        rustc.arg("-L").arg(joined("dependency=", &libraries));
        finish(&mut rustc).cannot("compile the Rust for", program.display())?;
        fs::remove_file(&main).cannot("remove", main.display())
    })?;
    Ok(entry.join(name))
}

fn joined(prefix: &str, path: &Path) -> OsString {
    OsString::from_iter([prefix.as_ref(), path.as_os_str()])
}

/// Says what takes so long, to a person who is watching.
pub fn announce(what: impl Display) -> StatusLine {
    let text = format!("Compiling {what}");
    StatusLine::start(move || text.clone())
}

/// Becomes the program, so that signals and the exit status are its own. That also closes the cache.
#[cfg(unix)]
pub fn run(path: &Path, flags: &[OsString], _cache: Cache) -> Result<ExitCode> {
    use std::os::unix::process::CommandExt;
    Err(Command::new(path).args(flags).exec()).cannot("run", path.display())
}

#[cfg(not(unix))]
pub fn run(path: &Path, flags: &[OsString], _cache: Cache) -> Result<ExitCode> {
    let status = Command::new(path).args(flags).status().cannot("run", path.display())?;
    Ok(status.code().and_then(|code| u8::try_from(code).ok()).map_or(ExitCode::FAILURE, ExitCode::from))
}

/// Replaces `target` atomically, which also works while the old one is running. A device is written to, not replaced.
pub fn copy(path: &Path, target: &Path) -> io::Result<()> {
    let mut source = File::open(path)?;
    if fs::metadata(target).is_ok_and(|old| !old.is_file()) {
        return io::copy(&mut source, &mut File::create(target)?).map(drop);
    }
    let folder = target.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    fs::create_dir_all(folder)?;
    let mut copy = tempfile::NamedTempFile::new_in(folder)?;
    io::copy(&mut source, copy.as_file_mut())?;
    copy.as_file().set_permissions(source.metadata()?.permissions())?;
    copy.persist(target).map(drop).map_err(|failure| failure.error)
}
