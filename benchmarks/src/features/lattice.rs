//! Connected components by least label, and the widest route from one node.

use crate::Result;
use crate::trial::Trial;
use ascent::Dual;

datalog_runtime::datalog! {
    struct Labels;

    .decl road(x: u32, y: u32, width: u32)
    .input road
    .decl component(node: u32, least: u32) lattice(min)
    .decl widest(node: u32, width: u32) lattice(max)
    .output component, widest

    component(x, x) :- road(x, _, _).
    component(y, least) :- component(x, least), road(x, y, _).
    widest(y, width) :- road(0, y, width).
    widest(y, min(before, width)) :- widest(x, before), road(x, y, width).
}

pub fn ours(trial: &mut Trial) -> Result {
    let mut program = Labels::default();
    program.road.load(trial.path("road"))?;
    let model = trial.time(|| program.run())?;
    trial.record("component", model.component.iter().map(<[u32; 2]>::from));
    trial.record("widest", model.widest.iter().map(<[u32; 2]>::from));
    Ok(())
}

ascent::ascent! {
    struct AscentLabels;

    relation road(u32, u32, u32);
    lattice component(u32, Dual<u32>);
    lattice widest(u32, u32);

    component(x, Dual(*x)) <-- road(x, _, _);
    component(y, *least) <-- component(x, least), road(x, y, _);
    widest(y, *width) <-- road(0, y, width);
    widest(y, *before.min(width)) <-- widest(x, before), road(x, y, width);
}

pub fn ascent(trial: &mut Trial) -> Result {
    let mut program = AscentLabels { road: trial.read("road")?, ..Default::default() };
    trial.time(|| program.run());
    trial.record("component", program.component.into_iter().map(|(node, Dual(least))| [node, least]));
    trial.record("widest", program.widest.into_iter().map(<[u32; 2]>::from));
    Ok(())
}
