//! The memory that is left after many names have been inserted and removed again, and the longest edit meanwhile.

use crate::Result;
use crate::arguments::Arguments;
use crate::inputs::Facts;
use crate::measure::measure;
use crate::table::{MEMORY, TIME, Table};
use crate::trial::{Trial, kilobytes};
use crate::workload::{OURS, Workload};
use std::collections::HashMap;
use std::time::{Duration, Instant};

const NAMES: u32 = 3_000_000;

const BY_HAND: &str = "`HashMap`";

macro_rules! workload {
    ($name:literal, $held:expr) => {
        Workload {
            name: $name,
            contenders: &[(OURS, |trial| ours(trial, $held)), (BY_HAND, |trial| by_hand(trial, $held))],
        }
    };
}

pub const IN_TURN: Workload = workload!("churn: in turn", 1);
pub const SLIDING: Workload = workload!("churn: sliding", 100_000);
pub const AT_ONCE: Workload = workload!("churn: at once", u32::MAX);

datalog_runtime::datalog! {
    struct Sessions;

    .decl session(name: String, role: String)
    .input session
    .query role_of(name) ?- session(name, role).
}

/// Holds at most so many names at a time. `edit` is told whether to insert.
fn churn(trial: &mut Trial, held: u32, mut edit: impl FnMut(String, bool)) -> Result {
    let [names] = *trial.read::<1, [u32; 1]>("names")?.first().ok_or("there is no number of names")?;
    let held = held.min(names);
    let mut longest = Duration::ZERO;
    for step in 0..names + held {
        let edits = [(step.checked_sub(held), false), ((step < names).then_some(step), true)];
        for (name, inserts) in
            edits.into_iter().filter_map(|(number, inserts)| Some((format!("session-{}", number?), inserts)))
        {
            let started = Instant::now();
            edit(name, inserts);
            longest = longest.max(started.elapsed());
        }
    }
    trial.outcome.seconds = longest.as_secs_f64();
    trial.outcome.kilobytes = kilobytes(std::process::id(), "VmRSS:").unwrap_or(0);
    Ok(())
}

/// An answer from the start stays alive throughout.
fn ours(trial: &mut Trial, held: u32) -> Result {
    let mut sessions = Sessions::default();
    sessions.session.insert(("first", "owner"));
    let answer = sessions.role_of("first")?;
    churn(trial, held, |name, inserts| match inserts {
        true => sessions.session.insert((name, "guest")),
        false => _ = sessions.session.remove((name, "guest")),
    })?;
    trial.record_text("session", sessions.session.iter().chain(answer.iter().map(|role| ("first", role))));
    Ok(())
}

fn by_hand(trial: &mut Trial, held: u32) -> Result {
    let mut sessions = HashMap::from([("first".to_string(), "owner")]);
    churn(trial, held, |name, inserts| {
        _ = if inserts { sessions.insert(name, "guest") } else { sessions.remove(&name) }
    })?;
    trial.record_text("session", sessions.iter().map(|(name, role)| (&**name, *role)).chain([("first", "owner")]));
    Ok(())
}

pub fn report(arguments: &Arguments) -> Result {
    let title = "After names have been inserted and removed again, with one row left:";
    let mut table = Table::new(title, ["", "Names held at a time", "Resident memory", "Longest edit"]);
    for (label, workload) in [("1", &IN_TURN), ("100,000", &SLIDING), ("All", &AT_ONCE)] {
        for (name, outcome) in measure(workload, arguments, || Facts::default().with("names", [[NAMES]]))?.0 {
            table.row(name, [label.into(), MEMORY.cell(outcome), TIME.cell(outcome)]);
        }
    }
    table.print();
    Ok(())
}
