//! The differential back end: a one-fact update beside whole runs, and the memory of a cluster's processes.

mod cluster;
mod programs;

use crate::Result;
use crate::arguments::{Arguments, Suite};
use crate::inputs::{Facts, code, ontology};
use crate::measure::{in_folder, measure};
use crate::table::{MEMORY, TIME, Table};
use crate::trial::Outcome;
use crate::workload::Workload;
use programs::{ontology as classes, points_to as pointers};

const CONTENDERS: [&str; 3] = ["Median update", "First run", "Fresh native run"];
const PROCESSES: [usize; 3] = [1, 2, 4];

const WORKLOADS: &[Workload] = &[
    Workload {
        name: "points_to",
        contenders: &[
            (CONTENDERS[0], pointers::update),
            (CONTENDERS[1], pointers::first_run),
            (CONTENDERS[2], pointers::native),
        ],
    },
    Workload {
        name: "ontology",
        contenders: &[
            (CONTENDERS[0], classes::update),
            (CONTENDERS[1], classes::first_run),
            (CONTENDERS[2], classes::native),
        ],
    },
];
const GENERATORS: [fn() -> Facts; WORKLOADS.len()] = [|| code::pointers(1), ontology::terminology];

pub const SUITE: Suite = Suite { name: "live", workloads: WORKLOADS, report };

fn report(arguments: &Arguments) -> Result {
    let title = "Time, and in brackets its ratio to that of an update:";
    let mut times = Table::new(title, ["Workload"].into_iter().chain(CONTENDERS));
    let mut memory = Table::new("Peak memory of the largest process:", ["Workload", "Native", "1 process", "2", "4"]);
    for (workload, generate) in
        WORKLOADS.iter().zip(GENERATORS).filter(|(workload, _)| arguments.selects(workload.name))
    {
        let results = measure(workload, arguments, generate)?;
        let runs = CONTENDERS[1..].iter().map(|name| TIME.beside(results.of(name), results.ours()));
        times.row(workload.name, [TIME.cell(results.ours())].into_iter().chain(runs));

        let folder = tempfile::tempdir()?;
        let executable = folder.path().join(workload.name);
        cluster::build(workload.name, &executable)?;
        let clusters = in_folder(arguments, generate, |facts| {
            PROCESSES.into_iter().map(|count| cluster::run(&executable, facts, count)).collect::<Result<Vec<_>>>()
        })?;
        if clusters.iter().any(|cluster| cluster.1 != clusters[0].1) {
            return Err(format!("on {}, clusters of different sizes give different results", workload.name).into());
        }
        let peaks = clusters.iter().map(|&(kilobytes, _)| Outcome { kilobytes, ..Outcome::default() });
        memory.row(workload.name, results.of(CONTENDERS[2]).into_iter().chain(peaks).map(|peak| MEMORY.cell(peak)));
    }
    [times, memory].iter().for_each(Table::print);
    Ok(())
}
