//! Builds the runtime library that every compiled program links, from the sources that this command carries.

use crate::cache::{self, Cache, Key};
use crate::failure::{Context, Result};
use crate::features::Features;
use crate::toolchain::{Toolchain, finish};
use datalog_runtime_core::__private::{DEPENDENCIES, SOURCES};
use serde_json::Value;
use std::path::{Path, PathBuf};
use std::{fs, io};

/// The file of the runtime itself. Its dependencies lie beside it.
pub const LIBRARY: &str = "libdatalog_runtime.rlib";

/// The profile inherits the user's settings for `release`, which no key covers, so it spells out all that matter.
/// SQLite's C takes three times as long to build at level 3.
const MANIFEST: &str = r#"
[package]
name = "datalog-runtime"
edition = "2024"

[workspace]
resolver = "3"

[lints.rust]
warnings = "allow"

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
"#;

const PATTERN_MANIFEST: &str = r#"
[package]
name = "datalog-pattern"
edition = "2024"

[dependencies]
regex-lite = "0.1.6"
"#;

pub struct Runtime<'a> {
    toolchain: &'a Toolchain,
    manifest: String,
}

impl<'a> Runtime<'a> {
    pub fn new(toolchain: &'a Toolchain, features: &Features) -> Self {
        let needed = || DEPENDENCIES.iter().filter(|dependency| features.names().any(|name| name == dependency.0));
        let declared: String = features.names().map(|feature| format!("{feature} = []\n")).collect();
        let dependencies: String = needed().map(|(_, line)| format!("{line}\n")).collect();
        let manifest = format!("{MANIFEST}\n[features]\n{declared}\n[dependencies]\n{dependencies}");
        Runtime { toolchain, manifest }
    }

    pub fn key(&self) -> Key {
        let sources = SOURCES.iter().flat_map(|&(path, text)| [path, text]);
        self.toolchain.key().with(&self.manifest).with(datalog_pattern::SOURCE).with_all(sources)
    }

    /// The folder of the built libraries.
    pub fn built(&self, cache: &Cache) -> Result<PathBuf> {
        cache.entry("runtime", self.key(), |folder| {
            let _line = crate::executable::announce("the runtime (once for each toolchain)");
            let package = folder.join("package");
            self.unpack(&package).cannot("write to", package.display())?;
            let messages = self.build(&package)?;
            keep_libraries(&messages, folder)
                .and_then(|()| cache::remove(&package))
                .cannot("write to", folder.display())
        })
    }

    fn unpack(&self, package: &Path) -> io::Result<()> {
        for (name, text) in SOURCES {
            let path = package.join("src").join(name);
            path.parent().map_or(Ok(()), fs::create_dir_all)?;
            fs::write(path, text)?;
        }
        fs::create_dir_all(package.join("pattern/src"))?;
        fs::write(package.join("pattern/src/lib.rs"), datalog_pattern::SOURCE)?;
        fs::write(package.join("pattern/Cargo.toml"), PATTERN_MANIFEST)?;
        fs::write(package.join("Cargo.toml"), &self.manifest)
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
            _ = cache::remove(&package.join("Cargo.lock"));
            cargo(&["fetch"])?.cannot("download", "the crates that this program needs")?;
        }
        let build =
            ["build", "--offline", "--profile=datalog", "--all-features", "--message-format=json-render-diagnostics"];
        Ok(cargo(&build)?.cannot("build", "the runtime")?.stdout)
    }
}

/// Copies each library that cargo's messages name into `folder`.
fn keep_libraries(messages: &[u8], folder: &Path) -> io::Result<()> {
    let is_library =
        |path: &&Path| path.extension().is_some_and(|end| end == "rlib" || end == std::env::consts::DLL_EXTENSION);
    for message in messages.split(|&byte| byte == b'\n').filter_map(|line| serde_json::from_slice::<Value>(line).ok()) {
        let files = message["filenames"].as_array().into_iter().flatten().filter_map(Value::as_str).map(Path::new);
        for file in files.filter(is_library) {
            fs::copy(file, folder.join(file.file_name().unwrap_or_default()))?;
        }
    }
    Ok(())
}
