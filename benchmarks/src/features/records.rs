//! Reachability with the last two steps as its context, which rules build and take apart.

use crate::Result;
use crate::trial::Trial;

datalog_runtime::datalog! {
    struct Contexts;

    .type Context = [caller: u32, before: u32]
    .decl edge(x: u32, y: u32)
    .input edge
    .decl reached(root: u32, node: u32, context: Context)
    .decl origin(root: u32, before: u32)
    .output origin

    reached(x, y, [x, x]) :- edge(x, y), x % 64 = 0.
    reached(root, y, [x, caller]) :- reached(root, x, [caller, _]), edge(x, y).
    origin(root, before) :- reached(root, _, [_, before]).
}

pub fn ours(trial: &mut Trial) -> Result {
    let mut program = Contexts::default();
    program.edge.load(trial.path("edge"))?;
    let model = trial.time(|| program.run())?;
    trial.record("origin", model.origin.iter().map(<[u32; 2]>::from));
    Ok(())
}

ascent::ascent! {
    struct AscentContexts;

    relation edge(u32, u32);
    relation reached(u32, u32, (u32, u32));
    relation origin(u32, u32);

    reached(x, y, (*x, *x)) <-- edge(x, y), if x % 64 == 0;
    reached(root, y, (*x, *caller)) <-- reached(root, x, ?(caller, _)), edge(x, y);
    origin(root, before) <-- reached(root, _, ?(_, before));
}

pub fn ascent(trial: &mut Trial) -> Result {
    let mut program = AscentContexts { edge: trial.read("edge")?, ..Default::default() };
    trial.time(|| program.run());
    trial.record("origin", program.origin.into_iter().map(<[u32; 2]>::from));
    Ok(())
}
