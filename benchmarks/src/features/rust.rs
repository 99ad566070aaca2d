//! The paths that an automaton accepts, where Rust gives the letters and the steps.

use crate::Result;
use crate::trial::Trial;

/// Remembers the last two letters, and is stuck after three equal ones.
fn step(state: u32, from: u32, to: u32) -> Option<u32> {
    let letter = (from ^ to).count_ones() % 3;
    (state != letter * 4).then_some(state % 3 * 3 + letter)
}

fn is_final(state: u32) -> bool {
    state % 2 == 1
}

datalog_runtime::datalog! {
    struct Walks;

    .decl edge(x: u32, y: u32)
    .input edge
    .decl walk(start: u32, node: u32, state: u32)
    .decl accepted(start: u32, end: u32)
    .output accepted

    walk(x, x, 1) :- edge(x, _).
    walk(start, y, next) :- walk(start, x, state), edge(x, y), next in @{ step(state, x, y) }.
    accepted(start, end) :- walk(start, end, state), @is_final(state).
}

pub fn ours(trial: &mut Trial) -> Result {
    let mut program = Walks::default();
    program.edge.load(trial.path("edge"))?;
    let model = trial.time(|| program.run())?;
    trial.record("accepted", model.accepted.iter().map(<[u32; 2]>::from));
    Ok(())
}

ascent::ascent! {
    struct AscentWalks;

    relation edge(u32, u32);
    relation walk(u32, u32, u32);
    relation accepted(u32, u32);

    walk(x, x, 1) <-- edge(x, _);
    walk(start, y, next) <-- walk(start, x, state), edge(x, y), if let Some(next) = step(*state, *x, *y);
    accepted(start, end) <-- walk(start, end, state), if is_final(*state);
}

pub fn ascent(trial: &mut Trial) -> Result {
    let mut program = AscentWalks { edge: trial.read("edge")?, ..Default::default() };
    trial.time(|| program.run());
    trial.record("accepted", program.accepted.into_iter().map(<[u32; 2]>::from));
    Ok(())
}
