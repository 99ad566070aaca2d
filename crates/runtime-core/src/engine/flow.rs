//! The order in which values flow along the arcs of a graph.

use super::grouping::counts_to_starts;
use super::index::Index;
use super::meter::{Meter, STRETCH};
use super::rows::Rows;
use super::sweep::Order;
use crate::Error;
use crate::threads::Threads;

/// Some rows, with the column that an arc leaves and the column that it enters.
pub(super) type Arcs<'a> = (&'a Rows, usize, usize);

/// Up to this many nodes, finding an order takes longer than it saves.
pub const FEW_NODES: usize = 64;

/// An order of the ids below `nodes` in which, but for cycles, a node comes before all that it reaches.
///
/// For several `threads` it goes level by level, so that neighbours in it can be visited together.
pub fn flow_order(nodes: usize, arcs: &[Arcs], threads: Threads, meter: &Meter) -> Result<Order, Error> {
    let graph = graph_of(nodes, arcs, meter)?;
    let order = reverse_postorder(nodes, &graph, meter)?;
    if threads.count() == 1 { Order::new(order, Vec::new(), meter) } else { by_levels(&order, &graph, meter) }
}

pub(super) fn graph_of(nodes: usize, arcs: &[Arcs], meter: &Meter) -> Result<Index, Error> {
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

pub(super) fn reverse_postorder(nodes: usize, graph: &Index, meter: &Meter) -> Result<Vec<u32>, Error> {
    let successors = |node: u32| graph.columns::<1>(node)[0];
    let (mut seen, mut order, mut stack) = (vec![false; nodes], Vec::with_capacity(nodes), Vec::new());
    for root in (0..nodes as u32).rev() {
        if std::mem::replace(&mut seen[root as usize], true) {
            continue;
        }
        let (mut node, mut rest) = (root, successors(root).iter());
        loop {
            // Each step of the walk adds one to this.
            if (2 * order.len() + stack.len()).is_multiple_of(STRETCH) {
                meter.check_time()?;
            }
            if let Some(&next) = rest.find(|&&next| !std::mem::replace(&mut seen[next as usize], true)) {
                stack.push((node, rest.len() as u32));
                (node, rest) = (next, successors(next).iter());
            } else {
                order.push(node);
                let Some((parent, left)) = stack.pop() else { break };
                let all = successors(parent);
                (node, rest) = (parent, all[all.len() - left as usize..].iter());
            }
        }
    }
    order.reverse();
    Ok(order)
}

/// A node's level is the length of the longest path to it that goes forwards in `order`.
fn by_levels(order: &[u32], graph: &Index, meter: &Meter) -> Result<Order, Error> {
    let (mut levels, mut is_passed, mut sizes) = (vec![0u32; order.len()], vec![false; order.len()], Vec::new());
    for (nth, &node) in order.iter().enumerate() {
        if nth.is_multiple_of(STRETCH) {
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
    let (mut next, mut slots) = (sizes, vec![0; order.len()]);
    counts_to_starts(&mut next);
    for &node in order {
        let at = &mut next[levels[node as usize] as usize];
        slots[*at as usize] = node;
        *at += 1;
    }
    Order::new(slots, next, meter)
}
