//! How long after its deadline a run returns, for each way in which a run can go on and on.

use crate::Result;
use crate::arguments::{Arguments, Suite};
use crate::inputs::graphs;
use crate::measure::measure;
use crate::table::{MEMORY, TIME, Table};
use crate::trial::Trial;
use crate::workload::{OURS, Workload};
use datalog_runtime::{Error, ErrorKind, Options};
use std::time::Duration;

const TIMEOUT: Duration = Duration::from_secs(2);
const TWO_THREADS: &str = "Two threads";

macro_rules! workloads {
    ($($name:ident { $($rules:tt)* })*) => {
        $(fn $name(trial: &mut Trial, threads: usize) -> Result {
            datalog_runtime::datalog! {
                struct Program;
                .decl edge(x: u32, y: u32)
                .input edge
                .output out
                $($rules)*
            }
            let mut program = Program::default();
            program.edge.load(trial.path("edge"))?;
            overshoot(trial, threads, |options| program.run_with(options).err())
        })*

        const WORKLOADS: &[Workload] = &[$(Workload {
            name: stringify!($name),
            contenders: &[(OURS, |trial| $name(trial, 1)), (TWO_THREADS, |trial| $name(trial, 2))],
        }),*];
    };
}

workloads! {
    barren {
        out(a) :- edge(a, b), edge(c, d), a + b + c + d < a + c.
    }
    product {
        .pragma "allow" "cross-product"
        out(a, b, d) :- edge(a, b), edge(_, d).
    }
    closure {
        out(x, y) :- edge(x, y).
        out(x, z) :- out(x, y), edge(y, z).
    }
    counter {
        out(x) :- edge(x, _).
        out(x + 1) :- out(x).
    }
    texts {
        out(cat(to_string(a), " ", to_string(d))) :- edge(a, _), edge(_, d).
    }
    lists {
        .type List = [head: u32, tail: List]
        .decl out(list: List)
        out(nil).
        out([x, tail]) :- out(tail), edge(x, _).
    }
    aggregate {
        out(least) :- least = min b + d : { edge(_, b), edge(_, d) }.
    }
    keys {
        out(a, b + d, d) :- edge(a, b), edge(_, d).
    }
    candidates {
        out(a, d) :- edge(a, b), edge(c, d), cost = b + c, choice((d), (a)), choice_least((a), (cost)).
    }
}

pub const SUITE: Suite = Suite { name: "stopping", workloads: WORKLOADS, report };

fn report(arguments: &Arguments) -> Result {
    let title = format!("Time from a deadline after {TIMEOUT:?} until the run has returned:");
    let mut table = Table::new(&title, ["Workload", "One thread", TWO_THREADS, "Peak memory"]);
    for workload in WORKLOADS.iter().filter(|workload| arguments.selects(workload.name)) {
        let results = measure(workload, arguments, || graphs::sparse(1))?;
        let (one, two) = (results.ours(), results.of(TWO_THREADS).ok_or("no second contender")?);
        table.row(workload.name, [TIME.cell(one), TIME.cell(two), MEMORY.cell(one)]);
    }
    table.print();
    Ok(())
}

fn overshoot(trial: &mut Trial, threads: usize, run: impl FnOnce(&Options) -> Option<Error>) -> Result {
    let options = Options::new().threads(threads).timeout(TIMEOUT);
    let error = trial.time(|| run(&options)).ok_or("the run ended before its deadline")?;
    trial.outcome.seconds -= TIMEOUT.as_secs_f64();
    if error.kind() == ErrorKind::Deadline { Ok(()) } else { Err(error.into()) }
}
