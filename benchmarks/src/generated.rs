//! Programs of thousands of generated rules, beside the few rules and the table that one would write by hand.
//!
//! All are loaded at run time, and the time includes checking and planning them.

use crate::Result;
use crate::arguments::{Arguments, Suite};
use crate::inputs::labelled::{self, LABELS};
use crate::measure::measure;
use crate::table::{MEMORY, TIME, Table, count};
use crate::trial::Trial;
use crate::workload::{OURS, Workload};
use datalog_runtime::dynamic::Program;

const BY_HAND: &str = "With a table";

/// What both forms of a program have.
const INPUT: &str = ".decl arc(from: u32, label: u32, to: u32) .input arc .output result";

/// A class for each label, below the class with half its number. Labels of arcs are classes of their ends.
const ONTOLOGY: &str = "result(y, class) :- arc(_, class, y).";
const SUBCLASSES: &str = "result(x, class / 2) :- result(x, class).";

/// Paths whose brackets match. An even label opens one, and the next label closes it.
const BRACKETS: &str = "result(x, x) :- arc(_, _, x). result(x, z) :- result(x, y), pair(y, z).";
const PAIRS: &str = "pair(x, w) :- arc(x, open, y), open % 2 = 0, result(y, z), arc(z, open + 1, w).";

/// Where the arcs of each label lead, by those of the first hundred.
const FLOW: &str = "flow(x, y) :- arc(x, label, y), label < 100.";
const TAINTS: &str = "result(label, y) :- arc(_, label, y). result(label, y) :- result(label, x), flow(x, y).";

const WORKLOADS: &[Workload] = &[
    Workload {
        name: "ontology",
        contenders: &[
            (OURS, |trial| run(trial, ONTOLOGY, &for_each_label(subclass))),
            (BY_HAND, |trial| run(trial, ONTOLOGY, SUBCLASSES)),
        ],
    },
    Workload {
        name: "classes",
        contenders: &[
            (OURS, |trial| run(trial, ONTOLOGY, &for_each_label(class))),
            (BY_HAND, |trial| run(trial, ONTOLOGY, SUBCLASSES)),
        ],
    },
    Workload {
        name: "grammar",
        contenders: &[
            (OURS, |trial| run(trial, BRACKETS, &for_each_label(bracket))),
            (BY_HAND, |trial| run(trial, BRACKETS, PAIRS)),
        ],
    },
    Workload {
        name: "taint",
        contenders: &[
            (OURS, |trial| run(trial, FLOW, &for_each_label(taint))),
            (BY_HAND, |trial| run(trial, FLOW, TAINTS)),
        ],
    },
];

pub const SUITE: Suite = Suite { name: "generated", workloads: WORKLOADS, report };

fn for_each_label(rules_of: fn(u32) -> String) -> String {
    (0..LABELS).map(rules_of).collect()
}

/// The rules differ only in their constants.
fn subclass(label: u32) -> String {
    format!("result(x, {}) :- result(x, {label}).\n", label / 2)
}

/// Each class is a relation, which is read from the one table and written back to it.
fn class(label: u32) -> String {
    format!("class{label}(x) :- result(x, {label}). result(x, {}) :- class{label}(x).\n", label / 2)
}

/// Each rule has two atoms, as in a grammar's normal form.
fn bracket(label: u32) -> String {
    match label % 2 {
        0 => format!("opened{label}(x, z) :- arc(x, {label}, y), result(y, z).\n"),
        _ => format!("pair(x, w) :- opened{}(x, z), arc(z, {label}, w).\n", label - 1),
    }
}

/// Each label has a recursion of its own.
fn taint(label: u32) -> String {
    format!(
        "taint{label}(y) :- arc(_, {label}, y).
         taint{label}(y) :- taint{label}(x), flow(x, y).
         result({label}, y) :- taint{label}(y).\n"
    )
}

fn run(trial: &mut Trial, common: &str, own: &str) -> Result {
    let text = format!("{INPUT} .decl result(a: u32, b: u32) {common} {own}");
    let arcs = trial.path("arc");
    let model = trial.time(|| -> Result<_> {
        let mut program = Program::new(&text)?;
        program.input("arc")?.load(arcs)?;
        Ok(program.run()?)
    })?;
    trial.record_values("result", model.output("result")?.iter());
    Ok(())
}

fn report(arguments: &Arguments) -> Result {
    let title = format!("Rules for each of {} labels, from their text to the model:", count(LABELS.into()));
    let mut table = Table::new(&title, ["Workload", "Output rows", "Time", "Memory", BY_HAND, "Its memory"]);
    for workload in WORKLOADS.iter().filter(|workload| arguments.selects(workload.name)) {
        let results = measure(workload, arguments, labelled::arcs)?;
        let ours = results.ours();
        let by_hand = results.of(BY_HAND);
        let own = [count(ours.rows), TIME.cell(ours), MEMORY.cell(ours)];
        table.row(workload.name, own.into_iter().chain([TIME.beside(by_hand, ours), MEMORY.beside(by_hand, ours)]));
    }
    table.print();
    Ok(())
}
