//! The greedy algorithms as one would write them for speed: nodes are array indexes, the graph is in compressed rows,
//! and the queue is a binary heap.

use super::Road;
use crate::Result;
use crate::trial::Trial;
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::mem::replace;

struct Graph {
    /// Where the arcs of each node begin.
    start: Vec<u32>,
    /// The far end and the length.
    arcs: Vec<(u32, u32)>,
}

impl Graph {
    /// A counting sort. Each node's cursor ends where the next node's arcs begin.
    fn new(roads: &[Road]) -> Graph {
        let mut start = vec![0; node_count(roads) + 2];
        roads.iter().for_each(|&(x, ..)| start[x as usize + 2] += 1);
        (2..start.len()).for_each(|nth| start[nth] += start[nth - 1]);
        let mut arcs = vec![(0, 0); roads.len()];
        for &(x, y, km) in roads {
            let cursor = &mut start[x as usize + 1];
            arcs[*cursor as usize] = (y, km);
            *cursor += 1;
        }
        Graph { start, arcs }
    }

    fn leaving(&self, x: u32) -> &[(u32, u32)] {
        &self.arcs[self.start[x as usize] as usize..self.start[x as usize + 1] as usize]
    }

    fn per_node<T: Clone>(&self, value: T) -> Vec<T> {
        vec![value; self.start.len()]
    }
}

fn node_count(roads: &[Road]) -> usize {
    roads.iter().map(|&(x, y, _)| x.max(y) as usize + 1).max().unwrap_or(1)
}

/// Dijkstra's or Prim's algorithm from node 0, according to `cost`. Returns each node's parent, the node and its cost.
fn grow_tree(roads: &[Road], cost: impl Fn(u64, u64) -> u64) -> Vec<(u32, u32, u64)> {
    let graph = Graph::new(roads);
    let (mut best, mut done) = (graph.per_node(u64::MAX), graph.per_node(false));
    let (mut queue, mut tree) = (BinaryHeap::from([Reverse((0, 0, 0))]), Vec::new());
    while let Some(Reverse((base, x, parent))) = queue.pop() {
        if replace(&mut done[x as usize], true) {
            continue;
        }
        tree.push((parent, x, base));
        for &(y, km) in graph.leaving(x) {
            let offer = cost(base, km.into());
            if !done[y as usize] && offer < best[y as usize] {
                best[y as usize] = offer;
                queue.push(Reverse((offer, y, x)));
            }
        }
    }
    tree
}

pub fn dijkstra(trial: &mut Trial) -> Result {
    let roads = trial.read("road")?;
    let tree = trial.time(|| grow_tree(&roads, |base, km| base + km));
    trial.record("dist", tree.into_iter().map(|(_, x, km)| [x.into(), km]));
    Ok(())
}

pub fn prim(trial: &mut Trial) -> Result {
    let roads = trial.read("road")?;
    let tree = trial.time(|| grow_tree(&roads, |_, km| km));
    trial.record("tree", tree.into_iter().map(|(_, _, km)| [km]));
    Ok(())
}

/// One sort, and union-find by size with path halving.
pub fn kruskal(trial: &mut Trial) -> Result {
    fn root(parents: &mut [u32], mut node: u32) -> usize {
        while parents[node as usize] != node {
            parents[node as usize] = parents[parents[node as usize] as usize];
            node = parents[node as usize];
        }
        node as usize
    }
    let mut roads: Vec<Road> = trial.read("road")?;
    trial.time(|| {
        let mut parents = Vec::from_iter(0..node_count(&roads) as u32);
        let mut sizes = vec![1_u32; parents.len()];
        roads.sort_unstable_by_key(|&(.., km)| km);
        roads.retain(|&(x, y, _)| {
            let [x, y] = [x, y].map(|node| root(&mut parents, node));
            let (small, large) = if sizes[x] < sizes[y] { (x, y) } else { (y, x) };
            if x != y {
                parents[small] = large as u32;
                sizes[large] += sizes[small];
            }
            x != y
        });
    });
    trial.record("tree", roads.into_iter().map(|(_, _, km)| [km]));
    Ok(())
}

pub fn matching(trial: &mut Trial) -> Result {
    let mut roads: Vec<Road> = trial.read("road")?;
    trial.time(|| {
        let mut left = vec![false; node_count(&roads)];
        let mut right = left.clone();
        roads.sort_unstable_by_key(|&(.., km)| km);
        roads.retain(|&(x, y, _)| {
            let free = !left[x as usize] && !right[y as usize];
            if free {
                (left[x as usize], right[y as usize]) = (true, true);
            }
            free
        });
    });
    trial.record("matched", roads.into_iter().map(|(x, y, _)| [x, y]));
    Ok(())
}

pub fn tour(trial: &mut Trial) -> Result {
    let roads = trial.read("road")?;
    let tour = trial.time(|| {
        let graph = Graph::new(&roads);
        let (mut seen, mut tour, mut x) = (graph.per_node(false), vec![[0, 0, 0]], 0);
        loop {
            seen[x as usize] = true;
            let nearest = graph.leaving(x).iter().filter(|&&(y, _)| !seen[y as usize]).min_by_key(|&&(_, km)| km);
            let Some(&(y, km)) = nearest else { return tour };
            tour.push([x, y, km]);
            x = y;
        }
    });
    trial.record("tour", tour);
    Ok(())
}

pub fn spanning(trial: &mut Trial) -> Result {
    let roads = trial.read("road")?;
    let tree = trial.time(|| {
        let graph = Graph::new(&roads);
        let (mut seen, mut tree, mut next) = (graph.per_node(false), vec![(0, 0)], 0);
        seen[0] = true;
        while let Some(&(_, x)) = tree.get(next) {
            let new = graph.leaving(x).iter().filter(|&&(y, _)| !replace(&mut seen[y as usize], true));
            tree.extend(new.map(|&(y, _)| (x, y)));
            next += 1;
        }
        tree
    });
    trial.record("tree", tree.into_iter().map(|(_, y)| [y]));
    Ok(())
}

/// Each item with the one before it, after the root's own row.
fn chain(items: impl Iterator<Item = u32>) -> Vec<[u32; 2]> {
    let mut last = 0;
    std::iter::once(0).chain(items).map(|item| [replace(&mut last, item), item]).collect()
}

pub fn sort(trial: &mut Trial) -> Result {
    let mut items: Vec<[u32; 1]> = trial.read("item")?;
    let succ = trial.time(|| {
        items.sort_unstable_by_key(|&[item]| Reverse(item));
        items.dedup();
        chain(items.iter().map(|&[item]| item))
    });
    trial.record("succ", succ);
    Ok(())
}

/// Like the rules, this does not assume that the items are distinct.
pub fn sequence(trial: &mut Trial) -> Result {
    let items: Vec<[u32; 1]> = trial.read("item")?;
    let succ = trial.time(|| chain(items.iter().map(|&[item]| item).collect::<rustc_hash::FxHashSet<_>>().into_iter()));
    trial.record("succ", succ.into_iter().map(|[_, y]| [y]));
    Ok(())
}
