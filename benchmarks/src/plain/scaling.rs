//! The plain programs on large inputs: how they grow, and what a second thread gains.

use super::{GENERATORS, LARGE, ON_THREADS, TWO_THREADS};
use crate::Result;
use crate::arguments::{Arguments, Suite};
use crate::measure::measure;
use crate::table::{MEMORY, TIME, Table, geometric_mean, ratio};

pub const SUITE: Suite = Suite { name: "scaling", workloads: ON_THREADS, report };

fn report(arguments: &Arguments) -> Result {
    let mut growth = Table::new("Growth from the usual input:", ["Workload", "Input", "Output", "Time", "Peak memory"]);
    let mut threads = Table::new("On the large input:", ["Workload", "One thread", TWO_THREADS, "Speed-up"]);
    let mut gains = Vec::new();
    for ((workload, generate), &scale) in ON_THREADS.iter().zip(GENERATORS).zip(LARGE) {
        if !arguments.selects(workload.name) {
            continue;
        }
        let usual = measure(workload, arguments, || generate(1))?.ours();
        let large = measure(workload, arguments, || generate(scale))?;
        let (one, two) = (large.ours(), large.of(TWO_THREADS).ok_or("no second contender")?);
        let output = one.rows as f64 / usual.rows as f64;
        let factors = [Some(scale.into()), Some(output), TIME.ratio(one, usual), MEMORY.ratio(one, usual)];
        growth.row(workload.name, factors.map(|factor| factor.map_or(String::new(), ratio)));
        gains.push(one.seconds / two.seconds);
        threads.row(workload.name, [TIME.cell(one), TIME.cell(two), ratio(one.seconds / two.seconds)]);
    }
    threads.row("Geometric mean", [String::new(), String::new(), geometric_mean(gains.into_iter())]);
    [growth, threads].iter().for_each(Table::print);
    Ok(())
}
