//! Semi-naive evaluation by worklists: each new tuple is passed on until there is none, and then one turn is taken.

use super::Evaluation;
use super::call::Given;
use super::dispatch::{Calls, Dispatch};
use super::gates::Gates;
use super::lattices::Visits;
use super::pending::Pending;
use super::reverse_postorder::{FEW_NODES, reverse_postorder_of};
#[cfg(feature = "threads")]
use super::sharing::Sharer;
use crate::models::explorer::Explorer;
use crate::threads::Threads;
use crate::{Error, Meter, Scratch};
use datalog_ir::plan::{
    Delta, DomainId, Growing, KeyOrder, MapId, RoutineId, Sharing, Stored, Stratum, Sweep, Turn, Worklist,
};
use std::borrow::Cow;

/// A sweep starts once its relation has one tuple for so many nodes and arcs.
const GRAPH_FOR_EACH_TUPLE: usize = 32;

/// The work of visiting a key and calling so many rules on it. A rule that finds nothing reports no work itself.
fn work_of_calls(rules: usize) -> usize {
    1 + rules / 4
}

/// A relation whose new tuples rules wait for.
pub(super) struct Tracked<'r> {
    pub delta: &'r Delta,
    /// Those of its rules that no gate holds back.
    pub rules: Cow<'r, [RoutineId]>,
    pub gates: Gates<'r>,
    pub dispatch: Dispatch,
    calls: Calls,
    /// The domain of its sets.
    universe: Option<DomainId>,
    visits: Visits<'r>,
    /// While it has a sweep that has not started, the number of tuples that make that worth while.
    sweep_due: Option<usize>,
    #[cfg(feature = "threads")]
    pub sharer: Sharer,
}

impl<'r> Evaluation<'r> {
    pub(super) fn worklist(
        &mut self,
        worklist: &'r Worklist,
        stratum: &Stratum,
        meter: &mut Meter,
    ) -> Result<(), Error> {
        let mut tracked = Vec::from_iter(worklist.deltas.iter().map(|delta| self.track(delta, meter)));
        #[cfg(feature = "replan")]
        self.revisions.enter(worklist, meter);
        let chooses = worklist.turns.iter().any(|turn| matches!(turn, Turn::Choose { .. }));
        let mut explorer = (chooses && self.trail.is_some())
            .then(|| Box::new(Explorer::new(stratum.member, worklist, &mut self.queues)));
        let has_gates = worklist.gates.is_some();
        if has_gates {
            tracked.iter_mut().try_for_each(|tracked| self.shut_gates(tracked, &stratum.builds, meter))?;
        }
        for (number, &routine) in worklist.initial.iter().enumerate() {
            if worklist.gates.as_ref().map_or(Ok(true), |gates| self.admit(&gates[number], &stratum.builds, meter))? {
                self.run_rule(routine, None, meter)?;
            }
        }
        #[cfg(feature = "replan")]
        self.drop_unused_indexes(meter);
        if tracked.is_empty() && worklist.turns.is_empty() {
            return Ok(());
        }
        tracked.iter_mut().try_for_each(|tracked| self.sweep_and_share_if_due(tracked, meter))?;

        // Where the first proof can stop the recursion, no delta may keep the others waiting.
        let is_in_step = !worklist.stops.is_empty();
        let mut pending = Pending::new(tracked.len());
        pending.extend((0..tracked.len()).filter(|&number| !worklist.deltas[number].waits));
        let mut row = Vec::new();
        while !self.has_reached(&worklist.stops) {
            let mut next = 0;
            while let Some(number) = pending.first_from(next) {
                if has_gates {
                    self.open_gates(&mut tracked, number, &stratum.builds, meter)?;
                }
                let has_worked = self.drain(&mut tracked[number], is_in_step, &mut row, meter)?;
                if has_gates {
                    self.note_drained(&mut tracked[number]);
                }
                if has_worked {
                    pending.extend(worklist.deltas[number].feeds.iter().copied());
                }
                if !(has_worked && is_in_step) {
                    pending.remove(number);
                }
                next = number + 1;
            }
            if !pending.is_empty() {
                continue;
            }
            if let Some(explorer) = &mut explorer {
                if self.explore(explorer, &mut pending, &mut row, meter)? {
                    continue;
                }
                break;
            }
            if let Some(greedy) = worklist.greedy.as_ref().filter(|_| !meter.is_profiling()) {
                self.run_greedy(greedy, worklist, meter)?;
                break;
            }
            if !self.take_turn(&worklist.turns, &mut tracked, &mut pending, &mut row, meter)? {
                break;
            }
        }

        tracked.iter().for_each(|tracked| meter.release(tracked.dispatch.bytes()));
        #[cfg(feature = "replan")]
        self.drop_revised_indexes(meter);
        for relation in &stratum.relations {
            match *relation {
                Stored::Map(map) => self.maps[map.0].settle(),
                Stored::Log(log) => self.logs[log.0].settle(),
                Stored::Source(_) => {}
            }
        }
        #[cfg(feature = "threads")]
        worklist.deltas.iter().try_for_each(|delta| self.join_stripes(delta, meter))?;
        Ok(())
    }

    fn track(&mut self, delta: &'r Delta, meter: &Meter) -> Tracked<'r> {
        let mut visits = Visits::default();
        let universe = match &delta.of {
            Growing::Map(map, order) => {
                self.maps[map.0].track();
                if let KeyOrder::Lattice(order) = order {
                    visits = self.track_lattice(*map, order);
                }
                self.plan.maps[map.0].universe
            }
            Growing::Equivalence(map) => {
                self.maps[map.0].track_roots();
                self.plan.maps[map.0].universe
            }
            Growing::Log(_) => None,
        };
        Tracked {
            delta,
            rules: Cow::Borrowed(&delta.rules),
            gates: Gates::default(),
            dispatch: self.start_dispatch(delta, meter),
            calls: Calls::default(),
            visits,
            sweep_due: self.sweep_due(delta, meter),
            universe,
            #[cfg(feature = "threads")]
            sharer: Sharer::Alone,
        }
    }

    /// Runs a rule on some new tuples, or without any on finished relations.
    #[inline(always)]
    fn run_rule(&mut self, routine: RoutineId, new: Option<&Given>, meter: &mut Meter) -> Result<(), Error> {
        #[cfg(feature = "replan")]
        if let Some(variant) = self.routine(routine).variant {
            return self.run_watched(variant, routine, new, meter);
        }
        match new {
            Some(new) => self.run(routine, new, meter),
            None => self.run_initial(routine, meter),
        }
    }

    pub(super) fn run_initial(&mut self, routine: RoutineId, meter: &mut Meter) -> Result<(), Error> {
        #[cfg(feature = "threads")]
        if self.routine(routine).is_shared && meter.threads().count() > 1 {
            return self.run_in_parts(routine, meter);
        }
        self.run_all(&[routine], &Given::nothing(), meter)
    }

    /// Adds new tuples to the growing indexes of their relation.
    #[inline(always)]
    pub(super) fn update_indexes(&mut self, delta: &Delta, new: &Given, meter: &mut Meter) -> Result<(), Error> {
        #[cfg(feature = "replan")]
        if self.has_revised_indexes() {
            return self.update_revised_indexes(delta, new, meter);
        }
        for &update in &delta.updates {
            if *self.is_built(self.updated_by(update)) {
                self.run_all(&[update], new, meter)?;
            }
        }
        Ok(())
    }

    /// Ordering takes time for the whole graph, which a recursion that stays in one corner of it would never win back.
    fn sweep_due(&self, delta: &Delta, meter: &Meter) -> Option<usize> {
        let Growing::Map(_, KeyOrder::Sweep(sweep)) = &delta.of else { return None };
        let nodes = self.finished.size(Some(sweep.nodes)).filter(|&nodes| nodes >= FEW_NODES)?;
        let arcs = sweep.arcs.iter().map(|arcs| self.len(arcs.0)).sum::<usize>();
        Some(meter.threads().threshold((nodes + arcs) / GRAPH_FOR_EACH_TUPLE))
    }

    /// Starts the sweep, if there is one, and then lets threads share the delta, whose batches follow that order.
    #[inline(never)]
    fn sweep_and_share_if_due(&mut self, tracked: &mut Tracked<'r>, meter: &mut Meter) -> Result<(), Error> {
        let delta = tracked.delta;
        if let (Growing::Map(map, KeyOrder::Sweep(sweep)), Some(due)) = (&delta.of, tracked.sweep_due) {
            if self.maps[map.0].len() < due {
                return Ok(());
            }
            tracked.sweep_due = None;
            self.start_sweep(*map, sweep, matches!(delta.sharing, Sharing::Batches), meter)?;
        }
        #[cfg(feature = "threads")]
        {
            tracked.sharer = self.sharer(delta, meter);
        }
        Ok(())
    }

    fn start_sweep(&mut self, map: MapId, sweep: &Sweep, is_shared: bool, meter: &mut Meter) -> Result<(), Error> {
        let nodes = self.finished.size(Some(sweep.nodes)).expect("only numbered columns are swept");
        meter.enter(self.site(sweep.site));
        let rows = sweep.arcs.iter().map(|arcs| self.rows(arcs.0, meter)).collect::<Result<Vec<_>, _>>()?;
        let arcs = Vec::from_iter(rows.iter().zip(&sweep.arcs).map(|(rows, &(_, from, to))| (&**rows, from, to)));
        let order = reverse_postorder_of(nodes, &arcs, if is_shared { meter.threads() } else { Threads::ONE }, meter)?;
        self.maps[map.0].sweep(order, sweep.place);
        Ok(())
    }

    /// Passes on the new tuples of a relation, or `only_once` those of one key. Says whether there were any.
    #[inline]
    pub(super) fn drain(
        &mut self,
        tracked: &mut Tracked<'r>,
        only_once: bool,
        row: &mut Vec<u32>,
        meter: &mut Meter,
    ) -> Result<bool, Error> {
        // A scratch set is as wide as its domain, so all deltas of one domain take turns with one.
        let place = tracked.universe.map_or(0, |domain| domain.0 + 1);
        if place >= self.delta_scratches.len() {
            self.delta_scratches.resize_with(place + 1, || None);
        }
        let fresh = || Box::new(Scratch::new(self.finished.size(tracked.universe)));
        let mut new = self.delta_scratches[place].take().unwrap_or_else(fresh);
        let has_worked = self.drain_through(&mut new, tracked, only_once, row, meter);
        self.delta_scratches[place] = Some(new);
        has_worked
    }

    /// The same, with room for the `new` values of the key that is being visited.
    #[inline]
    fn drain_through(
        &mut self,
        new: &mut Scratch,
        tracked: &mut Tracked<'r>,
        only_once: bool,
        row: &mut Vec<u32>,
        meter: &mut Meter,
    ) -> Result<bool, Error> {
        let delta = tracked.delta;
        let mut has_worked = false;
        loop {
            if tracked.sweep_due.is_some() {
                self.sweep_and_share_if_due(tracked, meter)?;
            }
            #[cfg(feature = "threads")]
            if !matches!(tracked.sharer, Sharer::Alone) {
                has_worked |= self.share(tracked, new, meter)?;
            }
            let given = match delta.of {
                Growing::Map(map, KeyOrder::Lattice(ref order)) => self
                    .pop_lattice(map, order, &mut tracked.visits, new, meter)?
                    .map(|slot| Given::delta(slot, new.set())),
                Growing::Map(map, _) => self.maps[map.0].pop(new).map(|slot| Given::delta(slot, new.set())),
                Growing::Equivalence(map) => self.maps[map.0].pop_moved(new).map(|slot| Given::delta(slot, new.set())),
                Growing::Log(log) => self.logs[log.0].pop(row).then(|| Given::row(row)),
            };
            let Some(given) = &given else { return Ok(has_worked) };
            self.update_indexes(delta, given, meter)?;
            if matches!(tracked.dispatch, Dispatch::ToAll) {
                meter.work(work_of_calls(tracked.rules.len()))?;
                for &routine in tracked.rules.iter() {
                    self.run_rule(routine, Some(given), meter)?;
                }
            } else {
                self.run_triggered(tracked, given, meter)?;
            }
            if only_once {
                return Ok(true);
            }
            has_worked = true;
        }
    }

    #[inline(never)]
    fn run_triggered(&mut self, tracked: &mut Tracked, new: &Given, meter: &mut Meter) -> Result<(), Error> {
        let Tracked { delta, rules, dispatch, calls, .. } = tracked;
        let Growing::Map(map, _) = delta.of else { unreachable!("only maps have triggers") };
        self.prepare_dispatch(dispatch, (delta, rules), new.set.words().len(), meter)?;
        dispatch.select(&self.maps[map.0], new, rules.len(), calls);
        meter.work(work_of_calls(calls.len()))?;
        for (place, set) in calls.each(new.set) {
            self.run_rule(rules[place], Some(&Given { set, ..*new }), meter)?;
        }
        Ok(())
    }
}
