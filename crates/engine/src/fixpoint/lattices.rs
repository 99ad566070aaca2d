//! The order in which the keys of a lattice are visited, so that few of them are visited twice.
//!
//! The best value goes first, as in Dijkstra's algorithm. That is no help if values improve along the way, as for a longest
//! path. Then keys keep coming back, and if the data have no cycle the order changes to that in which values flow.

use super::Evaluation;
use super::reverse_postorder::reverse_postorder_of;
use super::worklist::Worklist;
use crate::storage::keys::Keys;
use crate::storage::relation::Relation;
use crate::threads::Threads;
use crate::{Error, Meter, Rows, Scratch};
use datalog_ir::plan::{Best, KeyGraph, LatticeOrder, MapId};
use datalog_ir::program::Direction;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// So many visits take less time than ordering the graph.
const FEW_VISITS: usize = 1 << 12;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Rank<'r> {
    Least(&'r [u8]),
    Most(Reverse<&'r [u8]>),
    Position(u32),
}

#[derive(Default)]
pub(super) struct Visits<'r> {
    ranked: Option<Box<Ranked<'r>>>,
    has_tried_graph: bool,
}

/// The keys that wait, where the relation cannot rank them by itself.
struct Ranked<'r> {
    waiting: Passes<'r>,
    /// The nodes of the graph, and the position of each.
    positions: Option<(Keys, Vec<u32>)>,
}

/// What [`BestFirst`](super::best_first::BestFirst) is for numbers.
#[derive(Default)]
struct Passes<'r> {
    now: BinaryHeap<Reverse<(Rank<'r>, u32)>>,
    later: Vec<Reverse<(Rank<'r>, u32)>>,
    at: Option<Rank<'r>>,
}

impl<'r> Passes<'r> {
    fn push(&mut self, slot: u32, rank: Rank<'r>) {
        let entry = Reverse((rank, slot));
        if self.at.is_some_and(|at| rank >= at) { self.now.push(entry) } else { self.later.push(entry) }
    }

    fn pop(&mut self) -> Option<u32> {
        if self.now.is_empty() {
            self.now.extend(self.later.drain(..));
        }
        let Reverse((rank, slot)) = self.now.pop()?;
        self.at = Some(rank);
        Some(slot)
    }
}

impl<'r> Evaluation<'r> {
    pub(super) fn track_lattice(&mut self, map: MapId, order: &LatticeOrder) -> Visits<'r> {
        let mut visits = Visits::default();
        match order.best {
            Best::Earliest => {}
            Best::Number => self.maps[map.0].best_first(&order.carried),
            Best::Text(..) => {
                self.maps[map.0].worklist = Worklist::Improved(Vec::new());
                visits.ranked = Some(Box::new(Ranked { waiting: Passes::default(), positions: None }));
            }
        }
        visits
    }

    /// Takes the next key that has a new value, and moves that into `new`.
    #[inline]
    pub(super) fn pop_lattice(
        &mut self,
        map: MapId,
        order: &LatticeOrder,
        visits: &mut Visits<'r>,
        new: &mut Scratch,
        meter: &mut Meter,
    ) -> Result<Option<u32>, Error> {
        let lattice = &self.maps[map.0];
        let keys = lattice.len() as u64;
        if let Some(graph) = &order.graph
            && !visits.has_tried_graph
            && lattice.popped > keys + keys / 4 + meter.threads().threshold(FEW_VISITS) as u64
        {
            self.follow_graph(map, graph, visits, meter)?;
        }
        Ok(match &mut visits.ranked {
            Some(ranked) => self.pop_ranked(map, order, ranked, new),
            None => self.maps[map.0].pop_best(new),
        })
    }

    fn pop_ranked(
        &mut self,
        map: MapId,
        order: &LatticeOrder,
        ranked: &mut Ranked<'r>,
        new: &mut Scratch,
    ) -> Option<u32> {
        while let Some(slot) = self.maps[map.0].worklist.pop() {
            let rank = self.rank(&self.maps[map.0], slot, order, ranked);
            ranked.waiting.push(slot, rank);
        }
        loop {
            let slot = ranked.waiting.pop()?;
            self.maps[map.0].take_delta(slot, new);
            if !new.set().is_empty() {
                return Some(slot);
            }
        }
    }

    fn rank(&self, lattice: &Relation, slot: u32, order: &LatticeOrder, ranked: &Ranked) -> Rank<'r> {
        if let (Some((nodes, positions)), Some(graph)) = (&ranked.positions, &order.graph) {
            let node = if lattice.layout.is_hashed() { lattice.key_of(slot)[graph.place] } else { slot };
            return Rank::Position(positions.get(nodes.find_any(&[node]) as usize).copied().unwrap_or(0));
        }
        let Best::Text(direction, domain) = order.best else { unreachable!("only text is ranked before the graph") };
        let id = lattice.value(slot).expect("it has just got one");
        let text =
            self.finished.store.text_bytes(domain.map_or(id, |domain| self.finished.domains[domain.0].domain.code(id)));
        if direction == Direction::Least { Rank::Least(text) } else { Rank::Most(Reverse(text)) }
    }

    #[cold]
    fn follow_graph(
        &mut self,
        map: MapId,
        graph: &KeyGraph,
        visits: &mut Visits<'r>,
        meter: &mut Meter,
    ) -> Result<(), Error> {
        visits.has_tried_graph = true;
        let mut nodes = Keys::default();
        let mut ends = [Vec::new(), Vec::new()];
        for &(relation, from, to) in &graph.arcs {
            let rows = self.rows(relation, meter)?;
            meter.afford_rows(rows.len(), 8)?;
            for (numbers, column) in ends.iter_mut().zip([from, to]) {
                let values = rows.column(column);
                meter.in_stretches(values.len(), |range| {
                    numbers.extend(values[range].iter().map(|&value| nodes.slot_any(&[value])))
                })?;
            }
        }
        let arcs = Rows::from_columns(ends.into());
        let order = reverse_postorder_of(nodes.len(), &[(&arcs, 0, 1)], Threads::ONE, meter)?;
        let mut positions = vec![0; nodes.len()];
        order.nodes.iter().zip(0..).for_each(|(&node, position)| positions[node as usize] = position);
        let goes_back = |(&from, &to): (&u32, &u32)| positions[to as usize] < positions[from as usize];
        if arcs.column(0).iter().zip(arcs.column(1)).any(goes_back) {
            return Ok(());
        }

        let lattice = &mut self.maps[map.0];
        let mut waiting = Vec::from_iter(std::iter::from_fn(|| lattice.worklist.pop()));
        if let Some(mut earlier) = visits.ranked.take() {
            waiting.extend(std::iter::from_fn(|| earlier.waiting.pop()));
        }
        lattice.worklist = Worklist::Improved(waiting);
        visits.ranked = Some(Box::new(Ranked { waiting: Passes::default(), positions: Some((nodes, positions)) }));
        Ok(())
    }
}
