//! Finds the Rust toolchain, and tells one from another without starting it.
//!
//! Asking rustup's proxy for its version takes longer than running a small program. So the answer is kept in the cache,
//! and asked for again only when something that selects the toolchain, or the compiler's own file, has changed.

use crate::cache::{Cache, Key};
use crate::failure::{Context, Failure, Result};
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};
use std::{env, fs};

const OLDEST: &str = env!("CARGO_PKG_RUST_VERSION");

pub struct Toolchain {
    rustc: PathBuf,
    /// Tools start here, so that a `rust-toolchain.toml` beside the user's files has no say.
    folder: PathBuf,
    /// See [`Cache::share`].
    share: fs::File,
    /// What `rustc -vV` prints.
    version: String,
    /// Flags for rustc from `DATALOG_RUSTFLAGS`.
    pub flags: Vec<String>,
}

impl Toolchain {
    pub fn find(cache: &Cache) -> Result<Toolchain> {
        let flags = env::var("DATALOG_RUSTFLAGS").unwrap_or_default().split_whitespace().map(String::from).collect();
        let rustc = find_program(env::var_os("RUSTC").filter(|name| !name.is_empty()).unwrap_or("rustc".into()))?;
        let share = cache.share().cannot("use the cache in", cache.folder().display())?;
        let mut toolchain = Toolchain { rustc, folder: cache.folder().into(), share, version: String::new(), flags };
        toolchain.version = toolchain.remembered_version(cache)?;
        let release = toolchain.field("release");
        if minor(release) < minor(OLDEST) {
            let problem = format!("compiling a program needs Rust {OLDEST} or later, but rustc is {release}");
            return Err(Failure::Message(format!("{problem}\n  help: `rustup update` installs the latest")));
        }
        Ok(toolchain)
    }

    fn remembered_version(&self, cache: &Cache) -> Result<String> {
        let selection = selection(&self.rustc);
        let sysroot = self.remembered(cache, "sysroot", selection, "--print=sysroot")?;
        let compiler = Path::new(sysroot.trim()).join("bin/rustc").with_extension(env::consts::EXE_EXTENSION);
        self.remembered(cache, "version", selection.with(stamp(&compiler)), "-vV")
    }

    /// What rustc prints for `flag`.
    fn remembered(&self, cache: &Cache, kind: &str, key: Key, flag: &str) -> Result<String> {
        let entry = cache.entry(kind, key, |folder| {
            let answer = finish(self.rustc().arg(flag)).map_err(|cause| missing(&cause))?;
            fs::write(folder.join(kind), answer.stdout).cannot("write to", folder.display())
        })?;
        fs::read_to_string(entry.join(kind)).cannot("read", entry.display())
    }

    fn field(&self, name: &str) -> &str {
        self.version.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix(": ")).unwrap_or_default()
    }

    /// The target that rustc builds for by default.
    pub fn host(&self) -> &str {
        self.field("host")
    }

    /// Differs between any two toolchains whose libraries cannot be linked together.
    pub fn key(&self) -> Key {
        Key::default().with(&self.version).with_all(&self.flags)
    }

    pub fn rustc(&self) -> Command {
        self.command(&self.rustc)
    }

    /// Cargo, set to use this rustc, and no flags or wrappers that the user meant for other projects.
    pub fn cargo(&self) -> Result<Command> {
        let beside = self.rustc.with_file_name("cargo").with_extension(env::consts::EXE_EXTENSION);
        let mut cargo = self.command(&if beside.is_file() { beside } else { find_program("cargo")? });
        cargo.env("RUSTC", &self.rustc).env("CARGO_ENCODED_RUSTFLAGS", self.flags.join("\x1f"));
        cargo.env("RUSTC_WRAPPER", "").env("RUSTC_WORKSPACE_WRAPPER", "").env("CARGO_INCREMENTAL", "0");
        Ok(cargo)
    }

    fn command(&self, program: &Path) -> Command {
        let mut command = Command::new(program);
        // This command's standard input may hold facts. The share is an empty file, so it can stand in.
        command.current_dir(&self.folder).stdin(self.share.try_clone().map_or_else(|_| Stdio::null(), Stdio::from));
        command
    }
}

/// Runs a tool to its end. The error is what it printed.
pub fn finish(command: &mut Command) -> std::result::Result<Output, String> {
    let name = Path::new(command.get_program()).display().to_string();
    let output = command.output().map_err(|cause| format!("{name} does not start: {cause}"))?;
    if output.status.success() {
        return Ok(output);
    }
    Err(format!("{name} failed ({})\n{}", output.status, String::from_utf8_lossy(&output.stderr)).trim_end().into())
}

fn missing(cause: &str) -> Failure {
    Failure::Message(format!(
        "compiling a program needs a Rust toolchain, but {cause}\n  \
         help: install one from https://rustup.rs, or set RUSTC to the compiler's path\n  \
         help: without `-c` or `-o`, a program runs with no toolchain"
    ))
}

/// Looks a name up in `PATH`, as a shell does. Links are not followed, since rustup acts on the name it is called by.
fn find_program(name: impl Into<PathBuf>) -> Result<PathBuf> {
    let name = name.into();
    let is_bare = name.components().count() == 1;
    let folders =
        if is_bare { env::split_paths(&env::var_os("PATH").unwrap_or_default()).collect() } else { vec![".".into()] };
    let spellings =
        |folder: PathBuf| [folder.join(&name), folder.join(&name).with_extension(env::consts::EXE_EXTENSION)];
    let found = folders.into_iter().flat_map(spellings).find(|path| path.is_file());
    let place = if is_bare { " in PATH" } else { "" };
    let absent = || missing(&format!("there is no `{}`{place}", name.display()));
    found.and_then(|path| std::path::absolute(path).ok()).ok_or_else(absent)
}

/// Covers all that decides which compiler `rustc` starts.
fn selection(rustc: &Path) -> Key {
    let home = env::var_os("RUSTUP_HOME").map(PathBuf::from).or_else(|| Some(env::home_dir()?.join(".rustup")));
    let home = home.unwrap_or_default();
    let named = env::var_os("RUSTUP_TOOLCHAIN").unwrap_or_default();
    let texts = [rustc.as_os_str(), home.as_os_str(), &named].map(|text| text.as_encoded_bytes());
    Key::default().with_all(texts).with(stamp(rustc)).with(fs::read(home.join("settings.toml")).unwrap_or_default())
}

/// Changes when the file is replaced, or a link to it is turned elsewhere.
fn stamp(path: &Path) -> String {
    let found = fs::metadata(path).ok().map(|found| (found.len(), found.modified().ok(), found.created().ok()));
    format!("{:?} {found:?}", path.canonicalize().ok())
}

/// The second number of a version such as `1.95.0-nightly`.
fn minor(version: &str) -> Option<u32> {
    version.split('.').nth(1)?.parse().ok()
}
