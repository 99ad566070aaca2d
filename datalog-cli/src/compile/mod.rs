//! Compiles generated Rust to an executable in the cache, and runs or copies that.

mod runtime;
mod toolchain;

use crate::cache::Cache;
use crate::failure::{Context, Result};
use datalog_frontend::{Diagnostics, Reported, Sources};
use datalog_ir::PlannedProgram;
use datalog_standalone::StatusLine;
use runtime::Runtime;
use std::ffi::OsString;
use std::fmt::Display;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};
use toolchain::{Toolchain, finish};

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

/// A program as Rust.
pub struct Generated {
    rust: String,
    is_differential: bool,
    uses_sqlite: bool,
    pub source_files: Vec<PathBuf>,
}

impl Generated {
    pub fn new(
        planned: PlannedProgram,
        default_flags: &[String],
        sources: &Sources,
        report: &mut Diagnostics,
    ) -> std::result::Result<Generated, Reported> {
        let inputs = planned.inputs.iter().map(|input| &*input.heading);
        let outputs = planned.outputs.iter().map(|output| &output.heading);
        let headings = inputs.chain(outputs).chain(planned.queries.iter().map(|query| &query.heading));
        let uses_sqlite =
            headings.flat_map(|heading| &heading.directives).flatten().any(|&option| option == ("IO", "sqlite"));
        let is_differential = planned.dataflow.is_some();
        let rust = datalog_codegen::source_text(datalog_codegen::executable(planned, default_flags, sources, report)?);
        Ok(Generated { rust, is_differential, uses_sqlite, source_files: sources.paths() })
    }

    /// The features of the runtime that it needs. The differential back end has threads of its own.
    fn features(&self, has_threads: bool) -> Vec<&'static str> {
        let features = [
            ("differential", self.is_differential),
            ("sqlite", self.uses_sqlite),
            ("threads", has_threads && !self.is_differential),
        ];
        features.into_iter().filter_map(|(name, is_needed)| is_needed.then_some(name)).collect()
    }

    /// Its executable in the cache. `program` is the file that it was generated from.
    pub fn compiled(&self, cache: &Cache, program: &Path, has_threads: bool) -> Result<PathBuf> {
        let toolchain = Toolchain::find(cache)?;
        let runtime = Runtime::new(&toolchain, &self.features(has_threads));
        let name = Path::new("program").with_extension(std::env::consts::EXE_EXTENSION);
        let entry = cache.entry("program", runtime.key().with_all(FLAGS).with(&self.rust), |folder| {
            let libraries = runtime.built(cache)?;
            let _line = announce(program.display());
            let main = folder.join("main.rs");
            fs::write(&main, &self.rust).cannot("write", main.display())?;
            let mut rustc = toolchain.rustc();
            rustc.args(FLAGS).args(&toolchain.flags).arg(&main).arg("-o").arg(folder.join(&name));
            for file in runtime::own_files(&libraries) {
                rustc.arg("--extern").arg(joined(&format!("{}=", runtime::CRATE), &file));
            }
            rustc.arg("-L").arg(joined("dependency=", &libraries));
            finish(&mut rustc).cannot("compile the Rust for", program.display())?;
            fs::remove_file(&main).cannot("remove", main.display())
        })?;
        Ok(entry.join(name))
    }
}

fn joined(prefix: &str, path: &Path) -> OsString {
    OsString::from_iter([prefix.as_ref(), path.as_os_str()])
}

/// Says what takes so long, to a person who is watching.
fn announce(what: impl Display) -> StatusLine {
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
