//! Runs a workload's contenders in child processes, and checks that they agree.

use crate::Result;
use crate::arguments::Arguments;
use crate::inputs::Facts;
use crate::trial::Outcome;
use crate::workload::Workload;
use std::path::Path;
use std::process::{Command, Stdio};

/// The first argument of a child process.
pub const CHILD_FLAG: &str = "--trial";

/// A contender that has taken this long in all is not run again, which keeps a suite within a few minutes.
const PATIENCE_SECONDS: f64 = 10.0;

/// The median run of each contender, in the workload's order.
pub struct Results(pub Vec<(&'static str, Outcome)>);

impl Results {
    pub fn ours(&self) -> Outcome {
        self.0[0].1
    }

    pub fn of(&self, contender: &str) -> Option<Outcome> {
        self.0.iter().find(|(name, _)| *name == contender).map(|&(_, outcome)| outcome)
    }
}

/// Measures a workload on the folder that the user named, or else on what `generate` makes.
pub fn measure(workload: &Workload, arguments: &Arguments, generate: impl FnOnce() -> Facts) -> Result<Results> {
    in_folder(arguments, generate, |folder| measure_in(workload, folder, arguments))
}

pub fn in_folder<T>(
    arguments: &Arguments,
    generate: impl FnOnce() -> Facts,
    work: impl FnOnce(&Path) -> Result<T>,
) -> Result<T> {
    if let Some(folder) = &arguments.facts {
        return work(folder);
    }
    let folder = tempfile::tempdir()?;
    generate().write(folder.path())?;
    work(folder.path())
}

/// Contenders take turns, so that a change in the machine's load falls on all of them.
pub fn measure_in(workload: &Workload, folder: &Path, arguments: &Arguments) -> Result<Results> {
    eprintln!("measuring {}", workload.name);
    let mut all: Vec<_> = workload.contenders.iter().map(|&(name, _)| (name, Vec::<Outcome>::new())).collect();
    for _ in 0..arguments.runs {
        for (name, outcomes) in &mut all {
            if outcomes.iter().map(|outcome| outcome.seconds).sum::<f64>() < PATIENCE_SECONDS {
                outcomes.push(run_child(arguments.suite.name, workload, name, folder)?);
            }
        }
    }
    let results = Results(all.into_iter().map(|(name, outcomes)| (name, median(outcomes))).collect());
    check_agreement(workload, &results)?;
    Ok(results)
}

fn run_child(suite: &str, workload: &Workload, contender: &str, folder: &Path) -> Result<Outcome> {
    let mut command = Command::new(std::env::current_exe()?);
    let output =
        command.args([CHILD_FLAG, suite, workload.name, contender]).arg(folder).stderr(Stdio::inherit()).output()?;
    if !output.status.success() {
        return Err(format!("{contender} failed on {} ({})", workload.name, output.status).into());
    }
    String::from_utf8(output.stdout)?.parse()
}

/// Of an even number of runs, the quicker of the middle two.
fn median(mut outcomes: Vec<Outcome>) -> Outcome {
    outcomes.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
    outcomes[(outcomes.len() - 1) / 2]
}

fn check_agreement(workload: &Workload, results: &Results) -> Result {
    let (first, expected) = results.0[0];
    let differs =
        |found: &Outcome| !found.declined && (found.rows, found.checksum) != (expected.rows, expected.checksum);
    match results.0.iter().find(|(_, found)| differs(found)) {
        None => Ok(()),
        Some((other, found)) => {
            let (name, expected, found) = (workload.name, expected.rows, found.rows);
            Err(format!("on {name}, {first} ({expected} rows) and {other} ({found} rows) give different results")
                .into())
        }
    }
}
