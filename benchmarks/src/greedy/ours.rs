//! The greedy algorithms as rules.

use crate::Result;
use crate::trial::Trial;
use datalog_runtime::datalog;

datalog! {
    /// Shortest distances from node 0.
    struct Dijkstra;

    .decl road(x: u32, y: u32, km: u64)
    .input road
    .decl dist(x: u32, km: u64)
    .output dist

    dist(0, 0).
    dist(y, d) :- dist(x, base), road(x, y, km), y != 0, d = base + km, choice_least((y), (d)).
}

pub fn dijkstra(trial: &mut Trial) -> Result {
    let mut program = Dijkstra::default();
    program.road.load(trial.path("road"))?;
    let model = trial.time(|| program.run())?;
    trial.record("dist", model.dist.iter().map(|(x, km)| [x.into(), km]));
    Ok(())
}

datalog! {
    /// A minimum spanning tree from node 0.
    struct Prim;

    .decl road(x: u32, y: u32, km: u32)
    .input road
    .decl tree(x: u32, y: u32, km: u32)
    .output tree

    tree(0, 0, 0).
    tree(x, y, km) :- tree(_, x, _), road(x, y, km), y != 0, choice((y), (x)), choice_least((y), (km)).
}

pub fn prim(trial: &mut Trial) -> Result {
    let mut program = Prim::default();
    program.road.load(trial.path("road"))?;
    let model = trial.time(|| program.run())?;
    trial.record("tree", model.tree.iter().map(|(_, _, km)| [km]));
    Ok(())
}

datalog! {
    /// A minimum spanning forest.
    struct Kruskal;

    .decl road(x: u32, y: u32, km: u32)
    .input road
    .decl joined(x: u32, y: u32) eqrel
    .decl tree(x: u32, y: u32, km: u32)
    .output tree

    joined(x, y) :- tree(x, y, _).
    tree(x, y, km) :- road(x, y, km), unless joined(x, y), choice_least((x, y), (km)).
}

pub fn kruskal(trial: &mut Trial) -> Result {
    let mut program = Kruskal::default();
    program.road.load(trial.path("road"))?;
    let model = trial.time(|| program.run())?;
    trial.record("tree", model.tree.iter().map(|(_, _, km)| [km]));
    Ok(())
}

datalog! {
    /// A greedy matching of least cost.
    struct Matching;

    .decl road(x: u32, y: u32, km: u32)
    .input road
    .decl matched(x: u32, y: u32)
    .output matched

    matched(x, y) :- road(x, y, km), choice((y), (x)), choice((x), (y)), choice_least((x), (km)).
}

pub fn matching(trial: &mut Trial) -> Result {
    let mut program = Matching::default();
    program.road.load(trial.path("road"))?;
    let model = trial.time(|| program.run())?;
    trial.record("matched", model.matched.iter().map(|(x, y)| [x, y]));
    Ok(())
}

datalog! {
    /// The nearest-neighbour tour from node 0.
    struct Tour;

    .decl road(x: u32, y: u32, km: u32)
    .input road
    .decl tour(x: u32, y: u32, km: u32)
    .output tour

    tour(0, 0, 0).
    tour(x, y, km) :- tour(_, x, _), road(x, y, km), y != 0,
                      choice((x), (y)), choice((y), (x)), choice_least((y), (km)).
}

pub fn tour(trial: &mut Trial) -> Result {
    let mut program = Tour::default();
    program.road.load(trial.path("road"))?;
    let model = trial.time(|| program.run())?;
    trial.record("tour", model.tour.iter().map(|(x, y, km)| [x, y, km]));
    Ok(())
}

datalog! {
    /// Positive numbers in decreasing order.
    struct Sort;

    .decl item(x: u32)
    .input item
    .decl succ(x: u32, y: u32)
    .output succ

    succ(0, 0).
    succ(x, y) :- succ(_, x), item(y), choice_most((x), (y)), choice((y), (x)).
}

pub fn sort(trial: &mut Trial) -> Result {
    let mut program = Sort::default();
    program.item.load(trial.path("item"))?;
    let model = trial.time(|| program.run())?;
    trial.record("succ", model.succ.iter().map(|(x, y)| [x, y]));
    Ok(())
}

datalog! {
    /// Any spanning tree from node 0.
    struct Spanning;

    .decl road(x: u32, y: u32, km: u32)
    .input road
    .decl tree(x: u32, y: u32)
    .output tree

    tree(0, 0).
    tree(x, y) :- tree(_, x), road(x, y, _), y != 0, choice((y), (x)).
}

pub fn spanning(trial: &mut Trial) -> Result {
    let mut program = Spanning::default();
    program.road.load(trial.path("road"))?;
    let model = trial.time(|| program.run())?;
    trial.record("tree", model.tree.iter().map(|(_, y)| [y]));
    Ok(())
}

datalog! {
    /// Positive numbers in any order.
    struct Sequence;

    .decl item(x: u32)
    .input item
    .decl succ(x: u32, y: u32)
    .output succ

    succ(0, 0).
    succ(x, y) :- succ(_, x), item(y), choice((x), (y)), choice((y), (x)).
}

pub fn sequence(trial: &mut Trial) -> Result {
    let mut program = Sequence::default();
    program.item.load(trial.path("item"))?;
    let model = trial.time(|| program.run())?;
    trial.record("succ", model.succ.iter().map(|(_, y)| [y]));
    Ok(())
}
