//! Programs with choice, beside the textbook algorithms, at two sizes.
//!
//! Where a problem has many right answers, contenders record only what all of those share. `matching` and `tour` have
//! one answer only if competing roads differ in length, so on other data the contenders may rightly disagree.

mod by_hand;
mod libraries;
mod ours;

use crate::Result;
use crate::arguments::{Arguments, Suite};
use crate::inputs::{Facts, graphs};
use crate::measure::{Results, measure};
use crate::table::{MEMORY, Quantity, TIME, Table, count, ratio};
use crate::workload::{OURS, Workload};

const BY_HAND: &str = "By hand";
const PETGRAPH: &str = "petgraph";
const LATTICE: &str = "Ascent lattice";
const PEERS: [&str; 3] = [BY_HAND, PETGRAPH, LATTICE];

/// From, to and length.
type Road = (u32, u32, u32);

/// How a workload's inputs are made, and the larger of its two sizes.
struct Scale {
    generate: fn(u32) -> Facts,
    size: u32,
    unit: &'static str,
}

const GRID: Scale = Scale { generate: graphs::roads, size: 250_000, unit: "nodes" };
const LINKS: Scale = Scale { generate: graphs::links, size: 1_000_000, unit: "roads" };
const COMPLETE: Scale = Scale { generate: graphs::complete, size: 2_000_000, unit: "roads" };
const NUMBERS: Scale = Scale { generate: graphs::numbers, size: 1_000_000, unit: "items" };

macro_rules! workloads {
    ($($name:ident on $scale:ident [$($library:expr),*],)*) => {
        const WORKLOADS: &[Workload] = &[$(Workload {
            name: stringify!($name),
            contenders: &[(OURS, ours::$name), (BY_HAND, by_hand::$name), $($library),*],
        }),*];
        const SCALES: &[Scale] = &[$($scale),*];
    };
}

workloads! {
    dijkstra on GRID [(PETGRAPH, libraries::petgraph_dijkstra), (LATTICE, libraries::lattice_distances)],
    prim on GRID [(PETGRAPH, libraries::petgraph_prim)],
    kruskal on LINKS [],
    matching on GRID [],
    tour on COMPLETE [],
    sort on NUMBERS [],
    spanning on GRID [(PETGRAPH, libraries::petgraph_spanning)],
    sequence on NUMBERS [],
}

pub const SUITE: Suite = Suite { name: "greedy", workloads: WORKLOADS, report };

/// A workload's results at each size, smallest first, with the size in words.
struct Series {
    name: &'static str,
    sizes: Vec<(String, Results)>,
}

fn report(arguments: &Arguments) -> Result {
    let selected = WORKLOADS.iter().zip(SCALES).filter(|(workload, _)| arguments.selects(workload.name));
    let all = selected.map(|(workload, scale)| series(workload, scale, arguments)).collect::<Result<Vec<_>>>()?;
    [TIME, MEMORY].iter().for_each(|quantity| table(quantity, &all).print());
    if arguments.facts.is_none() {
        growth(&all).print();
    }
    Ok(())
}

fn series(workload: &Workload, scale: &Scale, arguments: &Arguments) -> Result<Series> {
    let labelled = |size: u32| (format!("{} {}", count(size.into()), scale.unit), size);
    let inputs = match &arguments.facts {
        Some(folder) => vec![(folder.display().to_string(), scale.size)],
        None => vec![labelled(scale.size / 10), labelled(scale.size)],
    };
    let mut sizes = Vec::new();
    for (label, size) in inputs {
        sizes.push((label, measure(workload, arguments, || (scale.generate)(size))?));
    }
    Ok(Series { name: workload.name, sizes })
}

fn table(quantity: &Quantity, all: &[Series]) -> Table {
    let title = format!("{}, and in brackets its ratio to that of `{OURS}`:", quantity.name);
    let mut table = Table::new(&title, ["Workload", "Input", OURS].into_iter().chain(PEERS));
    for Series { name, sizes } in all {
        for (size, results) in sizes {
            let peers = PEERS.map(|peer| quantity.beside(results.of(peer), results.ours()));
            table.row(name, [size.clone(), quantity.cell(results.ours())].into_iter().chain(peers));
        }
    }
    table
}

fn growth(all: &[Series]) -> Table {
    let title = "Growth of the time for ten times the input (10× is linear and 100× quadratic, caches aside):";
    let mut table = Table::new(title, ["Workload", OURS].into_iter().chain(PEERS));
    for Series { name, sizes } in all {
        let factor = |contender| TIME.ratio(sizes[1].1.of(contender)?, sizes[0].1.of(contender)?);
        table.row(name, [OURS].into_iter().chain(PEERS).map(|name| factor(name).map_or(String::new(), ratio)));
    }
    table
}
