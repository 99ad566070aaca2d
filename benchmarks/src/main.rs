//! Measures programs written with `datalog!` beside what a Rust programmer would otherwise use.
//!
//! A suite writes each workload's fact files, then starts this executable again for each contender, so that every
//! peak of memory is a process's own and no contender inherits a warm heap.

mod arguments;
mod builds;
mod features;
mod generated;
mod greedy;
mod inputs;
mod live;
mod loading;
mod measure;
mod plain;
mod queries;
mod stopping;
mod table;
mod trial;
mod workload;

use arguments::{Arguments, Suite, USAGE};
use std::process::ExitCode;

type Result<T = ()> = std::result::Result<T, Box<dyn std::error::Error>>;

fn main() -> ExitCode {
    let words: Vec<String> = std::env::args().skip(1).collect();
    let outcome = match &words[..] {
        [flag, suite, workload, contender, folder] if flag == measure::CHILD_FLAG => {
            run_trial(suite, workload, contender, folder)
        }
        [flag] if flag == "--help" || flag == "-h" => {
            println!("{USAGE}");
            Ok(())
        }
        _ => match Arguments::parse(&words) {
            Ok(arguments) => run_suite(&arguments),
            Err(problem) => {
                eprintln!("error: {problem}\n\n{USAGE}");
                return ExitCode::from(2);
            }
        },
    };
    outcome.inspect_err(|error| eprintln!("error: {error}")).map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS)
}

fn run_suite(arguments: &Arguments) -> Result {
    if cfg!(debug_assertions) {
        eprintln!("warning: this is a debug build; pass --release to cargo for figures that mean something");
    }
    (arguments.suite.report)(arguments)
}

/// The whole life of a child process: one contender, once, with its outcome on standard output.
fn run_trial(suite: &str, workload: &str, contender: &str, folder: &str) -> Result {
    let workload = Suite::named(suite)?.workload(workload).ok_or("no such workload")?;
    let (_, solve) = workload.contenders.iter().find(|(name, _)| *name == contender).ok_or("no such contender")?;
    let mut trial = trial::Trial::new(folder.into());
    solve(&mut trial)?;
    println!("{}", trial.outcome);
    Ok(())
}
