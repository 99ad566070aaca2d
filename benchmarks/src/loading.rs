//! How fast fact files are read, beside a loop over their lines that parses numbers and numbers text in a hash map.

use crate::Result;
use crate::arguments::{Arguments, Suite};
use crate::inputs::{Facts, graphs};
use crate::measure::{in_folder, measure_in};
use crate::table::{TIME, Table};
use crate::trial::Trial;
use crate::workload::{Contender, OURS, Workload};
use datalog_runtime::Options;

const TWO_THREADS: &str = "Two threads";
const BY_HAND: &str = "By hand";

datalog_runtime::datalog! {
    struct Files;

    .decl numbers(x: u32, y: u32)
    .decl texts(x: String, y: String)
    .input numbers, texts
}

const OF_NUMBERS: &[Contender] =
    &[(OURS, |trial| numbers(trial, 1)), (TWO_THREADS, |trial| numbers(trial, 2)), (BY_HAND, numbers_by_hand)];
const OF_TEXTS: &[Contender] =
    &[(OURS, |trial| texts(trial, 1)), (TWO_THREADS, |trial| texts(trial, 2)), (BY_HAND, texts_by_hand)];

const WORKLOADS: &[Workload] = &[
    Workload { name: "numbers", contenders: OF_NUMBERS },
    Workload { name: "paths", contenders: OF_TEXTS },
    Workload { name: "words", contenders: OF_TEXTS },
    Workload { name: "keys", contenders: OF_TEXTS },
];

const GENERATORS: [fn() -> Facts; WORKLOADS.len()] = [
    || graphs::named(4_000_000, 1_000_000, |node| node.to_string()),
    || graphs::named(1_000_000, 200_000, |node| format!("<com.example.app.Class{node}: void method()>/local")),
    || graphs::named(4_000_000, 20_000, |node| format!("word{node}")),
    || graphs::named(2_000_000, 4_000_000, |node| format!("k{node}")),
];

pub const SUITE: Suite = Suite { name: "loading", workloads: WORKLOADS, report };

fn report(arguments: &Arguments) -> Result {
    let title = format!("Speed of loading, and the ratio of the others' time to that of `{OURS}`:");
    let mut table = Table::new(&title, ["Workload", "Size", "Speed", OURS, TWO_THREADS, BY_HAND]);
    for (workload, generate) in WORKLOADS.iter().zip(GENERATORS).filter(|(each, _)| arguments.selects(each.name)) {
        let (bytes, results) = in_folder(arguments, generate, |folder| {
            Ok((folder.join("edge.facts").metadata()?.len(), measure_in(workload, folder, arguments)?))
        })?;
        let (megabytes, ours) = (bytes as f64 / 1e6, results.ours());
        let own = [format!("{megabytes:.0} MB"), format!("{:.0} MB/s", megabytes / ours.seconds), TIME.cell(ours)];
        let others = [TWO_THREADS, BY_HAND].map(|other| TIME.beside(results.of(other), ours));
        table.row(workload.name, own.into_iter().chain(others));
    }
    table.print();
    Ok(())
}

fn numbers(trial: &mut Trial, threads: usize) -> Result {
    let (mut files, path) = (Files::default(), trial.path("edge"));
    trial.time(|| files.numbers.load_with(path, &Options::new().threads(threads)))?;
    trial.record("edge", files.numbers.iter().map(<[u32; 2]>::from));
    Ok(())
}

fn texts(trial: &mut Trial, threads: usize) -> Result {
    let (mut files, path) = (Files::default(), trial.path("edge"));
    trial.time(|| files.texts.load_with(path, &Options::new().threads(threads)))?;
    trial.record_text("edge", files.texts.iter());
    Ok(())
}

fn numbers_by_hand(trial: &mut Trial) -> Result {
    let rows: Vec<[u32; 2]> = trial.time_on(|trial| trial.read("edge"))?;
    trial.record("edge", rows);
    Ok(())
}

fn texts_by_hand(trial: &mut Trial) -> Result {
    let rows = trial.time_on(|trial| trial.read_text("edge"))?;
    trial.record_numbered("edge", rows);
    Ok(())
}
