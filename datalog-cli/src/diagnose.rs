//! Reads and checks a program's file, and prints what is wrong with it.

use datalog_frontend::tools::entries::{self, Ending};
use datalog_frontend::{Diagnostic, Diagnostics, Environment, Host, Part, Reported, Sources};
use datalog_ir::program::Program;
use std::io::{IsTerminal, Read, Write};
use std::path::{Path, PathBuf};

/// What messages call the program `-`.
pub const STANDARD_INPUT: &str = "<stdin>";
/// And the text of `-e`.
pub const EXPRESSION: &str = "<-e>";

pub struct Settings {
    pub env: Environment,
    pub warnings: bool,
    pub json: bool,
}

/// A file, or `-`, and more clauses after it.
pub struct Text<'a> {
    pub file: Option<&'a Path>,
    pub clauses: &'a [String],
}

/// Diagnostics have been printed.
pub struct Refused;

/// Checks the program, hands it to `then`, and prints what either has to say.
pub fn with_program<T>(
    text: Text,
    settings: &Settings,
    host: Host,
    then: impl FnOnce(&Program, &Sources, &mut Diagnostics) -> Result<T, Reported>,
) -> Result<T, Refused> {
    let mut env = Environment { host, ..settings.env.clone() };
    let mut sources = Sources::default();
    let mut report = Diagnostics::default();
    let mut file = text.file;
    if file == Some(Path::new("-")) {
        file = Some(Path::new(STANDARD_INPUT));
        let mut bytes = Vec::new();
        if let Err(cause) = std::io::stdin().read_to_end(&mut bytes) {
            report.error(Default::default(), format!("cannot read standard input: {cause}"));
        }
        env.stand_ins.insert(PathBuf::from(STANDARD_INPUT), bytes);
    }
    let clauses = Vec::from_iter(text.clauses.iter().map(|clause| with_final_dot(clause))).join("\n");
    let more = (!clauses.is_empty()).then_some(Part::Text { name: EXPRESSION, text: &clauses });
    let parts = Vec::from_iter(file.map(Part::File).into_iter().chain(more));
    let result = datalog_frontend::from_parts(&parts, &env, &mut sources, &mut report)
        .and_then(|program| then(&program, &sources, &mut report));
    report.into_sorted().iter().for_each(|diagnostic| print(diagnostic, &sources, settings));
    result.map_err(|_| Refused)
}

/// The end of an argument can stand for the dot that ends a clause.
fn with_final_dot(text: &str) -> String {
    let is_finished = |text: &str| entries::split(text, false).ending == Ending::Finished;
    let with_dot = format!("{text}.");
    if !is_finished(text) && is_finished(&with_dot) { with_dot } else { text.into() }
}

pub fn print(diagnostic: &Diagnostic, sources: &Sources, settings: &Settings) {
    // A closed pipe is no reason to fail.
    _ = match settings.json {
        _ if diagnostic.warning.is_some() && !settings.warnings => Ok(()),
        true => writeln!(std::io::stdout(), "{}", to_json(diagnostic, sources)),
        false => writeln!(std::io::stderr(), "{}: {}\n", coloured_level(diagnostic), diagnostic.render(sources)),
    };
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
