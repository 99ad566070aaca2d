//! How long a user waits: for cargo to build a crate, beside Ascent, and for the command to start.

mod source;

use crate::Result;
use crate::arguments::{Arguments, Suite};
use crate::inputs::Facts;
use crate::measure::measure;
use crate::table::{MEMORY, TIME, Table};
use crate::trial::Trial;
use crate::workload::{OURS, Workload};
use source::Program;
use std::fs;
use std::path::Path;
use std::process::Command;

const ASCENT: &str = "Ascent";
const WORKSPACE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/..");

/// What a build starts from.
#[derive(PartialEq)]
enum From {
    Nothing,
    BuiltDependencies,
    /// And it is `cargo check`.
    CheckedDependencies,
}

const WORKLOADS: &[Workload] = &[
    Workload {
        name: "small",
        contenders: &[(OURS, |trial| ours(trial, 3, From::Nothing)), (ASCENT, |trial| ascent(trial, 3, From::Nothing))],
    },
    Workload {
        name: "large",
        contenders: &[
            (OURS, |trial| ours(trial, 300, From::BuiltDependencies)),
            (ASCENT, |trial| ascent(trial, 300, From::BuiltDependencies)),
        ],
    },
    Workload { name: "huge", contenders: &[(OURS, |trial| ours(trial, 2000, From::BuiltDependencies))] },
    Workload { name: "check", contenders: &[(OURS, |trial| ours(trial, 2000, From::CheckedDependencies))] },
    Workload { name: "start", contenders: &[(OURS, |trial| start(trial, 10))] },
    Workload { name: "start_huge", contenders: &[(OURS, |trial| start(trial, 2000))] },
];
const DESCRIPTIONS: [&str; WORKLOADS.len()] = [
    "Release build of 3 rules, with all dependencies",
    "Release build of 300 rules, the crate alone",
    "Release build of 2,000 rules, the crate alone",
    "`cargo check` of 2,000 rules, the crate alone",
    "`datalog run` of 10 rules",
    "`datalog run` of 2,000 rules",
];

pub const SUITE: Suite = Suite { name: "builds", workloads: WORKLOADS, report };

fn report(arguments: &Arguments) -> Result {
    if arguments.selects("start") || arguments.selects("start_huge") {
        let mut cargo = Command::new(env!("CARGO"));
        let built = cargo.args("build --quiet --release -p datalog-cli".split(' ')).current_dir(WORKSPACE).status()?;
        built.success().then_some(()).ok_or("the command does not build")?;
    }
    let mut table = Table::new("With default features:", ["Task", OURS, "Largest process", ASCENT]);
    for (workload, description) in
        WORKLOADS.iter().zip(DESCRIPTIONS).filter(|(workload, _)| arguments.selects(workload.name))
    {
        let results = measure(workload, arguments, Facts::default)?;
        table.row(
            description,
            [TIME.cell(results.ours()), MEMORY.cell(results.ours()), TIME.beside(results.of(ASCENT), results.ours())],
        );
    }
    table.print();
    Ok(())
}

fn ours(trial: &mut Trial, rules: usize, from: From) -> Result {
    let dependency = format!("datalog-runtime.path = {:?}", Path::new(WORKSPACE).join("datalog-runtime"));
    build(trial, &dependency, &Program::of(rules).ours(), from)
}

fn ascent(trial: &mut Trial, rules: usize, from: From) -> Result {
    build(trial, "ascent = '0.8.1'", &Program::of(rules).ascent(), from)
}

fn build(trial: &mut Trial, dependency: &str, main: &str, from: From) -> Result {
    let folder = tempfile::tempdir()?;
    let root = folder.path();
    let source = root.join("src/main.rs");
    let cargo = |arguments: &[&str]| -> Result<String> {
        let mut cargo = Command::new(env!("CARGO"));
        // Through rustup, a dependency's own `rust-toolchain.toml` could pick another compiler.
        cargo.env("RUSTC", Path::new(env!("CARGO")).with_file_name("rustc"));
        let done = cargo.args(arguments).current_dir(root).env("CARGO_TARGET_DIR", root.join("target")).output()?;
        if done.status.success() {
            Ok(String::from_utf8(done.stdout)?)
        } else {
            Err(String::from_utf8(done.stderr)?.into())
        }
    };
    fs::create_dir(root.join("src"))?;
    fs::copy(Path::new(WORKSPACE).join("Cargo.lock"), root.join("Cargo.lock"))?;
    fs::write(
        root.join("Cargo.toml"),
        format!("[package]\nname = 'user'\nedition = '2024'\n[dependencies]\n{dependency}"),
    )?;
    fs::write(&source, "fn main() {}")?;
    let task: &[&str] = if from == From::CheckedDependencies { &["check"] } else { &["build", "--release"] };
    cargo(if from == From::Nothing { &["fetch"] } else { task })?;
    fs::write(&source, main)?;
    trial.time(|| cargo(task))?;
    trial.outcome.kilobytes = largest_child_kilobytes()?;
    if from != From::CheckedDependencies {
        trial.record("rows", [[cargo(&["run", "--release"])?.parse::<u64>()?]]);
    }
    Ok(())
}

/// A whole run of the command, with one row in each input. That bounds the time until its first rule runs.
fn start(trial: &mut Trial, rules: usize) -> Result {
    let folder = tempfile::tempdir()?;
    let program = Program::of(rules);
    fs::write(folder.path().join("analysis.dl"), program.datalog("printsize"))?;
    for (name, arity) in program.inputs() {
        fs::write(folder.path().join(format!("{name}.facts")), vec!["1"; arity].join("\t"))?;
    }
    let mut command = Command::new(std::env::current_exe()?.with_file_name("datalog"));
    let done = trial.time(|| command.arg("analysis.dl").current_dir(&folder).output())?;
    trial.outcome.kilobytes = largest_child_kilobytes()?;
    if done.status.success() { Ok(()) } else { Err(String::from_utf8(done.stderr)?.into()) }
}

/// Among all processes that this one has started, and theirs. Those that built the dependencies count too.
fn largest_child_kilobytes() -> Result<u64> {
    #[cfg(target_os = "linux")]
    return Ok(nix::sys::resource::getrusage(nix::sys::resource::UsageWho::RUSAGE_CHILDREN)?.max_rss().try_into()?);
    #[cfg(not(target_os = "linux"))]
    Ok(0)
}
