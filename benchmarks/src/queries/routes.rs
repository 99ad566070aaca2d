//! The distance between two cities, by searches that stop at their target. The graph is built before the clock starts.

use super::permission::{BY_HAND, Pair};
use crate::Result;
use crate::arguments::Arguments;
use crate::inputs::graphs::{self, STEP};
use crate::measure::measure;
use crate::table::{TIME, Table};
use crate::trial::Trial;
use crate::workload::{OURS, Workload};
use petgraph::graph::{DiGraph, NodeIndex};
use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashMap};

/// That makes a million roads.
const SIDE: u32 = 500;

const WITH_MAPS: &str = "By hand, with hash maps";
const PETGRAPH: &str = "petgraph";

macro_rules! workload {
    ($name:literal, $estimates:literal) => {
        Workload {
            name: $name,
            contenders: &[
                (OURS, ours::<$estimates>),
                (BY_HAND, by_hand::<Vec<u32>, $estimates>),
                (WITH_MAPS, by_hand::<HashMap<u32, u32>, $estimates>),
                (PETGRAPH, by_petgraph::<$estimates>),
            ],
        }
    };
}

pub const DIJKSTRA: Workload = workload!("routes: Dijkstra", false);
pub const A_STAR: Workload = workload!("routes: A*", true);

datalog_runtime::datalog! {
    struct Routes;

    .decl place(city: u32, east: u32, north: u32)
    .decl road(from: u32, to: u32, km: u32)
    .input place, road

    .decl best(origin: u32, city: u32, km: u32) choice-domain (origin, city) least km
    best(origin, origin, 0) :- place(origin, _, _).
    best(origin, y, base + km) :- best(origin, x, base), road(x, y, km).
    .query dijkstra(origin, target) ?- best(origin, target, km).

    .decl toward(origin: u32, target: u32, city: u32, km: u32, total: u32) choice-domain (origin, target, city) least total
    toward(origin, target, origin, 0, 0) :- place(origin, _, _), place(target, _, _).
    toward(origin, target, y, base + km, base + km + @{ estimate([a, b], [c, d]) }) :-
        toward(origin, target, x, base, _), road(x, y, km), place(y, a, b), place(target, c, d).
    .query a_star(origin, target) ?- toward(origin, target, target, km, _).
}

/// No way between two places is shorter.
fn estimate(from: [u32; 2], to: [u32; 2]) -> u32 {
    STEP * (from[0].abs_diff(to[0]) + from[1].abs_diff(to[1]))
}

/// Times all trips, after one that builds what is built once.
fn travel(trial: &mut Trial, distance: impl Fn(Pair) -> Result<Option<u32>>) -> Result {
    let trips: Vec<Pair> = trial.read("trip")?;
    trips.first().map(|&(origin, _)| distance((origin, origin))).transpose()?;
    let distances = trial.time(|| trips.iter().map(|&trip| distance(trip)).collect::<Result<Vec<_>>>())?;
    trial.record("km", (0..).zip(distances).filter_map(|(trip, km)| Some([trip, km?])));
    Ok(())
}

fn ours<const ESTIMATES: bool>(trial: &mut Trial) -> Result {
    let mut routes = Routes::default();
    routes.place.load(trial.path("place"))?;
    routes.road.load(trial.path("road"))?;
    travel(trial, |(origin, target)| match ESTIMATES {
        true => Ok(routes.a_star(origin, target)?.iter().next()),
        false => Ok(routes.dijkstra(origin, target)?.iter().next()),
    })
}

/// The place of each city, by its number.
fn places(trial: &Trial) -> Result<Vec<[u32; 2]>> {
    let mut places: Vec<[u32; 3]> = trial.read("place")?;
    places.sort_unstable();
    Ok(places.into_iter().map(|[_, east, north]| [east, north]).collect())
}

/// The least distance so far to each city.
trait Distances {
    fn new(cities: usize) -> Self;
    fn of(&mut self, city: u32) -> &mut u32;
}

impl Distances for Vec<u32> {
    fn new(cities: usize) -> Self {
        vec![u32::MAX; cities]
    }

    fn of(&mut self, city: u32) -> &mut u32 {
        &mut self[city as usize]
    }
}

/// With these, as with a query, the cost of a call does not follow the size of the map.
impl Distances for HashMap<u32, u32> {
    fn new(_: usize) -> Self {
        HashMap::new()
    }

    fn of(&mut self, city: u32) -> &mut u32 {
        self.entry(city).or_insert(u32::MAX)
    }
}

fn by_hand<D: Distances, const ESTIMATES: bool>(trial: &mut Trial) -> Result {
    let places = places(trial)?;
    let mut leaving = vec![Vec::new(); places.len()];
    trial.read::<3, [u32; 3]>("road")?.into_iter().for_each(|[from, to, km]| leaving[from as usize].push((to, km)));
    travel(trial, |(origin, target)| {
        let rest = |city: u32| if ESTIMATES { estimate(places[city as usize], places[target as usize]) } else { 0 };
        let mut best = D::new(places.len());
        let mut queue = BinaryHeap::from([Reverse((rest(origin), origin))]);
        *best.of(origin) = 0;
        while let Some(Reverse((total, city))) = queue.pop() {
            let base = total - rest(city);
            if city == target {
                return Ok(Some(base));
            }
            if base > *best.of(city) {
                continue;
            }
            for &(next, km) in &leaving[city as usize] {
                let known = best.of(next);
                if base + km < *known {
                    *known = base + km;
                    queue.push(Reverse((base + km + rest(next), next)));
                }
            }
        }
        Ok(None)
    })
}

fn by_petgraph<const ESTIMATES: bool>(trial: &mut Trial) -> Result {
    let places = places(trial)?;
    let graph = DiGraph::<(), u32>::from_edges(trial.read::<3, (u32, u32, u32)>("road")?);
    travel(trial, |(origin, target)| {
        let target = NodeIndex::from(target);
        if !ESTIMATES {
            return Ok(petgraph::algo::dijkstra(&graph, origin.into(), Some(target), |road| *road.weight())
                .get(&target)
                .copied());
        }
        let rest = |city: NodeIndex| estimate(places[city.index()], places[target.index()]);
        Ok(petgraph::algo::astar(&graph, origin.into(), |city| city == target, |road| *road.weight(), rest)
            .map(|found| found.0))
    })
}

pub fn report(arguments: &Arguments) -> Result {
    let title = format!("Time for all trips, and in brackets its ratio to that of `{OURS}`:");
    let peers = [BY_HAND, WITH_MAPS, PETGRAPH];
    let mut table = Table::new(&title, ["Search", OURS].into_iter().chain(peers));
    for (label, workload) in [("Dijkstra", &DIJKSTRA), ("A*", &A_STAR)] {
        let results = measure(workload, arguments, || graphs::map(SIDE))?;
        let peers = peers.map(|peer| TIME.beside(results.of(peer), results.ours()));
        table.row(label, [TIME.cell(results.ours())].into_iter().chain(peers));
    }
    table.print();
    Ok(())
}
