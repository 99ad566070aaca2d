//! Makes a failure small, and prints it so that it can be repeated by hand.

use super::case::{Case, DataSet};
use super::files;
use datalog_reference::{Row, Rows};
use std::time::{Duration, Instant};

/// Shrinking takes at most so many runs, and starts none after so long: where the problem is a timeout, each is slow.
const ATTEMPTS: usize = 150;
const PATIENCE: Duration = Duration::from_secs(60);

/// Drops input rows, in ever smaller stretches, as long as `problem_with` still finds one.
pub fn shrink(
    case: &Case,
    data: &DataSet,
    problem: String,
    problem_with: impl Fn(&DataSet) -> Option<String>,
) -> (DataSet, String) {
    let (mut smallest, started) = ((data.clone(), problem), Instant::now());
    let mut attempts = (0..ATTEMPTS).take_while(|_| started.elapsed() < PATIENCE);
    for stretch in [1024, 256, 64, 16, 4, 1] {
        for id in 0..case.program.relations.len() {
            let rows = Vec::from_iter(smallest.0.inputs.rows(id).iter().cloned());
            for (dropped, _) in rows.chunks(stretch).filter(|_| rows.len() * 4 > stretch).zip(&mut attempts) {
                let mut inputs = smallest.0.inputs.clone();
                inputs.replace(id, inputs.rows(id) - &Rows::from_iter(dropped.iter().cloned()));
                let smaller = DataSet::new(&case.program, inputs).and_then(|data| Some((problem_with(&data)?, data)));
                smallest = smaller.map_or(smallest, |(problem, data)| (data, problem));
            }
        }
    }
    smallest
}

/// The program as a file of its own, its fact files, and the problem.
pub fn describe(case: &Case, data: Option<&DataSet>, problem: &str) -> String {
    let (Case { family, seed, .. }, source) = (case, case.source());
    let mut text = format!("==== {family:?} program with DATALOG_RANDOM_SEED={seed} DATALOG_RANDOM_PROGRAMS=1\n");
    text += &(case.header() + &source.text());
    for (id, _) in case.program.relations.iter().enumerate().filter(|(_, relation)| relation.is_input) {
        let file =
            |data: &DataSet| format!("---- {}.facts\n{}", source.relation_name(id), files::facts(data.inputs.rows(id)));
        text.extend(data.map(file));
    }
    format!("{text}---- {problem}\n====")
}

pub fn difference(name: &str, expected: &Rows, found: &Rows) -> String {
    let some = |rows: Rows| {
        let shown: Vec<String> = rows.iter().take(12).map(|row: &Row| files::line(row).replace('\t', ", ")).collect();
        format!("{} [{}]", rows.len(), shown.join("; "))
    };
    let (shared, missing, surplus) = (some(expected & found), some(expected - found), some(found - expected));
    format!("{name}, against one right result: shares {shared}, lacks {missing}, adds {surplus}\n")
}
