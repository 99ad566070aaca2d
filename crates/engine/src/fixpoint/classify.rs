//! Step 1 of the counting methods of Saccà and Zaniolo: which nodes of the magic graph are counted, and at which
//! distances from the source.

use crate::meter::Meter;
use crate::storage::index::Index;
use crate::storage::keys::{ABSENT, Keys};
use crate::storage::relation::Relation;
use crate::storage::rows::Rows;

use crate::values::{Kind, Store};
use crate::{Error, ErrorKind};
use datalog_ir::program::{self, Method};

/// Which nodes go into the counting set. The others go into the restricted magic set.
#[derive(Clone, Copy, PartialEq)]
enum Classes {
    /// All; a cycle is an error.
    Counting,
    /// All if each has one distance, and otherwise none.
    Basic,
    /// Those that are nearer than every node with several distances.
    Single,
    /// Those with one distance.
    Multiple,
    /// Those with finitely many distances.
    Recurring,
    /// As `Recurring` while the distances are few, and otherwise as `Multiple`.
    Auto,
}

/// How many distances a node may have on average before `Auto` gives up counting them.
const DISTANCES_PER_NODE: usize = 8;

/// The magic graph. Node 0 is the source, and reaches all others.
struct Graph {
    nodes: Keys,
    arcs: Index,
}

/// For each node, its distances if it is counted, and none if it is not.
type Distances = Vec<Vec<u32>>;

/// Fills `counting` with (distance, node) and `magic` with the nodes that are not counted.
///
/// A node is a tuple of the `kinds` given. `source` holds at most one, and `arcs` pairs of them. If nothing is counted,
/// `counting` gets the source at distance 0 where `integrated` asks for it.
pub fn classify(
    method: Method,
    [source, arcs]: [&Relation; 2],
    [counting, magic]: [&mut Relation; 2],
    (kinds, store): (&[Kind], &Store),
    meter: &mut Meter,
) -> Result<(), Error> {
    let (classes, integrated) = match method {
        Method::MagicCounting { classes: program::Classes::Basic, integrated } => (Classes::Basic, integrated),
        Method::MagicCounting { classes: program::Classes::Single, integrated } => (Classes::Single, integrated),
        Method::MagicCounting { classes: program::Classes::Multiple, integrated } => (Classes::Multiple, integrated),
        Method::MagicCounting { classes: program::Classes::Recurring, integrated } => (Classes::Recurring, integrated),
        Method::Counting => (Classes::Counting, false),
        _ => (Classes::Auto, true),
    };
    let Some(graph) = Graph::new(&source.rows(), &arcs.list(meter)?, meter)? else { return Ok(()) };
    let node = |node_number: u32| graph.nodes.key(node_number, kinds.len());
    let distances = match classes {
        Classes::Basic | Classes::Single | Classes::Multiple => graph.single_distances(classes),
        Classes::Counting | Classes::Recurring | Classes::Auto => {
            let order = graph.acyclic_order();
            if classes == Classes::Counting && order.len() < graph.nodes.len() {
                let show = |node_number| store.show_row(kinds, node(node_number));
                return Err(cycle_error(graph.cycle(&order).into_iter().map(show).collect()));
            }
            let budget = if classes == Classes::Auto { DISTANCES_PER_NODE * graph.nodes.len() } else { usize::MAX };
            graph.all_distances(&order, budget, meter)?.unwrap_or_else(|| {
                meter.set_method("magic_counting(multiple, integrated)");
                graph.single_distances(Classes::Multiple)
            })
        }
    };
    let mut row = Vec::new();
    for (node_number, distances) in (0..).zip(&distances) {
        let forced: &[u32] = if node_number == 0 && integrated && distances.is_empty() { &[0] } else { &[] };
        for &distance in distances.iter().chain(forced) {
            row.splice(.., [distance].into_iter().chain(node(node_number).iter().copied()));
            counting.insert_row(&mut row, meter)?;
        }
        if distances.is_empty() {
            row.splice(.., node(node_number).iter().copied());
            magic.insert_row(&mut row, meter)?;
        }
    }
    Ok(())
}

#[inline]
fn cycle_error(mut cycle: Vec<String>) -> Error {
    if cycle.len() > 12 {
        cycle.splice(10..cycle.len() - 1, ["…".to_string()]);
    }
    let message = format!(
        "the `counting` method cannot end on cyclic data, and this query meets the cycle {}\n  \
         help: `using auto` and the `magic_counting` methods work on cycles too",
        cycle.join(" -> ")
    );
    Error::new(ErrorKind::CyclicData, message)
}

impl Graph {
    #[inline]
    fn new(source: &Rows, arcs: &Rows, meter: &mut Meter) -> Result<Option<Graph>, Error> {
        if source.is_empty() {
            return Ok(None);
        }
        let mut nodes = Keys::default();
        let mut row = Vec::new();
        source.read(0, &mut row);
        nodes.slot(&row);
        let mut ends = vec![Vec::new(), Vec::new()];
        for arc in 0..arcs.len() {
            meter.work(1)?;
            arcs.read(arc, &mut row);
            ends.iter_mut().zip(row.chunks(source.arity())).for_each(|(column, end)| column.push(nodes.slot(end)));
        }
        Ok(Some(Graph { arcs: Index::new(&Rows::from_columns(ends), &[0], Some(nodes.len()), &[1], meter)?, nodes }))
    }

    #[inline]
    fn successors(&self, node: u32) -> impl Iterator<Item = usize> + '_ {
        self.arcs.columns::<1>(node)[0].iter().map(|&next| next as usize)
    }

    /// The basic, single and multiple methods. A node is flagged if an arc reaches it later than its first level.
    #[inline]
    fn single_distances(&self, classes: Classes) -> Distances {
        let mut level = vec![ABSENT; self.nodes.len()];
        let mut flagged = vec![false; self.nodes.len()];
        let mut queue = vec![0];
        let mut at = 0;
        level[0] = 0;
        while let Some(&node) = queue.get(at) {
            let next_level = level[node as usize] + 1;
            for next in self.successors(node) {
                if level[next] == ABSENT {
                    level[next] = next_level;
                    queue.push(next as u32);
                }
                flagged[next] |= level[next] != next_level;
            }
            at += 1;
        }
        queue.retain(|&node| flagged[node as usize]);
        let counted_below = match (classes, queue.first()) {
            (Classes::Basic, Some(_)) => 0,
            (Classes::Single, Some(&nearest)) => level[nearest as usize],
            _ => ABSENT,
        };
        while let Some(node) = queue.pop() {
            let unflagged = self.successors(node).filter(|&next| !std::mem::replace(&mut flagged[next], true));
            queue.extend(unflagged.map(|next| next as u32));
        }
        let distances =
            |(level, flagged): (u32, bool)| if level < counted_below && !flagged { vec![level] } else { vec![] };
        level.into_iter().zip(flagged).map(distances).collect()
    }

    /// The nodes that are not recurring, each after its predecessors.
    ///
    /// They are the trivial strong components that no other kind reaches, so peeling those off finds them in linear
    /// time.
    #[inline]
    fn acyclic_order(&self) -> Vec<u32> {
        let mut waiting = vec![0u32; self.nodes.len()];
        (0..self.nodes.len() as u32).flat_map(|node| self.successors(node)).for_each(|next| waiting[next] += 1);
        let mut order = if waiting[0] == 0 { vec![0] } else { vec![] };
        let mut at = 0;
        while let Some(&node) = order.get(at) {
            for next in self.successors(node) {
                waiting[next] -= 1;
                order.extend((waiting[next] == 0).then_some(next as u32));
            }
            at += 1;
        }
        order
    }

    /// Every distance of each node in `order`, unless there are more than `budget`.
    #[inline]
    fn all_distances(&self, order: &[u32], budget: usize, meter: &mut Meter) -> Result<Option<Distances>, Error> {
        let mut counted = vec![false; self.nodes.len()];
        order.iter().for_each(|&node| counted[node as usize] = true);
        let mut distances = vec![Vec::new(); self.nodes.len()];
        let mut level = Vec::from_iter(order.first().copied());
        let mut distance = 0;
        let mut total = 0;
        while !level.is_empty() {
            total += level.len();
            if total > budget {
                return Ok(None);
            }
            meter.afford(total * size_of::<u32>())?;
            meter.work(level.len())?;
            level.iter().for_each(|&node| distances[node as usize].push(distance));
            let next = level.iter().flat_map(|&node| self.successors(node)).filter(|&next| counted[next]);
            level = next.map(|next| next as u32).collect();
            level.sort_unstable();
            level.dedup();
            distance += 1;
        }
        Ok(Some(distances))
    }

    /// A cycle among the nodes outside `acyclic`, with its first node repeated at the end.
    #[inline]
    fn cycle(&self, acyclic: &[u32]) -> Vec<u32> {
        let mut recurring = vec![true; self.nodes.len()];
        acyclic.iter().for_each(|&node| recurring[node as usize] = false);
        // Each recurring node has a recurring predecessor, so a walk back along them ends up going round a cycle.
        let mut predecessor = vec![ABSENT; self.nodes.len()];
        let mut start = 0;
        for node in (0..self.nodes.len() as u32).filter(|&node| recurring[node as usize]) {
            self.successors(node).for_each(|next| predecessor[next] = node);
            start = node;
        }
        while std::mem::take(&mut recurring[start as usize]) {
            start = predecessor[start as usize];
        }
        let mut cycle = vec![start, predecessor[start as usize]];
        while let Some(&last) = cycle.last().filter(|&&last| last != start) {
            cycle.push(predecessor[last as usize]);
        }
        cycle.reverse();
        cycle
    }
}
