//! Builds the runtime library that every compiled program links, from the sources that this command carries.

use super::announce;
use super::toolchain::{Toolchain, finish};
use crate::cache::{self, Cache, Key};
use crate::failure::{Context, Result};
use include_dir::{Dir, DirEntry};
use serde_json::Value;
use std::path::{Path, PathBuf};
use std::{fs, io};

/// The crate that a compiled program names. It depends on the others.
pub const CRATE: &str = "datalog_standalone";

/// Each crate's name, with its manifest and its folder `src`.
const CRATES: [(&str, (&str, Dir)); 8] = [
    ("datalog-engine", datalog_engine::SOURCES),
    ("datalog-files", datalog_files::SOURCES),
    ("datalog-ir", datalog_ir::SOURCES),
    ("datalog-live", datalog_live::SOURCES),
    ("datalog-pattern", datalog_pattern::SOURCES),
    ("datalog-planner", datalog_planner::SOURCES),
    ("datalog-rewrite", datalog_rewrite::SOURCES),
    ("datalog-standalone", datalog_standalone::SOURCES),
];

/// The versions that this command was tested with. Cargo keeps them, and drops those that are not needed.
const LOCK_FILE: &str = include_str!(concat!(env!("CARGO_MANIFEST_DIR"), env!("LOCK_FILE")));

const VERSION: &str = env!("CARGO_PKG_VERSION");

/// An empty package that depends on ours. Those are no members of its workspace, so their tests' needs are left out.
///
/// The profile inherits the user's settings for `release`, which no key covers, so it spells out all that matter.
/// SQLite's C takes three times as long to build at level 3, and flags are parsed only once.
const MANIFEST: &str = r#"
[package]
name = "datalog-program"
edition = "2024"

[lib]
path = "empty.rs"

[workspace]
resolver = "3"
exclude = ["crates"]

[profile.datalog]
inherits = "release"
opt-level = 3
debug = false
debug-assertions = false
overflow-checks = false
codegen-units = 16
lto = false
panic = "abort"
package.libsqlite3-sys.opt-level = 1
package.clap_builder.opt-level = 1
"#;

pub struct Runtime<'a> {
    toolchain: &'a Toolchain,
    /// Each path in the package, with its contents.
    files: Vec<(PathBuf, Vec<u8>)>,
}

/// What a manifest inherits, unless packaging has spelt that out.
fn inherited_manifest() -> String {
    let dependencies = String::from_iter(CRATES.iter().map(|(name, _)| format!("{name} = '={VERSION}'\n")));
    let rust_version = env!("CARGO_PKG_RUST_VERSION");
    format!(
        "[workspace]\nresolver = '3'\nmembers = ['*']\n\
         [workspace.package]\nversion = '{VERSION}'\nedition = '2024'\nrust-version = '{rust_version}'\n\
         [workspace.dependencies]\ninclude_dir = '*'\n{dependencies}"
    )
}

fn add_files(folder: &Dir, root: &Path, files: &mut Vec<(PathBuf, Vec<u8>)>) {
    for entry in folder.entries() {
        match entry {
            DirEntry::Dir(inner) => add_files(inner, root, files),
            DirEntry::File(file) => files.push((root.join(file.path()), file.contents().into())),
        }
    }
}

impl<'a> Runtime<'a> {
    pub fn new(toolchain: &'a Toolchain, features: &[&str]) -> Self {
        let patches = String::from_iter(CRATES.iter().map(|(name, _)| format!("{name}.path = 'crates/{name}'\n")));
        let dependency = format!("datalog-standalone = {{ version = '={VERSION}', features = {features:?} }}");
        let manifest = format!("{MANIFEST}\n[dependencies]\n{dependency}\n[patch.crates-io]\n{patches}");
        let mut files = vec![
            ("Cargo.toml".into(), manifest.into()),
            ("Cargo.lock".into(), LOCK_FILE.into()),
            ("empty.rs".into(), Vec::new()),
            ("crates/Cargo.toml".into(), inherited_manifest().into()),
        ];
        for (name, (manifest, sources)) in CRATES {
            let folder = Path::new("crates").join(name);
            files.push((folder.join("Cargo.toml"), manifest.into()));
            add_files(&sources, &folder.join("src"), &mut files);
        }
        Runtime { toolchain, files }
    }

    pub fn key(&self) -> Key {
        let parts = self.files.iter().flat_map(|(path, contents)| [path.as_os_str().as_encoded_bytes(), contents]);
        self.toolchain.key().with_all(parts)
    }

    /// The folder of the built libraries.
    pub fn built(&self, cache: &Cache) -> Result<PathBuf> {
        cache.entry("runtime", self.key(), |folder| {
            let _line = announce("the runtime (once for each toolchain)");
            let package = folder.join("package");
            self.unpack(&package).cannot("write to", package.display())?;
            let messages = self.build(&package)?;
            keep_libraries(&messages, folder)
                .and_then(|()| cache::remove(&package))
                .cannot("write to", folder.display())
        })
    }

    fn unpack(&self, package: &Path) -> io::Result<()> {
        for (name, contents) in &self.files {
            let path = package.join(name);
            path.parent().map_or(Ok(()), fs::create_dir_all)?;
            fs::write(path, contents)?;
        }
        Ok(())
    }

    /// Returns cargo's messages. The registry is asked only if the crates at hand do not suffice.
    fn build(&self, package: &Path) -> Result<Vec<u8>> {
        let cargo = |arguments: &[&str]| {
            let mut cargo = self.toolchain.cargo()?;
            cargo.args(arguments).args(["--quiet", "--target", self.toolchain.host()]);
            cargo.arg("--manifest-path").arg(package.join("Cargo.toml"));
            cargo.env("CARGO_TARGET_DIR", package.join("target")).env("CARGO_BUILD_BUILD_DIR", package.join("target"));
            Ok::<_, crate::failure::Failure>(finish(&mut cargo))
        };
        if cargo(&["fetch", "--offline"])?.is_err() {
            cargo(&["fetch"])?.cannot("download", "the crates that this program needs")?;
        }
        let build = ["build", "--offline", "--profile=datalog", "--message-format=json-render-diagnostics"];
        Ok(cargo(&build)?.cannot("build", "the runtime")?.stdout)
    }
}

/// Copies each file of each library that cargo's messages name into `folder`. A library's metadata may be a file of its own.
fn keep_libraries(messages: &[u8], folder: &Path) -> io::Result<()> {
    for message in messages.split(|&byte| byte == b'\n').filter_map(|line| serde_json::from_slice::<Value>(line).ok()) {
        if message["reason"] != "compiler-artifact" || message["target"]["kind"][0] == "custom-build" {
            continue;
        }
        let files = message["filenames"].as_array().into_iter().flatten().filter_map(Value::as_str).map(Path::new);
        for file in files.filter(|file| file.is_file()) {
            let mut copy = folder.join(file.file_name().unwrap_or_default());
            if message["target"]["name"] == CRATE {
                copy = own_file(folder).with_extension(file.extension().unwrap_or_default());
            }
            fs::copy(file, copy)?;
        }
    }
    Ok(())
}

fn own_file(libraries: &Path) -> PathBuf {
    libraries.join(format!("lib{CRATE}"))
}

/// The files of [`CRATE`] among the built libraries.
pub fn own_files(libraries: &Path) -> impl Iterator<Item = PathBuf> {
    ["rlib", "rmeta"]
        .map(|extension| own_file(libraries).with_extension(extension))
        .into_iter()
        .filter(|file| file.is_file())
}
