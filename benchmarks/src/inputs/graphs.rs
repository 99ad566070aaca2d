//! Graphs and lists of numbers.

use super::{Facts, Random, distinct, shuffled};

/// Renumbers the nodes at random, so that no contender gains from the order in which they were made.
fn scrambled(random: &mut Random, nodes: u32, edges: Vec<[u32; 2]>) -> Vec<[u32; 2]> {
    let names = random.permutation(nodes);
    distinct(edges.into_iter().map(|edge| edge.map(|node| names[node as usize])).collect())
}

/// Packages that depend on a few older ones, popular ones above all.
pub fn dependencies(scale: u32) -> Facts {
    let packages = 12_000 * scale;
    let (mut random, mut edges) = (Random::default(), Vec::new());
    for package in 1..packages {
        for _ in 0..=random.below(7) {
            let older = if random.chance(0.7) { random.skewed(package) } else { random.below(package) };
            edges.push([package, older]);
        }
    }
    Facts::default().with("edge", scrambled(&mut random, packages, edges))
}

/// The pairs of neighbours in a square grid of about this many nodes, and the exact number.
fn grid(nodes: u32) -> (u32, Vec<[u32; 2]>) {
    let side = nodes.isqrt();
    let across = (0..side * side).filter(|node| (node + 1) % side != 0).map(|node| [node, node + 1]);
    (side * side, across.chain((side..side * side).map(|node| [node - side, node])).collect())
}

/// One-way streets: a grid from which a third of the edges are missing.
pub fn streets(scale: u32) -> Facts {
    let (mut random, (nodes, mut edges)) = (Random::default(), grid(40_000 * scale));
    edges.retain(|_| random.chance(0.66));
    Facts::default().with("edge", scrambled(&mut random, nodes, edges))
}

/// Friendships, dense within circles and sparse between them. Each is listed once, from its lower number.
pub fn friendships(scale: u32) -> Facts {
    let (mut random, mut edges, mut people) = (Random::default(), Vec::new(), 0);
    while people < 20_000 * scale {
        let circle = people..people + 10 + random.skewed(200);
        people = circle.end;
        for person in circle {
            edges.extend((person + 1..people).filter(|_| random.chance(0.3)).map(|friend| [person, friend]));
            edges.extend([(); 2].map(|()| [person, random.below(people)]));
        }
    }
    let edges = scrambled(&mut random, people, edges).into_iter().filter(|[x, y]| x != y);
    Facts::default().with("edge", distinct(edges.map(|[x, y]| [x.min(y), x.max(y)]).collect()))
}

/// A large random graph with four edges to a node, in no order, and three sources.
pub fn sparse(scale: u32) -> Facts {
    let nodes = 500_000 * scale;
    let mut random = Random::default();
    let edges = (0..4 * nodes).map(|_| [random.below(nodes), random.below(nodes)]);
    Facts::default().with("edge", edges).with("source", [[0], [1], [2]])
}

/// Random edges whose ends are written as `name` says.
pub fn named(edges: u32, nodes: u32, name: fn(u32) -> String) -> Facts {
    let mut random = Random::default();
    let edges = distinct((0..edges).map(|_| [random.below(nodes), random.below(nodes)]).collect());
    Facts::default().with("edge", edges.into_iter().map(|edge| edge.map(name)))
}

/// Two hubs with half a million spokes each way, and a few arcs among the spokes. Joining two atoms first takes 10^11
/// steps.
pub fn hubs() -> Facts {
    const SPOKES: u32 = 500_000;
    let mut random = Random::default();
    let mut edges: Vec<_> =
        (2..SPOKES + 2).flat_map(|spoke| [[0, spoke], [spoke, 0], [1, spoke], [spoke, 1]]).collect();
    edges.extend((0..1000).map(|_| [(); 2].map(|()| 2 + random.below(SPOKES))));
    Facts::default().with("edge", scrambled(&mut random, SPOKES + 2, edges))
}

/// Five relations with four arcs from each node, and a few marked nodes.
pub fn chain() -> Facts {
    const NODES: u32 = 200_000;
    let mut random = Random::default();
    let marked = Facts::default().with("marked", (0..20).map(|_| [random.below(NODES)]));
    let mut arcs = || distinct((0..4 * NODES).map(|_| [random.below(NODES), random.below(NODES)]).collect());
    ["r1", "r2", "r3", "r4", "r5"].into_iter().fold(marked, |facts, name| facts.with(name, arcs()))
}

/// Who bought what, for how much.
pub fn sales() -> Facts {
    let mut random = Random::default();
    let sales = (0..2_000_000).map(|_| [random.skewed(200_000), random.skewed(20_000), 1 + random.below(500)]);
    Facts::default().with("sale", distinct(sales.collect()))
}

/// A grid of two-way roads. No two have the same length, so that each greedy problem has one answer.
pub fn roads(nodes: u32) -> Facts {
    let (_, pairs) = grid(nodes);
    let lengths = Random::default().permutation(pairs.len() as u32);
    let roads = pairs.into_iter().zip(lengths).flat_map(|([x, y], km)| [[x, y, km + 1], [y, x, km + 1]]);
    Facts::default().with("road", shuffled(roads.collect()))
}

/// About this many links of a grid, each listed once. No two have the same length.
pub fn links(count: u32) -> Facts {
    let (_, pairs) = grid(count / 2);
    let lengths = Random::default().permutation(pairs.len() as u32);
    Facts::default().with("road", shuffled(pairs.into_iter().zip(lengths).map(|([x, y], km)| [x, y, km + 1]).collect()))
}

/// A million parts in ten levels. Each is made of up to four of the level below, which others share.
pub fn parts() -> Facts {
    const PARTS: u32 = 1_000_000;
    const LEVEL: u32 = PARTS / 10;
    let mut random = Random::default();
    let names = random.permutation(PARTS);
    let mut uses = Vec::new();
    for part in LEVEL..PARTS {
        for _ in 0..=random.below(4) {
            let sub = (part / LEVEL - 1) * LEVEL + random.below(LEVEL);
            uses.push([names[part as usize], names[sub as usize], 1 + random.below(3)]);
        }
    }
    let prices = shuffled((0..PARTS).map(|part| [part, 1 + random.below(100)]).collect());
    Facts::default().with("uses", distinct(uses)).with("price", prices)
}

/// The least length of a road on a [`map`], for each step north or east.
pub const STEP: u32 = 100;

/// Cities at the points of a square grid, with two-way roads that wind up to half as long again, and some trips.
pub fn map(side: u32) -> Facts {
    const TRIPS: u32 = 40;
    let mut random = Random::default();
    let places = (0..side * side).map(|city| [city, city % side, city / side]);
    let east = (0..side * side).filter(|city| city % side + 1 < side).map(|city| [city, city + 1]);
    let north = (0..side * (side - 1)).map(|city| [city, city + side]);
    let both_ways = |[x, y]: [u32; 2]| {
        let km = STEP + random.below(STEP / 2);
        [[x, y, km], [y, x, km]]
    };
    let roads = shuffled(east.chain(north).flat_map(both_ways).collect());
    let trips = (0..TRIPS).map(|_| [(); 2].map(|()| random.below(side * side)));
    Facts::default().with("place", places).with("road", roads).with("trip", trips)
}

/// A complete graph with about this many roads. Those that leave one node differ in length.
pub fn complete(roads: u32) -> Facts {
    let (mut random, nodes) = (Random::default(), roads.isqrt());
    let from = |x| (0..).zip(random.permutation(nodes)).map(move |(y, km)| [x, y, km + 1]);
    Facts::default().with("road", shuffled((0..nodes).flat_map(from).filter(|[x, y, _]| x != y).collect()))
}

/// Distinct positive numbers, scattered over 31 bits, in a random order.
pub fn numbers(count: u32) -> Facts {
    let (mut random, gap) = (Random::default(), (1 << 31) / count);
    let order = random.permutation(count);
    Facts::default().with("item", order.into_iter().map(|nth| [1 + nth * gap + random.below(gap - 1)]))
}

/// How the arcs that lead up from node 0 depart from plain layers.
#[derive(Clone, Copy)]
pub enum Shape {
    /// Every node is at one distance from node 0.
    Regular,
    /// The nodes of the last layer have loops.
    FarCycles,
    /// A node beside node 0 has a loop.
    NearCycle,
    /// Node 0 also leads straight to the second layer, so most nodes are at two distances.
    Shortcuts,
}

/// Two layered graphs, `up` and `down`, whose last layers `flat` joins.
pub fn generations(shape: Shape) -> Facts {
    const WIDTH: u32 = 200;
    const LAST: u32 = 30 * WIDTH;
    let mut random = Random::default();
    let mut layers = || {
        let nodes = (0..LAST).flat_map(|node| [node; 4]);
        distinct(nodes.map(|node| [node, (node / WIDTH + 1) * WIDTH + random.below(WIDTH)]).collect())
    };
    let (mut up, down, flat) = (layers(), layers(), (LAST..LAST + WIDTH).map(|node| [node, node]));
    match shape {
        Shape::Regular => {}
        Shape::FarCycles => up.extend(flat.clone()),
        Shape::NearCycle => up.extend([[0, LAST + WIDTH], [LAST + WIDTH; 2]]),
        Shape::Shortcuts => up.extend((2 * WIDTH..3 * WIDTH).map(|node| [0, node])),
    }
    Facts::default().with("up", up).with("flat", flat).with("down", down)
}
