//! Skewed data, and a body in a bad order.

use crate::Result;
use crate::trial::Trial;
use rustc_hash::{FxHashMap, FxHashSet};

datalog_runtime::datalog! {
    struct Cycles;

    .decl edge(x: u32, y: u32)
    .input edge
    .output cycle

    cycle(x, y, z) :- edge(x, y), edge(y, z), edge(z, x).
}

pub fn triangles(trial: &mut Trial) -> Result {
    let mut program = Cycles::default();
    program.edge.load(trial.path("edge"))?;
    let model = trial.time(|| program.run())?;
    trial.record("cycle", model.cycle.iter().map(<[u32; 3]>::from));
    Ok(())
}

/// The worst-case optimal join: for each edge, the smaller set of neighbours is looked up in the larger.
pub fn triangles_by_hand(trial: &mut Trial) -> Result {
    let edges: Vec<(u32, u32)> = trial.read("edge")?;
    let (cycles, _sets) = trial.time(|| {
        let [mut after, mut before]: [FxHashMap<u32, FxHashSet<u32>>; 2] = Default::default();
        for &(x, y) in &edges {
            after.entry(x).or_default().insert(y);
            before.entry(y).or_default().insert(x);
        }
        let mut cycles = Vec::new();
        for &(x, y) in &edges {
            if let (Some(after), Some(before)) = (after.get(&y), before.get(&x)) {
                cycles.extend(after.intersection(before).map(|&z| [x, y, z]));
            }
        }
        (cycles, [after, before])
    });
    trial.record("cycle", cycles);
    Ok(())
}

macro_rules! chain {
    ($function:ident, $program:ident: $($body:tt)*) => {
        datalog_runtime::datalog! {
            struct $program;

            .decl r1, r2, r3, r4, r5(from: u32, to: u32)
            .decl marked(node: u32)
            .input r1, r2, r3, r4, r5, marked
            .output walk
            $($body)*
        }

        pub fn $function(trial: &mut Trial) -> Result {
            let mut program = $program::default();
            program.r1.load(trial.path("r1"))?;
            program.r2.load(trial.path("r2"))?;
            program.r3.load(trial.path("r3"))?;
            program.r4.load(trial.path("r4"))?;
            program.r5.load(trial.path("r5"))?;
            program.marked.load(trial.path("marked"))?;
            let model = trial.time(|| program.run())?;
            trial.record("walk", model.walk.iter().map(<[u32; 6]>::from));
            Ok(())
        }
    };
}

chain!(best_order, Best: walk(a, b, c, d, e, f) :- marked(f), r5(e, f), r4(d, e), r3(c, d), r2(b, c), r1(a, b).);
chain!(worst_order, Worst: walk(a, b, c, d, e, f) :- r1(a, b), r3(c, d), r5(e, f), r2(b, c), r4(d, e), marked(f).);
