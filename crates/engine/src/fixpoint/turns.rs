//! What a stratum does once nothing is left to derive: it makes a choice, lets rules see the tuples that have waited,
//! or goes over the keys of an `acyclic` recursion.

use super::Evaluation;
use super::call::Given;
use super::deltas::Tracked;
use super::pending::Pending;
use crate::choice::queue::Least;
use crate::models::explorer::{Context, Explorer};
use crate::{Error, Meter};
use datalog_ir::plan::{Choice, Demand, QueueId, Turn};

impl<'r> Evaluation<'r> {
    /// Says whether there was a turn to take.
    pub(super) fn take_turn(
        &mut self,
        turns: &'r [Turn],
        tracked: &mut [Tracked<'r>],
        pending: &mut Pending,
        row: &mut Vec<u32>,
        meter: &mut Meter,
    ) -> Result<bool, Error> {
        for turn in turns {
            let is_taken = match turn {
                Turn::Choose { rivals, demand } => {
                    self.is_wanted(*demand) && self.choose(rivals, pending, row, meter)?
                }
                Turn::Release(number) => {
                    let has_worked = self.drain(&mut tracked[*number], false, row, meter)?;
                    if has_worked {
                        pending.extend(tracked[*number].delta.feeds.iter().copied());
                    }
                    has_worked
                }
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
        pending: &mut Pending,
        row: &mut Vec<u32>,
        meter: &mut Meter,
    ) -> Result<bool, Error> {
        let (trail, state) = self.trail.as_mut().expect("only a search has an explorer");
        let context = &mut Context { trail, state, queues: &mut self.queues, maps: &self.maps };
        let Some(choice) = explorer.choose(context, row, meter)? else { return Ok(false) };
        pending.extend(choice.feeds);
        self.run(choice.commit, &Given::row(row), meter).map(|()| true)
    }

    #[inline(always)]
    pub(super) fn is_wanted(&self, demand: Option<Demand>) -> bool {
        demand.is_none_or(|Demand { asked, found }| self.len(found) < self.len(asked))
    }

    /// Makes one choice, and says whether there was one to make.
    fn choose(
        &mut self,
        rivals: &[Choice],
        pending: &mut Pending,
        row: &mut Vec<u32>,
        meter: &mut Meter,
    ) -> Result<bool, Error> {
        let winner = match rivals {
            [only] => Some(only),
            _ => self.cheapest(rivals, meter)?,
        };
        let Some(choice) = winner else { return Ok(false) };
        if !self.take_least(choice, row, meter)? {
            return Ok(false);
        }
        pending.extend(choice.feeds);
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
    pub(super) fn take_from_each(
        &mut self,
        queues: &[QueueId],
        row: &mut Vec<u32>,
        meter: &mut Meter,
    ) -> Result<bool, Error> {
        row.clear();
        for queue in queues {
            if self.queues[queue.0].take(1, &self.maps, row, meter)? == 0 {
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
