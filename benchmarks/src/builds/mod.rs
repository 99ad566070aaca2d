//! How long `cargo build --release` takes for a user's crate, beside Ascent.

mod source;

use crate::Result;
use crate::arguments::{Arguments, Suite};
use crate::inputs::Facts;
use crate::measure::measure;
use crate::table::{TIME, Table};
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
];
const DESCRIPTIONS: [&str; WORKLOADS.len()] = ["3 rules, with all dependencies", "300 rules, the crate alone"];

pub const SUITE: Suite = Suite { name: "builds", workloads: WORKLOADS, report };

fn report(arguments: &Arguments) -> Result {
    let mut table = Table::new("Time of a release build, with default features:", ["Build", OURS, ASCENT]);
    for (workload, description) in
        WORKLOADS.iter().zip(DESCRIPTIONS).filter(|(workload, _)| arguments.selects(workload.name))
    {
        let results = measure(workload, arguments, Facts::default)?;
        table.row(description, [TIME.cell(results.ours()), TIME.beside(results.of(ASCENT), results.ours())]);
    }
    table.print();
    Ok(())
}

fn ours(trial: &mut Trial, rules: usize, from: From) -> Result {
    let dependency = format!("datalog-runtime.path = {:?}", Path::new(WORKSPACE).join("crates/runtime"));
    build(trial, &dependency, &Program::of(rules).ours(), from)
}

fn ascent(trial: &mut Trial, rules: usize, from: From) -> Result {
    build(trial, "ascent = '0.8.1'", &Program::of(rules).ascent(), from)
}

fn build(trial: &mut Trial, dependency: &str, main: &str, from: From) -> Result {
    let folder = tempfile::tempdir()?;
    let (root, source) = (folder.path(), folder.path().join("src/main.rs"));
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
    cargo(if from == From::Nothing { &["fetch"] } else { &["build", "--release"] })?;
    fs::write(&source, main)?;
    trial.time(|| cargo(&["build", "--release"]))?;
    trial.record("rows", [[cargo(&["run", "--release"])?.parse::<u64>()?]]);
    Ok(())
}
