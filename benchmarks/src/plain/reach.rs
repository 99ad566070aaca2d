//! Reachability in a large sparse graph, where most of the cost is in building the index.

use crate::Result;
use crate::trial::Trial;
use datafrog::{Iteration, Relation};
use rustc_hash::FxBuildHasher;

program! {
    struct Reachability;

    .decl edge(x: u32, y: u32)
    .decl source(x: u32)
    .input edge, source
    .decl reach(x: u32)
    .output reach

    reach(x) :- source(x).
    reach(y) :- reach(x), edge(x, y).
}

pub fn ours(trial: &mut Trial) -> Result {
    let mut program = Reachability::default();
    program.edge.load(trial.path("edge"))?;
    program.source.load(trial.path("source"))?;
    let options = trial.options.clone();
    let model = trial.time(|| program.run_with(&options))?;
    trial.record("reach", model.reach.iter().map(|a| [a]));
    Ok(())
}

ascent::ascent! {
    struct AscentReachability;

    relation edge(u32, u32);
    relation source(u32);
    relation reach(u32);

    reach(x) <-- source(x);
    reach(y) <-- reach(x), edge(x, y);
}

pub fn ascent(trial: &mut Trial) -> Result {
    let mut program =
        AscentReachability { edge: trial.read("edge")?, source: trial.read("source")?, ..Default::default() };
    trial.time(|| program.run());
    trial.record("reach", program.reach.into_iter().map(<[u32; 1]>::from));
    Ok(())
}

crepe::crepe! {
    @input struct Edge(u32, u32);
    @input struct Source(u32);
    @output struct Reach(u32);

    Reach(x) <- Source(x);
    Reach(y) <- Reach(x), Edge(x, y);
}

pub fn crepe(trial: &mut Trial) -> Result {
    let mut program = Crepe::new();
    program.extend(trial.read("edge")?.into_iter().map(|[a, b]: [u32; 2]| Edge(a, b)));
    program.extend(trial.read("source")?.into_iter().map(|[a]: [u32; 1]| Source(a)));
    let (reach,) = trial.time(|| program.run_with_hasher::<FxBuildHasher>());
    trial.record("reach", reach.into_iter().map(|Reach(a)| [a]));
    Ok(())
}

pub fn datafrog(trial: &mut Trial) -> Result {
    let (edge, source): (Vec<(u32, u32)>, Vec<[u32; 1]>) = (trial.read("edge")?, trial.read("source")?);
    let reach = trial.time(|| {
        let (edge, mut iteration) = (Relation::from_vec(edge), Iteration::new());
        let reach = iteration.variable::<(u32, ())>("reach");
        reach.extend(source.iter().map(|&[x]| (x, ())));
        while iteration.changed() {
            reach.from_join(&reach, &edge, |_, (), &y| (y, ()));
        }
        reach.complete()
    });
    trial.record("reach", reach.iter().map(|&(x, ())| [x]));
    Ok(())
}
