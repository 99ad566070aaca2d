//! What lies beside plain recursion, beside Ascent; and rules that would be slow if they ran as written.

mod aggregates;
mod analysis;
mod bill;
mod joins;
mod lattice;
mod records;
mod rust;
mod tiny;

use crate::Result;
use crate::arguments::{Arguments, Suite};
use crate::inputs::{Facts, graphs, objects};
use crate::measure::measure;
use crate::table::{MEMORY, TIME, Table, count};
use crate::workload::{OURS, Workload};

const ASCENT: &str = "Ascent";

const WORKLOADS: &[Workload] = &[
    Workload { name: "aggregates", contenders: &[(OURS, aggregates::ours), (ASCENT, aggregates::ascent)] },
    Workload { name: "records", contenders: &[(OURS, records::ours), (ASCENT, records::ascent)] },
    Workload { name: "lattice", contenders: &[(OURS, lattice::ours), (ASCENT, lattice::ascent)] },
    Workload { name: "rust", contenders: &[(OURS, rust::ours), (ASCENT, rust::ascent)] },
    Workload { name: "tiny", contenders: &[(OURS, tiny::ours), (ASCENT, tiny::ascent)] },
    Workload { name: "bill", contenders: &[(OURS, bill::ours), ("By hand", bill::by_hand)] },
    Workload { name: "hubs", contenders: &[(OURS, joins::triangles), ("By hand", joins::triangles_by_hand)] },
    Workload { name: "order", contenders: &[(OURS, joins::worst_order), ("The best order", joins::best_order)] },
    Workload {
        name: "analysis",
        contenders: &[(OURS, analysis::as_written), ("Split by hand", analysis::split_by_hand)],
    },
];

const GENERATORS: [fn() -> Facts; WORKLOADS.len()] = [
    graphs::sales,
    || graphs::streets(2),
    || graphs::roads(90_000),
    || graphs::streets(2),
    || graphs::streets(5),
    graphs::parts,
    graphs::hubs,
    graphs::chain,
    objects::program,
];

pub const SUITE: Suite = Suite { name: "features", workloads: WORKLOADS, report };

fn report(arguments: &Arguments) -> Result {
    let title = format!("Time and peak memory, and in brackets their ratios to those of `{OURS}`:");
    let mut table =
        Table::new(&title, ["Workload", "Output rows", "Time", "Memory", "Beside", "Its time", "Its memory"]);
    for (workload, generate) in
        WORKLOADS.iter().zip(GENERATORS).filter(|(workload, _)| arguments.selects(workload.name))
    {
        let results = measure(workload, arguments, generate)?;
        let (ours, (peer, theirs)) = (results.ours(), results.0[1]);
        let own = [count(ours.rows), TIME.cell(ours), MEMORY.cell(ours), peer.into()];
        table.row(workload.name, own.into_iter().chain([TIME, MEMORY].map(|each| each.beside(Some(theirs), ours))));
    }
    table.print();
    Ok(())
}
