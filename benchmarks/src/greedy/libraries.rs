//! The greedy problems that petgraph and Ascent's lattices can solve. Building the graph is on the clock, as our
//! indexes are.

use super::Road;
use crate::Result;
use crate::trial::Trial;
use ascent::Dual;
use petgraph::algo::{dijkstra, min_spanning_tree_prim};
use petgraph::data::Element;
use petgraph::graph::{DiGraph, UnGraph};
use petgraph::visit::{Bfs, Walker};

pub fn petgraph_dijkstra(trial: &mut Trial) -> Result {
    let roads: Vec<Road> = trial.read("road")?;
    let dist = trial.time(|| {
        let graph = DiGraph::<(), u32>::from_edges(roads);
        dijkstra(&graph, 0.into(), None, |road| u64::from(*road.weight()))
    });
    trial.record("dist", dist.into_iter().map(|(x, km)| [x.index() as u64, km]));
    Ok(())
}

/// An undirected graph needs each two-way road only once.
pub fn petgraph_prim(trial: &mut Trial) -> Result {
    let roads: Vec<Road> = trial.read("road")?;
    let lengths: Vec<[u32; 1]> = trial.time(|| {
        let graph = UnGraph::<(), u32>::from_edges(roads.into_iter().filter(|(x, y, _)| x < y));
        let length = |element| if let Element::Edge { weight, .. } = element { Some([weight]) } else { None };
        min_spanning_tree_prim(&graph).filter_map(length).collect()
    });
    trial.record("tree", lengths.into_iter().chain([[0]]));
    Ok(())
}

pub fn petgraph_spanning(trial: &mut Trial) -> Result {
    let roads: Vec<Road> = trial.read("road")?;
    let nodes: Vec<_> = trial.time(|| {
        let graph = DiGraph::<(), u32>::from_edges(roads);
        Bfs::new(&graph, 0.into()).iter(&graph).collect()
    });
    trial.record("tree", nodes.into_iter().map(|y| [y.index() as u64]));
    Ok(())
}

ascent::ascent! {
    struct Distances;

    relation road(u32, u32, u32);
    lattice dist(u32, Dual<u64>);

    dist(0, Dual(0));
    dist(y, Dual(base + u64::from(*km))) <-- dist(x, ?Dual(base)), road(x, y, km);
}

pub fn lattice_distances(trial: &mut Trial) -> Result {
    let mut program = Distances { road: trial.read("road")?, ..Default::default() };
    trial.time(|| program.run());
    trial.record("dist", program.dist.into_iter().map(|(x, Dual(km))| [x.into(), km]));
    Ok(())
}
