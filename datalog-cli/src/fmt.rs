//! `datalog fmt`: replaces each file by its formatted text.

use crate::diagnose::{self, STANDARD_INPUT, Settings};
use crate::failure::{Context, Failure, Result};
use crate::print;
use datalog_frontend::tools::format::format;
use datalog_frontend::{Diagnostics, Environment, Sources};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

/// A file that fails does not keep the others from being formatted.
pub fn run(files: &[PathBuf], only_checks: bool, env: Environment) -> ExitCode {
    let settings = Settings { env, warnings: false, json: false };
    let outcomes = files.iter().map(|path| format_file(path, only_checks, &settings).map_err(Failure::report));
    if outcomes.filter(|outcome| outcome.is_err()).count() == 0 { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

fn format_file(path: &Path, only_checks: bool, settings: &Settings) -> Result<()> {
    let is_piped = path == Path::new("-");
    let path = if is_piped { Path::new(STANDARD_INPUT) } else { path };
    let text = if is_piped { io::read_to_string(io::stdin()) } else { std::fs::read_to_string(path) };
    let text = text.cannot("format", path.display())?;

    let mut sources = Sources::default();
    let mut report = Diagnostics::default();
    let formatted = format(path, &text, &settings.env, &mut sources, &mut report);
    report.into_sorted().iter().for_each(|diagnostic| diagnose::print(diagnostic, &sources, settings));
    let formatted = formatted.map_err(|_| Failure::Refused)?;

    if is_piped && !only_checks {
        print(formatted.as_bytes())
    } else if formatted == text {
        Ok(())
    } else if only_checks {
        print(format!("{}\n", path.display()).as_bytes()).and(Err(Failure::Refused))
    } else {
        datalog_files::output::replace(path, |file| file.write_all(formatted.as_bytes()))
            .cannot("write", path.display())
    }
}
