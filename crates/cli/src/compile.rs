//! From a program's file to diagnostics, a printed stage or Rust source.

use datalog_codegen::Plans;
use datalog_codegen::live::Flow;
use datalog_codegen::plan::Plan;
use datalog_frontend::program::{Op, Program, Source};
use datalog_frontend::strata::without_unread_inputs;
use datalog_frontend::{Diagnostic, Diagnostics, Environment, Host, Reported, Sources, Span, choice, print, rewrite};
use std::io::{IsTerminal, Write};
use std::path::{Path, PathBuf};

pub struct Settings {
    pub include_dirs: Vec<PathBuf>,
    pub defines: Vec<String>,
    pub pragmas: Vec<(String, String)>,
    /// The run flags that an executable keeps.
    pub default_flags: Vec<String>,
    pub warnings: bool,
    pub json: bool,
}

/// Diagnostics have been printed.
pub struct Refused;

pub struct Generated {
    pub source: String,
    pub is_differential: bool,
    pub uses_regex: bool,
    /// Every key and value of every `.input` and `.output`.
    pub io_options: Vec<(String, String)>,
}

pub fn check(path: &Path, settings: &Settings) -> Result<(), Refused> {
    with_program(path, settings, Host::Unknown, |program, _, report| {
        let rewritten: Vec<_> = program.queries.iter().map(|query| rewrite::rewrite(program, query, report)).collect();
        rewritten.into_iter().try_for_each(|rewritten| rewritten.map(drop))?;
        program.settings.differential.map_or(Ok(()), |_| Flow::of(program, report).map(drop))
    })
}

/// What an executable is for.
#[derive(Clone, Copy)]
pub enum Purpose {
    Run,
    Explain,
}

pub fn generate(path: &Path, settings: &Settings, purpose: Purpose) -> Result<Generated, Refused> {
    with_program(path, settings, Host::Standalone, |program, sources, report| {
        let read = without_unread_inputs(program);
        let is_differential = program.settings.differential.is_some() && matches!(purpose, Purpose::Run);
        let (program, tokens) = match purpose {
            _ if is_differential => {
                (program, datalog_codegen::live_executable(program, &Flow::of(program, report)?, sources))
            }
            Purpose::Run => {
                (&read, datalog_codegen::executable(&read, &datalog_codegen::plan(&read, report)?, sources))
            }
            Purpose::Explain => (program, datalog_codegen::explainer(program, sources)),
        };
        let source = datalog_codegen::source_text(tokens);
        let directives = program.relations.iter().flat_map(|relation| {
            let inputs = if let Source::Input { directives, .. } = &relation.source { &directives[..] } else { &[] };
            inputs.iter().chain(&relation.outputs)
        });
        let directives = directives.chain(program.queries.iter().flat_map(|query| &query.outputs));
        let uses_regex = program.rules.iter().any(|rule| rule.uses(&Op::Match));
        Ok(Generated { source, is_differential, uses_regex, io_options: directives.flatten().cloned().collect() })
    })
}

pub fn explain(
    path: &Path,
    settings: &Settings,
    stage: &str,
    query: Option<&str>,
    args: &[String],
) -> Result<String, Refused> {
    let host = if stage == "rust" { Host::Standalone } else { Host::Unknown };
    with_program(path, settings, host, |program, sources, report| {
        let chosen = query.and_then(|name| find_query(program, name, report));
        report.checkpoint()?;
        let plans = datalog_codegen::plan(program, report)?;
        let queries =
            || program.queries.iter().enumerate().filter(|(nth, _)| chosen.is_none_or(|chosen| chosen == *nth));
        let each_plan = |describe| describe_plans(&plans, chosen, describe);
        Ok(match stage {
            "foe" => print::program(&choice::first_order_equivalent(program)),
            "choice" => choice::explain(program),
            "adorned" => queries().map(|(_, query)| rewrite::adorned(program, query)).collect::<Vec<_>>().join("\n"),
            "rewritten" => print::program(&rewrite::for_display(program, chosen.map(|nth| (nth, args)), report)?),
            "strata" => each_plan(Plan::describe_strata),
            "delta" => each_plan(Plan::describe_deltas),
            "dot" => each_plan(Plan::describe_graph),
            "rust" => {
                let tokens = datalog_codegen::executable(program, &plans, sources);
                syn::parse2(tokens.clone()).map_or_else(|_| tokens.to_string(), |file| prettyplease::unparse(&file))
            }
            _ => each_plan(Plan::describe),
        })
    })
}

fn find_query(program: &Program, name: &str, report: &mut Diagnostics) -> Option<usize> {
    let found = program.queries.iter().position(|query| query.name == name);
    if found.is_none() {
        let known = print::list(program.queries.iter().map(|query| format!("`{}`", query.name)));
        let help = if known.is_empty() { "it has no `.query`".into() } else { format!("it has {known}") };
        report.error(Span::default(), format!("the program has no query `{name}`")).help(help);
    }
    found
}

/// The plan of the program and then those of its queries, or only that of the `chosen` query.
fn describe_plans(plans: &Plans, chosen: Option<usize>, describe: fn(&Plan) -> String) -> String {
    let whole = (chosen.is_none() && !plans.whole.strata.is_empty()).then(|| describe(&plans.whole));
    let queries = plans.queries.iter().enumerate().filter(|(nth, _)| chosen.is_none_or(|chosen| chosen == *nth));
    let queries = queries.map(|(_, (rewritten, plan))| {
        format!("// query {}, by {}\n{}", rewritten.query.name, rewritten.method, describe(plan))
    });
    whole.into_iter().chain(queries).collect::<Vec<_>>().join("\n")
}

/// Checks the program, hands it to `then`, and prints what either has to say.
fn with_program<T>(
    path: &Path,
    settings: &Settings,
    host: Host,
    then: impl FnOnce(&Program, &Sources, &mut Diagnostics) -> Result<T, Reported>,
) -> Result<T, Refused> {
    let env = Environment {
        host,
        include_dirs: settings.include_dirs.clone(),
        defines: settings.defines.clone(),
        pragmas: settings.pragmas.clone(),
    };
    let (mut sources, mut report) = (Sources::default(), Diagnostics::default());
    let result = datalog_frontend::from_file(path, &env, &mut sources, &mut report).and_then(|mut program| {
        program.settings.default_flags = settings.default_flags.clone();
        then(&program, &sources, &mut report)
    });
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
    let (level, colour) = (level(diagnostic), if diagnostic.warning.is_some() { 33 } else { 31 });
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
