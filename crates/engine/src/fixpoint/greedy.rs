//! The loops of a stratum that is one greedy choice.

use super::Evaluation;
use super::call::{Call, Given, Local, Reads, Target};
use crate::{Error, Meter};
use datalog_ir::Site;
use datalog_ir::plan::{self, Chain, Greedy, LookAhead, QueueId, RoutineId, RowIndex, Turn, Worklist};

/// Where no rule needs to see them one by one, so many candidates are chosen at a time.
const BATCH: usize = 1024;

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
        if let ([queue], [], None, []) = (queues, rules, demand, &worklist.stops[..]) {
            return self.run_without_rules(greedy, *queue, meter);
        }
        // Several chains take turns at the items, in an order that only the queue of their ends knows.
        if let Some(chain) = greedy.chain.as_ref().filter(|chain| self.queues[chain.ends.0].len() == 1) {
            return self.run_chain(greedy, chain, queues[0] == chain.ends, meter);
        }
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
            log.append_many(&chosen, width, &greedy.columns, greedy.is_read, meter)?;
        }
    }

    /// The same where nothing follows from a choice, so that the loop is a sort and a filter.
    fn run_without_rules(&mut self, greedy: &Greedy, queue: QueueId, meter: &mut Meter) -> Result<(), Error> {
        let queue = &mut self.queues[queue.0];
        let width = queue.admission.planned.columns.len();
        let mut chosen = Vec::new();
        while queue.take(BATCH, &self.maps, &mut chosen, meter)? > 0 {
            meter.work(chosen.len() / width)?;
            self.logs[greedy.log.0].append_many(&chosen, width, &greedy.columns, greedy.is_read, meter)?;
            chosen.clear();
        }
        Ok(())
    }

    /// The same for a chain with one end, so that the loop only pairs each item with the one before it.
    ///
    /// The general loop offers no end for a chosen row that is a seed. Here that row ends the chain too, since the end
    /// that it names is the one that the chain started from.
    fn run_chain(
        &mut self,
        greedy: &Greedy,
        chain: &Chain,
        is_end_first: bool,
        meter: &mut Meter,
    ) -> Result<(), Error> {
        let [ends, items] = self.queues.get_disjoint_mut([chain.ends.0, chain.items.0]).expect("they are two factors");
        let item_width = items.admission.planned.columns.len();
        let mut taken = Vec::new();
        ends.take(1, &self.maps, &mut taken, meter)?;
        let mut open_end = taken.pop();
        let mut chosen = Vec::new();
        while open_end.is_some() && items.take(BATCH, &self.maps, &mut taken, meter)? > 0 {
            meter.work(taken.len() / item_width)?;
            for item in taken.chunks_exact(item_width) {
                let Some(end) = open_end else { break };
                chosen.extend(is_end_first.then_some(end));
                item.iter().for_each(|&value| chosen.push(value));
                chosen.extend((!is_end_first).then_some(end));
                let next = item[chain.next_end];
                open_end = ends.admission.choose_if_free(next, meter)?.then_some(next);
            }
            self.logs[greedy.log.0].append_many(&chosen, item_width + 1, &greedy.columns, greedy.is_read, meter)?;
            taken.clear();
            chosen.clear();
        }
        Ok(())
    }

    /// Starts loading what the `chosen` row leads to, and the rows of the candidates that are likely to go next.
    #[inline(always)]
    fn look_ahead(&mut self, ahead: &LookAhead, chosen: &[u32], queue: QueueId) {
        let upcoming = self.queues[queue.0].upcoming(ahead.in_candidate);
        match ahead.index {
            RowIndex::Compressed(index) => {
                let Some([third, second, first]) = upcoming else { return };
                let index = &self.finished.indexes[index.0];
                index.prefetch_start(third);
                index.prefetch_columns(second);
                index.prefetch_columns(first);
            }
            RowIndex::Kept(index) => {
                let kept = &self.finished.kept_indexes;
                if let Some([third, second, first]) = upcoming {
                    kept[index.0].prefetch_slot(third);
                    kept[index.0].prefetch_key(second);
                    kept[index.0].prefetch_key(first);
                }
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
}
