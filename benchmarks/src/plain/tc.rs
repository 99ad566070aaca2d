//! Transitive closure.

use super::reversed;
use crate::Result;
use crate::trial::Trial;
use datafrog::{Iteration, Relation};
use rustc_hash::FxBuildHasher;

program! {
    struct Closure;

    .decl edge(x: u32, y: u32)
    .input edge
    .decl path(x: u32, y: u32)
    .output path

    path(x, y) :- edge(x, y).
    path(x, z) :- path(x, y), edge(y, z).
}

pub fn ours(trial: &mut Trial) -> Result {
    let mut program = Closure::default();
    program.edge.load(trial.path("edge"))?;
    let options = trial.options.clone();
    let model = trial.time(|| program.run_with(&options))?;
    trial.record("path", model.path.iter().map(|(a, b)| [a, b]));
    Ok(())
}

ascent::ascent! {
    struct AscentClosure;

    relation edge(u32, u32);
    relation path(u32, u32);

    path(x, y) <-- edge(x, y);
    path(x, z) <-- path(x, y), edge(y, z);
}

pub fn ascent(trial: &mut Trial) -> Result {
    let mut program = AscentClosure { edge: trial.read("edge")?, ..Default::default() };
    trial.time(|| program.run());
    trial.record("path", program.path.into_iter().map(<[u32; 2]>::from));
    Ok(())
}

crepe::crepe! {
    @input struct Edge(u32, u32);
    @output struct Path(u32, u32);

    Path(x, y) <- Edge(x, y);
    Path(x, z) <- Path(x, y), Edge(y, z);
}

pub fn crepe(trial: &mut Trial) -> Result {
    let mut program = Crepe::new();
    program.extend(trial.read("edge")?.into_iter().map(|[a, b]: [u32; 2]| Edge(a, b)));
    let (path,) = trial.time(|| program.run_with_hasher::<FxBuildHasher>());
    trial.record("path", path.into_iter().map(|Path(a, b)| [a, b]));
    Ok(())
}

pub fn datafrog(trial: &mut Trial) -> Result {
    let edge: Vec<(u32, u32)> = trial.read("edge")?;
    let path_by_end = trial.time(|| {
        let (edge, mut iteration) = (Relation::from_vec(edge), Iteration::new());
        let path_by_end = iteration.variable("path_by_end");
        path_by_end.insert(reversed(&edge));
        while iteration.changed() {
            path_by_end.from_join(&path_by_end, &edge, |_, &x, &z| (z, x));
        }
        path_by_end.complete()
    });
    trial.record("path", path_by_end.iter().map(|&(y, x)| [x, y]));
    Ok(())
}
