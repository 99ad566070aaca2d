//! The `datalog` command.
//!
//! `compile` turns a program into Rust, `rustc` turns that into an executable in the `cache`, and the executable does
//! the rest: it reads the facts, evaluates and writes.

#![forbid(unsafe_code)]

mod arguments;
mod cache;
mod compile;
mod executable;
mod failure;
mod features;
mod runtime;
mod toolchain;

use arguments::{Arguments, Command, MessageFormat, ModelFlags, RunFlags, Source};
use cache::Cache;
use clap::{CommandFactory, Parser};
use compile::Purpose;
use failure::{Context, Failure, Result};
use features::Features;
use std::ffi::OsString;
use std::io::{self, Write};
use std::path::Path;
use std::process::ExitCode;

fn main() -> ExitCode {
    let command = Arguments::parse().into_command().unwrap_or_else(|usage| usage.exit());
    perform(command).unwrap_or_else(|failure| {
        if let Failure::Message(message) = failure {
            _ = writeln!(io::stderr(), "error: {message}");
        }
        ExitCode::FAILURE
    })
}

fn perform(command: Command) -> Result<ExitCode> {
    match command {
        Command::Run { source, flags } => return run(&source, &flags),
        Command::Why { source, row, flags } => return explain(&source, &["why", &row], &flags),
        Command::Trace { source, flags } => return explain(&source, &["trace"], &flags),
        Command::Build { source, executable, default_flags } => build(&source, &executable, default_flags)?,
        Command::Check { source, message_format } => {
            let json = message_format == MessageFormat::Json;
            compile::check(&source.program, &compile::Settings { json, ..source.settings() })?;
        }
        Command::Explain { source, stage, query, args } => {
            print(compile::explain(&source.program, &source.settings(), &stage, query.as_deref(), &args)?.as_bytes())?;
        }
        Command::Clean => Cache::clean(&cache::location()?)?,
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "datalog", &mut script);
            print(&script)?;
        }
    }
    Ok(ExitCode::SUCCESS)
}

fn run(source: &Source, flags: &RunFlags) -> Result<ExitCode> {
    start(source, Purpose::Run, &flags.model, flags.forwarded())
}

fn explain(source: &Source, request: &[&str], flags: &ModelFlags) -> Result<ExitCode> {
    start(source, Purpose::Explain, flags, request.iter().map(OsString::from).chain(flags.forwarded()).collect())
}

fn start(source: &Source, purpose: Purpose, flags: &ModelFlags, mut arguments: Vec<OsString>) -> Result<ExitCode> {
    let settings = source.settings();
    let generated = compile::generate(&source.program, &settings, purpose)?;
    let features = Features::of(&generated).for_facts_in(flags.fact_dir.as_deref().unwrap_or(Path::new(".")));
    let features = features.with_threads(flags.wants_threads());
    let cache = Cache::open(&cache::location()?)?;
    let path = executable::compiled(&cache, &source.program, &generated.source, &features)?;
    arguments.extend((!settings.warnings).then(|| "--no-warn".into()));
    executable::run(&path, &arguments, cache)
}

fn build(source: &Source, target: &Path, default_flags: Vec<String>) -> Result<()> {
    if target.canonicalize().is_ok_and(|target| source.program.canonicalize().is_ok_and(|source| source == target)) {
        return Err("it is the program itself").cannot("write the executable to", target.display());
    }
    let settings = compile::Settings { default_flags, ..source.settings() };
    let generated = compile::generate(&source.program, &settings, Purpose::Run)?;
    let cache = Cache::open(&cache::location()?)?;
    let features = Features::of(&generated).with_threads(true);
    let path = executable::compiled(&cache, &source.program, &generated.source, &features)?;
    executable::copy(&path, target).cannot("write the executable to", target.display())
}

/// A reader that stops early, as `head` does, has all that it wants.
fn print(text: &[u8]) -> Result<()> {
    match io::stdout().write_all(text).and_then(|()| io::stdout().flush()) {
        Err(cause) if cause.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        written => written.cannot("write to", "standard output"),
    }
}
