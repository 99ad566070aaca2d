//! The order in which values flow along the arcs of a graph.

use super::index::Index;
use super::rows::Rows;

/// The reverse postorder of the ids below `nodes`: but for cycles, a node comes before all that it reaches.
///
/// Each of `arcs` is some rows, with the column that an arc leaves and the column that it enters.
pub fn flow_order(nodes: usize, arcs: &[(&Rows, usize, usize)]) -> Vec<u32> {
    let ends = match arcs {
        [(rows, from, to)] => rows.project(&[*from, *to]),
        _ => {
            let tails = arcs.iter().flat_map(|(rows, from, _)| rows.column(*from)).copied().collect();
            let heads = arcs.iter().flat_map(|(rows, _, to)| rows.column(*to)).copied().collect();
            Rows::from_columns(vec![tails, heads])
        }
    };
    let graph = Index::new(&ends, &[0], Some(nodes), &[1]);
    let successors = |node: u32| graph.columns::<1>(node)[0].iter();
    let (mut seen, mut order, mut stack) = (vec![false; nodes], Vec::with_capacity(nodes), Vec::new());
    for root in (0..nodes as u32).rev() {
        if std::mem::replace(&mut seen[root as usize], true) {
            continue;
        }
        let (mut node, mut rest) = (root, successors(root));
        loop {
            if let Some(&next) = rest.find(|&&next| !std::mem::replace(&mut seen[next as usize], true)) {
                stack.push((node, rest));
                (node, rest) = (next, successors(next));
            } else {
                order.push(node);
                let Some(parent) = stack.pop() else { break };
                (node, rest) = parent;
            }
        }
    }
    order.reverse();
    order
}
