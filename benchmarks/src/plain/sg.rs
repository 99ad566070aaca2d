//! Same generation.

use crate::Result;
use crate::trial::Trial;
use datafrog::{Iteration, Relation};
use rustc_hash::FxBuildHasher;

program! {
    struct SameGeneration;

    .decl edge(x: u32, y: u32)
    .input edge
    .decl sg(x: u32, y: u32)
    .output sg

    sg(x, y) :- edge(p, x), edge(p, y), x != y.
    sg(x, y) :- edge(a, x), sg(a, b), edge(b, y).
}

pub fn ours(trial: &mut Trial) -> Result {
    let mut program = SameGeneration::default();
    program.edge.load(trial.path("edge"))?;
    let options = trial.options.clone();
    let model = trial.time(|| program.run_with(&options))?;
    trial.record("sg", model.sg.iter().map(|(a, b)| [a, b]));
    Ok(())
}

ascent::ascent! {
    struct AscentSameGeneration;

    relation edge(u32, u32);
    relation sg(u32, u32);

    sg(x, y) <-- edge(p, x), edge(p, y), if x != y;
    sg(x, y) <-- sg(a, b), edge(a, x), edge(b, y);
}

pub fn ascent(trial: &mut Trial) -> Result {
    let mut program = AscentSameGeneration { edge: trial.read("edge")?, ..Default::default() };
    trial.time(|| program.run());
    trial.record("sg", program.sg.into_iter().map(<[u32; 2]>::from));
    Ok(())
}

crepe::crepe! {
    @input struct Edge(u32, u32);
    @output struct Sg(u32, u32);

    Sg(x, y) <- Edge(p, x), Edge(p, y), (x != y);
    Sg(x, y) <- Sg(a, b), Edge(a, x), Edge(b, y);
}

pub fn crepe(trial: &mut Trial) -> Result {
    let mut program = Crepe::new();
    program.extend(trial.read("edge")?.into_iter().map(|[a, b]: [u32; 2]| Edge(a, b)));
    let (sg,) = trial.time(|| program.run_with_hasher::<FxBuildHasher>());
    trial.record("sg", sg.into_iter().map(|Sg(a, b)| [a, b]));
    Ok(())
}

pub fn datafrog(trial: &mut Trial) -> Result {
    let edge: Vec<(u32, u32)> = trial.read("edge")?;
    let sg = trial.time(|| {
        let (edge, mut iteration) = (Relation::from_vec(edge), Iteration::new());
        let (sg, half_step) = (iteration.variable("sg"), iteration.variable_indistinct("half_step"));
        let siblings = Relation::from_join(&edge, &edge, |_, &x, &y| (x, y));
        sg.extend(siblings.iter().filter(|(x, y)| x != y));
        while iteration.changed() {
            half_step.from_join(&sg, &edge, |_, &b: &u32, &x| (b, x));
            sg.from_join(&half_step, &edge, |_, &x, &y| (x, y));
        }
        sg.complete()
    });
    trial.record("sg", sg.iter().map(|&(x, y)| [x, y]));
    Ok(())
}
