//! From a program's file to diagnostics, a printed stage or Rust source.

use std::path::{Path, PathBuf};

#[expect(dead_code)]
pub struct Settings {
    pub include_dirs: Vec<PathBuf>,
    pub defines: Vec<String>,
    pub pragmas: Vec<(String, String)>,
    pub warnings: bool,
    pub json: bool,
}

/// Diagnostics have been printed.
pub struct Refused;

pub struct Generated {
    pub source: String,
    pub uses_regex: bool,
    /// Every key and value of every `.input` and `.output`.
    pub io_options: Vec<(String, String)>,
}

pub fn check(path: &Path, settings: &Settings) -> Result<(), Refused> {
    generate(path, settings).map(drop)
}

/// Until the front end is connected, a program is the Rust that it would be compiled to.
pub fn generate(path: &Path, _settings: &Settings) -> Result<Generated, Refused> {
    let source = std::fs::read_to_string(path).map_err(|cause| {
        eprintln!("error: cannot read {}: {cause}", path.display());
        Refused
    })?;
    Ok(Generated { source, uses_regex: false, io_options: Vec::new() })
}

pub fn explain(
    path: &Path,
    settings: &Settings,
    _stage: &str,
    _query: Option<&str>,
    _args: &[String],
) -> Result<String, Refused> {
    Ok(generate(path, settings)?.source)
}
