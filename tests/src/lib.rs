//! What the tests of the whole product share.

pub mod differential;
#[cfg(doctest)]
mod manual;
pub mod random;

use datalog_reference::Type;
use datalog_runtime::dynamic::Value;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

/// The folder of this test's own build, such as `target/debug`.
fn profile_folder() -> PathBuf {
    let test = std::env::current_exe().expect("a test knows its path");
    let folder = test.parent().expect("a test is in a folder");
    if folder.ends_with("deps") { folder.with_file_name("") } else { folder.into() }
}

/// Without optimisation or inlining rustc is several times quicker, and the runtime's debug assertions find more.
const RUSTFLAGS: &str = "-Copt-level=0 -Cdebug-assertions=on -Cno-prepopulate-passes";

/// The `datalog` command, built from this checkout. It shares its compile cache with the command's own tests.
pub fn datalog() -> Command {
    static BINARY: LazyLock<PathBuf> = LazyLock::new(|| {
        if let Some(given) = std::env::var_os("DATALOG_COMMAND") {
            return given.into();
        }
        let mut build = Command::new(env!("CARGO"));
        // Naming a test gives the dependencies the features that they have in `cargo test`, so nothing is built twice.
        build
            .args(["build", "--quiet", "--workspace", "--bin", "datalog", "--test", "cluster"])
            .args((!cfg!(debug_assertions)).then_some("--release"));
        let status = build.current_dir(Path::new(env!("CARGO_MANIFEST_DIR"))).status().expect("cargo starts");
        assert!(status.success(), "the command does not build");
        profile_folder().join(format!("datalog{}", std::env::consts::EXE_SUFFIX))
    });
    let mut command = Command::new(&*BINARY);
    command.env("DATALOG_CACHE", profile_folder().join("../tmp"));
    command.env("DATALOG_RUSTFLAGS", std::env::var_os("DATALOG_RUSTFLAGS").unwrap_or(RUSTFLAGS.into()));
    command
}

/// The text of a hosts file for so many processes, with ports of this machine that were free a moment ago.
pub fn loopback_hosts(count: usize) -> String {
    let listeners =
        Vec::from_iter((0..count).map(|_| std::net::TcpListener::bind("127.0.0.1:0").expect("a port is free")));
    listeners.iter().map(|listener| format!("{}\n", listener.local_addr().expect("it is bound"))).collect()
}

/// The seeds of a random test: `default_count` from 0, unless the environment asks for others.
pub fn seeds(default_count: u64) -> std::ops::Range<u64> {
    let first = setting("DATALOG_RANDOM_SEED").unwrap_or(0);
    first..first + setting("DATALOG_RANDOM_PROGRAMS").unwrap_or(default_count)
}

fn setting(name: &str) -> Option<u64> {
    Some(std::env::var(name).ok()?.parse().unwrap_or_else(|_| panic!("{name} must be a number")))
}

/// A row of the reference evaluator, as a dynamic program takes it.
pub fn dynamic_row(columns: &[Type], row: &[datalog_reference::Value]) -> Vec<Value> {
    let value = |(ty, text): (&Type, String)| match ty {
        Type::Number | Type::Unsigned | Type::I32 | Type::U8 => Value::Integer(text.parse().unwrap()),
        Type::Float => Value::Float(text.parse::<f64>().unwrap() + 0.0),
        Type::Bool => Value::Bool(text.parse().unwrap()),
        Type::Char => Value::Char(text.parse().unwrap()),
        _ => Value::Text(text),
    };
    columns.iter().zip(row.iter().map(ToString::to_string)).map(value).collect()
}
