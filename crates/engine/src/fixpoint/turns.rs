//! What a stratum does once nothing is left to derive: it makes a choice, lets rules see the tuples that have waited,
//! or goes over the keys of an `acyclic` recursion.

use super::Evaluation;
use super::call::{Call, Given, Local, Reads, Target};
use super::deltas::Tracked;
use crate::choice::queue::Least;
use crate::models::explorer::{Context, Explorer};
use crate::{Error, Meter};
use datalog_ir::Site;
use datalog_ir::plan::{self, Choice, Demand, Greedy, LookAhead, QueueId, RoutineId, RowIndex, Turn, Worklist};

impl<'r> Evaluation<'r> {
    /// Makes all choices of a stratum that is one greedy loop. It gives what [`Evaluation::take_turn`] and the worklist
    /// would, without their work for each row.
    #[inline(never)]
    pub(super) fn run_greedy(&mut self, greedy: &Greedy, worklist: &Worklist, meter: &mut Meter) -> Result<(), Error> {
        let Turn::Choose { rivals, demand } = &worklist.turns[0] else { unreachable!("a greedy loop has one choice") };
        let queues = &rivals[0].queues[..];
        if greedy.is_spanning {
            return self.run_spanning(greedy, queues[0], meter);
        }
        let rules = worklist.deltas.first().map_or(&[][..], |delta| &delta.rules);
        let offering = rules.iter().find_map(|&rule| self.offering(rule));
        let others =
            Vec::from_iter(rules.iter().copied().filter(|&rule| offering.is_none_or(|offering| offering.0 != rule)));
        let mut candidate = Vec::new();
        let mut picked = vec![0; greedy.columns.len()];
        let is_in_order = greedy.columns.iter().copied().eq(0..picked.len());
        while self.is_wanted(*demand) && !self.has_reached(&worklist.stops) {
            // Nothing else can make offers, so it does no harm if an earlier factor has been chosen from in vain.
            if !self.take_from_each(queues, &mut candidate, meter)? {
                return Ok(());
            }
            meter.work(1)?;
            let row = if is_in_order {
                &candidate[..picked.len()]
            } else {
                picked.iter_mut().zip(&greedy.columns).for_each(|(place, &column)| *place = candidate[column]);
                &picked[..]
            };
            if let Some(ahead) = &greedy.look_ahead {
                self.look_ahead(ahead, row, queues[0]);
            }
            if !self.logs[greedy.log.0].append_seen(row, greedy.is_read, meter)? {
                continue;
            }
            let given = &Given::row(row);
            if let Some((rule, queue, site)) = offering {
                let reads =
                    Reads { before: &self.maps, logs: &self.logs, lookups: &self.lookups, ..Reads::of(&self.finished) };
                let local = Some(Local { caches: &mut self.caches, host: self.host });
                let target = Target::Queue(&mut self.queues[queue.0]);
                let call = &mut Call { reads, target, scratches: &mut self.scratches, local, given, site };
                self.finished.program.execute(rule, call, meter)?;
            }
            if !others.is_empty() {
                self.run_all(&others, given, meter)?;
            }
        }
        Ok(())
    }

    /// The same where the queue can do the work of the only rule, so that the loop is a sort and a union-find.
    fn run_spanning(&mut self, greedy: &Greedy, queue: QueueId, meter: &mut Meter) -> Result<(), Error> {
        let width = self.queues[queue.0].admission.planned.columns.len();
        let log = &mut self.logs[greedy.log.0];
        let mut chosen = Vec::new();
        loop {
            chosen.clear();
            self.queues[queue.0].take_spanning(&mut self.maps, &mut chosen, meter)?;
            if chosen.is_empty() {
                return Ok(());
            }
            // The ends of each seed are in one class already, so no seed is chosen.
            log.append_unseeded(&chosen, width, &greedy.columns, greedy.is_read, meter)?;
        }
    }

    /// Starts loading what the `chosen` row leads to, and the rows of the candidate that is likely to go next.
    #[inline(always)]
    fn look_ahead(&mut self, ahead: &LookAhead, chosen: &[u32], queue: QueueId) {
        let Some(upcoming) = self.queues[queue.0].upcoming(ahead.in_candidate) else { return };
        match ahead.index {
            RowIndex::Compressed(index) => self.finished.indexes[index.0].prefetch_columns(upcoming),
            RowIndex::Kept(index) => {
                let kept = &self.finished.kept_indexes;
                kept[index.0].prefetch_key(upcoming);
                for &(onward, column) in &ahead.onward {
                    for row in kept[index.0].direct_cells(chosen[ahead.in_log]).chunks(ahead.width).take(16) {
                        kept[onward.0].prefetch_key(row[column]);
                        kept[index.0].prefetch_slot(row[column]);
                    }
                }
            }
            RowIndex::Growing(_) => {}
        }
    }

    /// What [`Evaluation::run`] would look up for each call of a routine, if that only makes offers.
    fn offering(&self, rule: RoutineId) -> Option<(RoutineId, QueueId, &'r Site)> {
        let routine = self.routine(rule);
        let plan::Target::Queue(queue) = routine.writes else { return None };
        routine.slot_lookups.is_empty().then_some((rule, queue, self.site(routine.site)))
    }

    /// Says whether there was a turn to take.
    pub(super) fn take_turn(
        &mut self,
        turns: &'r [Turn],
        tracked: &mut [Tracked<'r>],
        row: &mut Vec<u32>,
        meter: &mut Meter,
    ) -> Result<bool, Error> {
        for turn in turns {
            let is_taken = match turn {
                Turn::Choose { rivals, demand } => self.is_wanted(*demand) && self.choose(rivals, row, meter)?,
                Turn::Release(delta) => self.drain(&mut tracked[*delta], false, row, meter)?,
                // It leaves nothing to derive.
                Turn::KeyByKey { members, memos } => self.key_by_key(members, memos, tracked, meter).map(|()| false)?,
            };
            if is_taken {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Makes one choice in a search for models, and says whether there was one to make.
    pub(super) fn explore(
        &mut self,
        explorer: &mut Explorer<'r>,
        row: &mut Vec<u32>,
        meter: &mut Meter,
    ) -> Result<bool, Error> {
        let (trail, state) = self.trail.as_mut().expect("only a search has an explorer");
        let context = &mut Context { trail, state, queues: &mut self.queues, maps: &self.maps };
        let Some(choice) = explorer.choose(context, row, meter)? else { return Ok(false) };
        self.run(choice.commit, &Given::row(row), meter).map(|()| true)
    }

    #[inline(always)]
    fn is_wanted(&self, demand: Option<Demand>) -> bool {
        demand.is_none_or(|Demand { asked, found }| self.len(found) < self.len(asked))
    }

    /// Makes one choice, and says whether there was one to make.
    fn choose(&mut self, rivals: &[Choice], row: &mut Vec<u32>, meter: &mut Meter) -> Result<bool, Error> {
        let winner = match rivals {
            [only] => Some(only),
            _ => self.cheapest(rivals, meter)?,
        };
        let Some(choice) = winner else { return Ok(false) };
        if !self.take_least(choice, row, meter)? {
            return Ok(false);
        }
        self.run(choice.commit, &Given::row(row), meter).map(|()| true)
    }

    /// Chooses the least candidate of each factor, and makes `row` of them, unless a factor has none.
    fn take_least(&mut self, choice: &Choice, row: &mut Vec<u32>, meter: &mut Meter) -> Result<bool, Error> {
        if meter.is_profiling() {
            meter.enter(self.site(self.routine(choice.commit).site));
        }
        if choice.queues.len() > 1 && !self.have_candidates(&choice.queues, meter)? {
            return Ok(false);
        }
        self.take_from_each(&choice.queues, row, meter)
    }

    /// The same, but it chooses from each factor in turn until one has no candidate.
    #[inline(always)]
    fn take_from_each(&mut self, queues: &[QueueId], row: &mut Vec<u32>, meter: &mut Meter) -> Result<bool, Error> {
        row.clear();
        for queue in queues {
            if !self.queues[queue.0].take(&self.maps, row, meter)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn have_candidates(&mut self, queues: &[QueueId], meter: &mut Meter) -> Result<bool, Error> {
        for queue in queues {
            if self.queues[queue.0].least(&self.maps, meter)?.is_none() {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Of rivals that tie, the first wins.
    fn cheapest<'a>(&mut self, rivals: &'a [Choice], meter: &mut Meter) -> Result<Option<&'a Choice>, Error> {
        let mut best: Option<(Least, &Choice)> = None;
        for choice in rivals {
            let Some((queue, least)) = self.best_offer(choice, meter)? else { continue };
            if best.is_none_or(|(best, _)| self.queues[queue.0].is_before(least, best)) {
                best = Some((least, choice));
            }
        }
        Ok(best.map(|(_, choice)| choice))
    }

    /// The factor that has a choice's cost, with its least candidate, if every factor has one.
    fn best_offer(&mut self, choice: &Choice, meter: &mut Meter) -> Result<Option<(QueueId, Least)>, Error> {
        let Some(&with_cost) = choice.queues.iter().find(|queue| self.queues[queue.0].admission.has_cost()) else {
            return Ok(None);
        };
        let Some(least) = self.queues[with_cost.0].least(&self.maps, meter)? else { return Ok(None) };
        let is_complete = choice.queues.len() == 1 || self.have_candidates(&choice.queues, meter)?;
        Ok(is_complete.then_some((with_cost, least)))
    }
}
