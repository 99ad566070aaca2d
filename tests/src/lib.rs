//! What the tests of the whole product share.

pub mod differential;
#[cfg(doctest)]
mod manual;
pub mod random;
pub mod reference;

use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

/// The folder of this test's own build, such as `target/debug`.
fn profile_folder() -> PathBuf {
    let test = std::env::current_exe().expect("a test knows its path");
    let folder = test.parent().expect("a test is in a folder");
    if folder.ends_with("deps") { folder.with_file_name("") } else { folder.into() }
}

/// The `datalog` command, built from this checkout, with a compile cache beside the build.
pub fn datalog() -> Command {
    static BINARY: LazyLock<PathBuf> = LazyLock::new(|| {
        let mut build = Command::new(env!("CARGO"));
        build
            .args(["build", "--quiet", "--workspace", "--bin", "datalog"])
            .args((!cfg!(debug_assertions)).then_some("--release"));
        let status = build.current_dir(Path::new(env!("CARGO_MANIFEST_DIR"))).status().expect("cargo starts");
        assert!(status.success(), "the command does not build");
        profile_folder().join(format!("datalog{}", std::env::consts::EXE_SUFFIX))
    });
    let mut command = Command::new(&*BINARY);
    command.env("DATALOG_CACHE", profile_folder().join("datalog-cache"));
    command
}
