//! The `datalog` command.
//!
//! It checks a program (`diagnose`) and plans it (`plan`). `datalog_standalone` does the rest: it reads the facts,
//! evaluates and writes. That happens in this process, or else in an executable that `compile` leaves in the `cache`.
//! `repl`, `fmt` and `lsp` are the shell, the formatter and the language server.

#![forbid(unsafe_code)]

mod arguments;
mod cache;
mod compile;
mod diagnose;
mod explain;
mod failure;
mod fmt;
mod lsp;
mod plan;
mod repl;
mod souffle;

use arguments::{Arguments, Command, MessageFormat, Source, Stage};
use cache::Cache;
use clap::CommandFactory;
use compile::Generated;
use datalog_engine::{Code, Program};
use datalog_frontend::{Host, Sources};
use datalog_standalone::{Allocator, LibraryFlags, ModelFlags, RunFlags};
use diagnose::{EXPRESSION, Settings, with_program};
use failure::{Context, Result};
use std::io::{self, Write};
use std::path::Path;
use std::process::ExitCode;
use std::sync::Arc;

#[global_allocator]
static ALLOCATOR: Allocator = Allocator;

fn main() -> ExitCode {
    let command = Arguments::of_process().into_command().unwrap_or_else(|usage| usage.exit());
    perform(command).unwrap_or_else(|failure| {
        failure.report();
        ExitCode::FAILURE
    })
}

fn perform(command: Command) -> Result<ExitCode> {
    match command {
        Command::Run { source, mut flags } => {
            complete_flags(&mut flags.model, &source.settings());
            flags.print_answers = source.is_one_liner();
            return if source.wants_compiling() { compile_and_run(&source, flags) } else { interpret(&source, flags) };
        }
        Command::Why { mut source, row, mut flags } => {
            let row = row.unwrap_or_else(|| source.take_row().unwrap_or_else(|usage| usage.exit()));
            return Ok(datalog_standalone::why(&with_proofs(&source, &mut flags)?, &row, &flags));
        }
        Command::Trace { source, mut flags } => {
            return Ok(datalog_standalone::trace(&with_proofs(&source, &mut flags)?, &flags));
        }
        Command::Build { source, executable, libraries, default_flags } => {
            build(&source, &executable, libraries, default_flags)?;
        }
        Command::Check { source, message_format } => {
            let settings = Settings { json: message_format == MessageFormat::Json, ..source.settings() };
            with_program(source.text(), &settings, Host::Unknown, |program, _, report| plan::check(program, report))?;
        }
        Command::Explain { source, stage, query, args } => {
            let host = if stage == Stage::Rust { Host::Standalone } else { Host::Unknown };
            let text = with_program(source.text(), &source.settings(), host, |program, sources, report| {
                explain::explain(program, sources, stage, query.as_deref(), &args, report)
            })?;
            print(text.as_bytes())?;
        }
        Command::Repl { program, reading, mut flags } => {
            complete_flags(&mut flags, &reading.settings());
            repl::run(program, reading.settings(), flags)?;
        }
        Command::Fmt { files, check, preprocessing } => {
            return Ok(fmt::run(&files, check, preprocessing.environment()));
        }
        Command::Lsp { reading, .. } => return lsp::serve(reading.settings()),
        Command::Clean => Cache::clean(&cache::location()?)?,
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "datalog", &mut script);
            print(&script)?;
        }
    }
    Ok(ExitCode::SUCCESS)
}

/// Gives the run what follows from the command's other flags and from its folder.
fn complete_flags(flags: &mut ModelFlags, settings: &Settings) {
    flags.no_warn = !settings.warnings;
    flags.libraries = std::mem::take(&mut flags.libraries).anchored();
}

fn interpret(source: &Source, mut flags: RunFlags) -> Result<ExitCode> {
    let planned = with_program(source.text(), &source.settings(), Host::Standalone, |program, sources, report| {
        flags.source_files = sources.paths();
        flags.asked = asked(program, sources);
        plan::for_one_run(program, flags.query.as_deref(), sources, report)
    })?;
    Ok(datalog_standalone::run(&Program::new(planned, Code::default()), &flags))
}

/// The names of the queries without parameters that `-e` has.
fn asked(program: &datalog_ir::program::Program, sources: &Sources) -> Vec<String> {
    let in_expression =
        program.queries.iter().filter(|query| sources.part_of(query.span) == Some(Path::new(EXPRESSION)));
    in_expression.filter(|query| program[query.parameters].arity() == 0).map(|query| query.name.clone()).collect()
}

fn with_proofs(source: &Source, flags: &mut ModelFlags) -> Result<Arc<Program>> {
    complete_flags(flags, &source.settings());
    let planned = with_program(source.text(), &source.settings(), Host::Standalone, |program, sources, _| {
        Ok(plan::for_proofs(program, sources))
    })?;
    Ok(Program::new(planned, Code::default()))
}

/// The executable keeps `default_flags`, and `libraries` if it calls a functor. With it come the queries that are asked.
fn generate(
    source: &Source,
    libraries: &LibraryFlags,
    mut default_flags: Vec<String>,
) -> Result<(Generated, Vec<String>)> {
    Ok(with_program(source.text(), &source.settings(), Host::Standalone, |program, sources, report| {
        let planned = plan::for_run(program, sources, report)?;
        if !planned.library_functors.is_empty() {
            default_flags.extend(libraries.to_words().iter().map(|word| word.to_string_lossy().into()));
        }
        Ok((Generated::new(planned, &default_flags, sources, report)?, asked(program, sources)))
    })?)
}

fn compile_and_run(source: &Source, mut flags: RunFlags) -> Result<ExitCode> {
    let (generated, asked) = generate(source, &LibraryFlags::default(), Vec::new())?;
    flags.asked = asked;
    let cache = Cache::open(&cache::location()?)?;
    let path = generated.compiled(&cache, source.name(), flags.model.threads() > 1)?;
    flags.source_files = generated.source_files;
    compile::run(&path, &flags.to_words(), cache)
}

fn build(source: &Source, target: &Path, libraries: LibraryFlags, mut default_flags: Vec<String>) -> Result<()> {
    if souffle::is_the_commands_name() && !source.settings().warnings {
        default_flags.push("--no-warn".into());
    }
    let (generated, _) = generate(source, &libraries.anchored(), default_flags)?;
    let is_target =
        |path: &Path| path.canonicalize().is_ok_and(|path| target.canonicalize().is_ok_and(|target| path == target));
    if generated.source_files.iter().any(|path| is_target(path)) {
        return Err("it is the program itself").cannot("write the executable to", target.display());
    }
    let cache = Cache::open(&cache::location()?)?;
    let path = generated.compiled(&cache, source.name(), true)?;
    compile::copy(&path, target).cannot("write the executable to", target.display())
}

/// A reader that stops early, as `head` does, has all that it wants.
fn print(text: &[u8]) -> Result<()> {
    match io::stdout().write_all(text).and_then(|()| io::stdout().flush()) {
        Err(cause) if cause.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        written => written.cannot("write to", "standard output"),
    }
}
