//! The order in which values flow along the arcs of a graph.

use crate::Error;
use crate::fixpoint::sweep::Order;
use crate::meter::{Meter, STRETCH};
use crate::storage::grouping::counts_to_starts;
use crate::storage::index::Index;
use crate::storage::rows::Rows;
use crate::threads::Threads;

/// Some rows, with the column that an arc leaves and the column that it enters.
pub(crate) type Arcs<'a> = (&'a Rows, usize, usize);

/// Up to this many nodes, finding an order takes longer than it saves.
pub const FEW_NODES: usize = 64;

/// An order of the ids below `nodes` in which, but for cycles, a node comes before all that it reaches.
///
/// For several `threads` it goes level by level, so that neighbours in it can be visited together.
pub fn reverse_postorder_of(nodes: usize, arcs: &[Arcs], threads: Threads, meter: &Meter) -> Result<Order, Error> {
    let graph = graph_of(nodes, arcs, meter)?;
    let order = reverse_postorder(nodes, &graph, 1, meter)?;
    if threads.count() == 1 { Order::new(order, Vec::new(), meter) } else { by_levels(&order, &graph, meter) }
}

pub(crate) fn graph_of(nodes: usize, arcs: &[Arcs], meter: &Meter) -> Result<Index, Error> {
    meter.afford_rows(arcs.iter().map(|arcs| arcs.0.len()).sum(), 1)?;
    let ends = match arcs {
        [(rows, from, to)] => rows.project(&[*from, *to]),
        _ => {
            let tails = arcs.iter().flat_map(|(rows, from, _)| rows.column(*from)).copied().collect();
            let heads = arcs.iter().flat_map(|(rows, _, to)| rows.column(*to)).copied().collect();
            Rows::from_columns(vec![tails, heads])
        }
    };
    Index::new(&ends, &[0], Some(nodes), &[1], meter)
}

/// A depth-first walk.
#[derive(Default)]
struct Walk {
    /// The nodes on the way from its root, each with the number of its arcs that have been followed.
    stack: Vec<(u32, u32)>,
    finished: Vec<u32>,
}

/// The reverse of the order in which depth-first walks finish the nodes.
///
/// Several `walks` take turns, each keeping to the nodes that it found first. Their misses of the cache overlap, and
/// neighbours still come close together, but no longer in the direction of the arcs.
pub(crate) fn reverse_postorder(nodes: usize, graph: &Index, walks: usize, meter: &Meter) -> Result<Vec<u32>, Error> {
    let mut seen = vec![0u64; nodes.div_ceil(64)];
    let mut is_new = |&node: &u32| {
        let bits = &mut seen[node as usize / 64];
        let bit = 1 << (node % 64);
        std::mem::replace(bits, *bits | bit) & bit == 0
    };
    let mut roots = (0..nodes as u32).rev();
    let mut walks = Vec::from_iter((0..walks).map(|_| Walk::default()));
    let mut left = nodes;
    let mut turns = 0usize;
    while left > 0 {
        turns += walks.len();
        if turns % STRETCH < walks.len() {
            meter.check_time()?;
        }
        for Walk { stack, finished } in &mut walks {
            let Some((node, followed)) = stack.last_mut() else {
                stack.extend(roots.find(&mut is_new).map(|root| (root, 0)));
                continue;
            };
            let rest = &graph.columns::<1>(*node)[0][*followed as usize..];
            if let Some(position) = rest.iter().position(&mut is_new) {
                *followed += position as u32 + 1;
                stack.push((rest[position], 0));
            } else {
                finished.extend(stack.pop().map(|(node, _)| node));
                left -= 1;
            }
            stack.last().inspect(|&&(next, _)| graph.prefetch_start(next));
        }
        if walks.len() > 1 {
            walks.iter().filter_map(|walk| walk.stack.last()).for_each(|&(next, _)| graph.prefetch_rows(next));
        }
    }
    let mut order = Vec::with_capacity(nodes);
    walks.iter().for_each(|walk| order.extend(walk.finished.iter().rev()));
    Ok(order)
}

/// A node's level is the length of the longest path to it that goes forwards in `order`.
fn by_levels(order: &[u32], graph: &Index, meter: &Meter) -> Result<Order, Error> {
    let mut levels = vec![0u32; order.len()];
    let mut is_passed = vec![false; order.len()];
    let mut sizes = Vec::new();
    for (position, &node) in order.iter().enumerate() {
        if position.is_multiple_of(STRETCH) {
            meter.check_time()?;
        }
        let level = levels[node as usize];
        is_passed[node as usize] = true;
        sizes.resize(sizes.len().max(level as usize + 1), 0u32);
        sizes[level as usize] += 1;
        for &next in graph.columns::<1>(node)[0].iter().filter(|&&next| !is_passed[next as usize]) {
            levels[next as usize] = levels[next as usize].max(level + 1);
        }
    }
    let mut next = sizes;
    let mut slots = vec![0; order.len()];
    counts_to_starts(&mut next);
    for &node in order {
        let at = &mut next[levels[node as usize] as usize];
        slots[*at as usize] = node;
        *at += 1;
    }
    Order::new(slots, next, meter)
}
