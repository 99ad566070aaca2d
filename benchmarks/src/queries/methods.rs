//! Every query method on the same-generation rules, over graphs that each defeat some of them.

use crate::Result;
use crate::arguments::Arguments;
use crate::inputs::graphs::{Shape, generations};
use crate::measure::{Results, measure};
use crate::table::{MEMORY, TIME, Table, count};
use crate::trial::{Outcome, Trial};
use crate::workload::Workload;
use datalog_runtime::column::Plain;
use datalog_runtime::{Error, ErrorKind, Output};

const SHAPES: [(&str, Shape); 4] = [
    ("Regular", Shape::Regular),
    ("Far cycles", Shape::FarCycles),
    ("Near cycle", Shape::NearCycle),
    ("Shortcuts", Shape::Shortcuts),
];

datalog_runtime::datalog! {
    struct Generations;

    .decl up(x: u32, parent: u32)
    .decl flat(x: u32, y: u32)
    .decl down(y: u32, parent: u32)
    .input up, flat, down

    sg(x, y) :- flat(x, y).
    sg(x, y) :- up(x, x1), sg(x1, y1), down(y, y1).

    .query full(x) using full ?- sg(x, y).
    .query auto(x) using auto ?- sg(x, y).
    .query magic(x) using magic ?- sg(x, y).
    .query supplementary_magic(x) using supplementary_magic ?- sg(x, y).
    .query qsq(x) using qsq ?- sg(x, y).
    .query counting(x) using counting ?- sg(x, y).
    .query basic_independent(x) using magic_counting(basic, independent) ?- sg(x, y).
    .query basic_integrated(x) using magic_counting(basic, integrated) ?- sg(x, y).
    .query single_independent(x) using magic_counting(single, independent) ?- sg(x, y).
    .query single_integrated(x) using magic_counting(single, integrated) ?- sg(x, y).
    .query multiple_independent(x) using magic_counting(multiple, independent) ?- sg(x, y).
    .query multiple_integrated(x) using magic_counting(multiple, integrated) ?- sg(x, y).
    .query recurring_independent(x) using magic_counting(recurring, independent) ?- sg(x, y).
    .query recurring_integrated(x) using magic_counting(recurring, integrated) ?- sg(x, y).
}

pub const WORKLOAD: Workload = Workload {
    name: "methods",
    contenders: &[
        ("full", |trial| ask(trial, |program| program.full(0))),
        ("auto", |trial| ask(trial, |program| program.auto(0))),
        ("magic", |trial| ask(trial, |program| program.magic(0))),
        ("supplementary_magic", |trial| ask(trial, |program| program.supplementary_magic(0))),
        ("qsq", |trial| ask(trial, |program| program.qsq(0))),
        ("counting", |trial| ask(trial, |program| program.counting(0))),
        ("magic_counting(basic, independent)", |trial| ask(trial, |program| program.basic_independent(0))),
        ("magic_counting(basic, integrated)", |trial| ask(trial, |program| program.basic_integrated(0))),
        ("magic_counting(single, independent)", |trial| ask(trial, |program| program.single_independent(0))),
        ("magic_counting(single, integrated)", |trial| ask(trial, |program| program.single_integrated(0))),
        ("magic_counting(multiple, independent)", |trial| ask(trial, |program| program.multiple_independent(0))),
        ("magic_counting(multiple, integrated)", |trial| ask(trial, |program| program.multiple_integrated(0))),
        ("magic_counting(recurring, independent)", |trial| ask(trial, |program| program.recurring_independent(0))),
        ("magic_counting(recurring, integrated)", |trial| ask(trial, |program| program.recurring_integrated(0))),
    ],
};

/// What a query returns. `N` names its row, and so differs from query to query.
type Answers<N> = std::result::Result<Output<(Plain<u32>,), N>, Error>;

/// Times the first call, indexes included, as a second call of `full` would only look its answers up.
fn ask<N>(trial: &mut Trial, query: fn(&Generations) -> Answers<N>) -> Result {
    let mut program = Generations::default();
    program.up.load(trial.path("up"))?;
    program.flat.load(trial.path("flat"))?;
    program.down.load(trial.path("down"))?;
    match trial.time(|| query(&program)) {
        Ok(answers) => {
            trial.outcome.tuples_derived = answers.stats().tuples_derived;
            trial.record("sg", answers.iter().map(|y| [y]));
        }
        Err(error) if error.kind() == ErrorKind::CyclicData => trial.outcome.declined = true,
        Err(error) => return Err(error.into()),
    }
    Ok(())
}

pub fn report(arguments: &Arguments) -> Result {
    let given = [("Given facts", Shape::Regular)];
    let mut all = Vec::new();
    for &(name, shape) in if arguments.facts.is_some() { &given[..] } else { &SHAPES } {
        all.push((name, measure(&WORKLOAD, arguments, || generations(shape))?));
    }
    table("Tuples derived", &all, |outcome| count(outcome.tuples_derived)).print();
    [TIME, MEMORY].iter().for_each(|quantity| table(quantity.name, &all, |outcome| quantity.cell(outcome)).print());
    Ok(())
}

fn table(quantity: &str, all: &[(&str, Results)], cell: impl Fn(Outcome) -> String) -> Table {
    let heading = ["Method"].into_iter().chain(all.iter().map(|(shape, _)| *shape));
    let mut table = Table::new(&format!("{quantity} for the generation of node 0:"), heading);
    for (nth, (method, _)) in WORKLOAD.contenders.iter().enumerate() {
        let outcomes = all.iter().map(|(_, results)| results.0[nth].1);
        table.row(method, outcomes.map(|outcome| if outcome.declined { "refuses".into() } else { cell(outcome) }));
    }
    table
}
