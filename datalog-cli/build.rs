//! Finds the lock file whose versions compiled programs are built with: a package's own, or else the workspace's.

use std::path::Path;

fn main() {
    let own = Path::new(env!("CARGO_MANIFEST_DIR")).join("Cargo.lock");
    let path = if own.is_file() { "/Cargo.lock" } else { "/../Cargo.lock" };
    println!("cargo::rustc-env=LOCK_FILE={path}");
    println!("cargo::rerun-if-changed=build.rs");
}
