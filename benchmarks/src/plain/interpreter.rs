//! The plain programs in the interpreter, beside their compiled selves.

use super::{GENERATORS, IN_EXECUTORS, INTERPRETED};
use crate::Result;
use crate::arguments::{Arguments, Suite};
use crate::measure::measure;
use crate::table::{TIME, Table, geometric_mean};
use crate::trial::Trial;
use crate::workload::OURS;
use datalog_runtime::dynamic::Program;

pub const SUITE: Suite = Suite { name: "interpreter", workloads: IN_EXECUTORS, report };

fn report(arguments: &Arguments) -> Result {
    let title = format!("Time, and in brackets its ratio to that of `{OURS}`:");
    let mut table = Table::new(&title, ["Workload", OURS, INTERPRETED]);
    let mut ratios = Vec::new();
    for (workload, generate) in IN_EXECUTORS.iter().zip(GENERATORS) {
        if arguments.selects(workload.name) {
            let results = measure(workload, arguments, || generate(1))?;
            let (compiled, interpreted) = (results.ours(), results.of(INTERPRETED));
            ratios.extend(interpreted.and_then(|interpreted| TIME.ratio(interpreted, compiled)));
            table.row(workload.name, [TIME.cell(compiled), TIME.beside(interpreted, compiled)]);
        }
    }
    table.row("Geometric mean", [String::new(), geometric_mean(ratios.into_iter())]);
    table.print();
    Ok(())
}

pub fn run(rules: &str, trial: &mut Trial) -> Result {
    let mut program = Program::new(rules)?;
    for name in Vec::from_iter(program.inputs()) {
        program.input(name)?.load(trial.path(name))?;
    }
    let model = trial.time(|| program.run())?;
    for output in model.outputs() {
        trial.record_values(output.name(), output.iter());
    }
    Ok(())
}
