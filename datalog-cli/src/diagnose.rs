//! Reads and checks a program's file, and prints what is wrong with it.

use datalog_frontend::{Diagnostic, Diagnostics, Environment, Host, Preprocessor, Reported, Sources};
use datalog_ir::program::Program;
use std::io::{IsTerminal, Write};
use std::path::{Path, PathBuf};

pub struct Settings {
    pub include_dirs: Vec<PathBuf>,
    pub defines: Vec<String>,
    pub preprocessor: Preprocessor,
    pub pragmas: Vec<(String, String)>,
    pub warnings: bool,
    pub json: bool,
}

/// Diagnostics have been printed.
pub struct Refused;

/// Checks the program, hands it to `then`, and prints what either has to say.
pub fn with_program<T>(
    path: &Path,
    settings: &Settings,
    host: Host,
    then: impl FnOnce(&Program, &Sources, &mut Diagnostics) -> Result<T, Reported>,
) -> Result<T, Refused> {
    let env = Environment {
        host,
        include_dirs: settings.include_dirs.clone(),
        defines: settings.defines.clone(),
        preprocessor: settings.preprocessor.clone(),
        pragmas: settings.pragmas.clone(),
        ..Environment::default()
    };
    let mut sources = Sources::default();
    let mut report = Diagnostics::default();
    let result = datalog_frontend::from_file(path, &env, &mut sources, &mut report)
        .and_then(|program| then(&program, &sources, &mut report));
    for diagnostic in report.into_sorted().iter().filter(|diagnostic| settings.warnings || diagnostic.warning.is_none())
    {
        // A closed pipe is no reason to fail.
        _ = match settings.json {
            true => writeln!(std::io::stdout(), "{}", to_json(diagnostic, &sources)),
            false => writeln!(std::io::stderr(), "{}: {}\n", coloured_level(diagnostic), diagnostic.render(&sources)),
        };
    }
    result.map_err(|_| Refused)
}

fn level(diagnostic: &Diagnostic) -> &'static str {
    if diagnostic.warning.is_some() { "warning" } else { "error" }
}

fn coloured_level(diagnostic: &Diagnostic) -> String {
    let level = level(diagnostic);
    let colour = if diagnostic.warning.is_some() { 33 } else { 31 };
    let has_colour =
        std::io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
    if has_colour { format!("\x1b[1;{colour}m{level}\x1b[0m") } else { level.into() }
}

fn to_json(diagnostic: &Diagnostic, sources: &Sources) -> serde_json::Value {
    let labels = diagnostic.labels.iter().filter_map(|(span, text)| {
        let place = sources.excerpt(*span)?;
        Some(serde_json::json!({ "file": place.path, "line": place.line, "column": place.column, "width": place.width, "text": text }))
    });
    serde_json::json!({
        "level": level(diagnostic),
        "name": diagnostic.warning,
        "message": diagnostic.message,
        "labels": labels.collect::<Vec<_>>(),
        "help": diagnostic.help,
        "rendered": format!("{}: {}", level(diagnostic), diagnostic.render(sources)),
    })
}
