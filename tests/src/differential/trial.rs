//! Runs a batch on its data, and finds out which case is to blame when something is wrong.

use super::batch::Batch;
use super::case::{Case, DataSet, scales};
use super::report;
use super::run::Run;

/// What has been checked.
#[derive(Debug, Default)]
pub struct Tally {
    pub programs: usize,
    pub models: usize,
    pub rows: usize,
    /// Runs that rightly ended with an error.
    pub errors: usize,
    pub queries: usize,
    /// Large inputs on which a program and its twin agreed, and those of them that were renamed.
    pub twins: usize,
    pub renamed: usize,
    /// Commits that gave what a fresh run does.
    pub commits: usize,
    /// Results that took the reference too long to judge.
    pub undecided: usize,
    pub failed_seeds: Vec<u64>,
}

impl Tally {
    pub fn fail(&mut self, case: &Case, report: &str) {
        println!("{report}");
        self.failed_seeds.push(case.seed);
    }

    fn is_clean(&self, case: &Case) -> bool {
        !self.failed_seeds.contains(&case.seed)
    }
}

/// Each scale is one run of all cases. An error ends a whole run, so a case that expects one runs alone.
pub fn run_all(batch: &Batch, tally: &mut Tally) {
    tally.programs += batch.cases.len();
    for round in 0..scales(batch.backend()).len() {
        let cases = batch.cases.iter().filter(|case| tally.is_clean(case)).map(|case| (case, &case.data[round]));
        let (failing, sound): (Vec<_>, Vec<_>) = cases.partition(|(_, data)| data.fails);
        let run = Run::new(batch, &sound, round);
        let problem = |&(case, data): &(_, _)| Some((case, run.examine(case, data, tally).err()?));
        let problems: Vec<(&Case, String)> = sound.iter().filter_map(problem).collect();
        for case in failing.iter().map(|(case, _)| case).chain(problems.iter().map(|(case, _)| case)) {
            examine_alone(batch, case, round, tally);
        }
        if let Some((case, problem)) = problems.first().filter(|_| batch.cases.iter().all(|case| tally.is_clean(case)))
        {
            let problem = format!("only when the others of its batch have data too: {problem}");
            tally.fail(case, &report::describe(case, Some(&case.data[round]), &problem));
        }
    }
}

fn examine_alone(batch: &Batch, case: &Case, round: usize, tally: &mut Tally) {
    let problem =
        |data: &DataSet, tally: &mut Tally| Run::new(batch, &[(case, data)], round).examine(case, data, tally).err();
    if let Some(first) = problem(&case.data[round], tally) {
        let (data, last) = report::shrink(case, &case.data[round], first, |data| problem(data, &mut Tally::default()));
        tally.fail(case, &report::describe(case, Some(&data), &last));
    }
}
