//! Programs without choice, beside Ascent, Crepe and Datafrog.
//!
//! Each file holds one program four times. The other engines join in the written order, so their rules begin with the
//! atom that suits them. All of them get `u32` values and, where they hash, the Fx hasher.

/// Compiles a program, and keeps its text for the interpreter as `RULES`.
macro_rules! program {
    (struct $name:ident; $($rules:tt)*) => {
        datalog_runtime::datalog! { struct $name; $($rules)* }

        pub const RULES: &str = stringify!($($rules)*);
    };
}

mod andersen;
mod cspa;
pub mod interpreter;
mod liveness;
mod reach;
pub mod scaling;
mod sg;
mod tc;
mod triangles;

use crate::Result;
use crate::arguments::{Arguments, Suite};
use crate::inputs::{Facts, code, graphs};
use crate::measure::{Results, measure};
use crate::table::{MEMORY, Quantity, TIME, Table, count, geometric_mean};
use crate::workload::{OURS, Workload};
use datalog_runtime::Options;

const PEERS: [&str; 3] = ["Ascent", "Crepe", "Datafrog"];
const TWO_THREADS: &str = "Two threads";
const INTERPRETED: &str = "Interpreted";

macro_rules! workloads {
    ($($name:ident on $generate:path, large at $scale:literal,)*) => {
        const WORKLOADS: &[Workload] = &[$(Workload {
            name: stringify!($name),
            contenders: &[
                (OURS, $name::ours),
                (PEERS[0], $name::ascent),
                (PEERS[1], $name::crepe),
                (PEERS[2], $name::datafrog),
            ],
        }),*];
        const GENERATORS: &[fn(u32) -> Facts] = &[$($generate),*];

        /// Our programs on one thread and on two.
        const ON_THREADS: &[Workload] = &[$(Workload {
            name: stringify!($name),
            contenders: &[(OURS, $name::ours), (TWO_THREADS, |trial| {
                trial.options = Options::new().threads(2);
                $name::ours(trial)
            })],
        }),*];
        /// Our programs compiled and interpreted.
        const IN_EXECUTORS: &[Workload] = &[$(Workload {
            name: stringify!($name),
            contenders: &[(OURS, $name::ours), (INTERPRETED, |trial| interpreter::run($name::RULES, trial))],
        }),*];
        /// A multiple of each usual input that takes a second or more.
        const LARGE: &[u32] = &[$($scale),*];
    };
}

workloads! {
    tc on graphs::dependencies, large at 10,
    sg on graphs::streets, large at 20,
    andersen on code::pointers, large at 20,
    cspa on code::expressions, large at 30,
    liveness on code::function, large at 40,
    triangles on graphs::friendships, large at 30,
    reach on graphs::sparse, large at 20,
}

pub const SUITE: Suite = Suite { name: "plain", workloads: WORKLOADS, report };

fn report(arguments: &Arguments) -> Result {
    let mut all = Vec::new();
    for (workload, generate) in WORKLOADS.iter().zip(GENERATORS) {
        if arguments.selects(workload.name) {
            all.push((workload.name, measure(workload, arguments, || generate(1))?));
        }
    }
    [TIME, MEMORY].iter().for_each(|quantity| table(quantity, &all).print());
    Ok(())
}

fn table(quantity: &Quantity, all: &[(&str, Results)]) -> Table {
    let title = format!("{}, and in brackets its ratio to that of `{OURS}`:", quantity.name);
    let mut table = Table::new(&title, ["Workload", "Output rows", OURS].into_iter().chain(PEERS));
    for (name, results) in all {
        let ours = results.ours();
        let peers = PEERS.map(|peer| quantity.beside(results.of(peer), ours));
        table.row(name, [count(ours.rows), quantity.cell(ours)].into_iter().chain(peers));
    }
    let ratios = |peer| all.iter().filter_map(move |(_, results)| quantity.ratio(results.of(peer)?, results.ours()));
    let means = PEERS.map(|peer| geometric_mean(ratios(peer)));
    table.row("Geometric mean", [String::new(), String::new()].into_iter().chain(means));
    table
}

/// A Datafrog relation keyed by the second column of `rows`.
fn reversed(rows: &[(u32, u32)]) -> datafrog::Relation<(u32, u32)> {
    rows.iter().map(|&(a, b)| (b, a)).collect()
}
