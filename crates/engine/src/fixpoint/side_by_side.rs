//! Runs strata that do not read each other on a thread each.
//!
//! Each gets an evaluation of its own, with its own indexes, which borrows the finished relations.

use super::Evaluation;
use super::call::Finished;
use crate::choice::cost::CostOrder;
use crate::storage::log::Log;
use crate::storage::relation::Relation;
use crate::{Error, Meter, NoRust, Run};
use datalog_ir::plan::{LogId, MapId, Plan, Stored, Stratum};

/// A stratum that reads fewer rows is likely to end before another thread has started.
const FEWEST_ROWS: usize = 1 << 12;
/// One that reads so many times fewer rows than another would leave its thread idle, which the other could have used.
const WIDEST_SPREAD: usize = 16;

/// A relation that a stratum has computed.
enum Computed {
    Map(MapId, Box<Relation>),
    Log(LogId, Box<Log>),
}

/// What the evaluations of the strata borrow.
struct Lender<'l> {
    plan: &'l Plan,
    finished: &'l Finished<'l>,
    maps: &'l [Relation],
    logs: &'l [Log],
}

impl Evaluation<'_> {
    /// Whether at least two of the `strata` are large enough for a thread.
    pub(super) fn are_worth_threads(&self, strata: &[&Stratum], meter: &Meter) -> bool {
        let rows_read = |stratum: &&Stratum| stratum.reads.iter().map(|&relation| self.len(relation)).sum::<usize>();
        let most_rows = strata.iter().map(rows_read).max().unwrap_or(0);
        let fewest_rows = (most_rows / WIDEST_SPREAD).max(meter.threads().threshold(FEWEST_ROWS));
        // A task knows of no search for models.
        let may_leave_this_thread = self.trail.is_none();
        may_leave_this_thread && strata.iter().filter(|stratum| rows_read(stratum) >= fewest_rows).count() > 1
    }

    /// `plan` is the one that has the `strata`. Of several errors it returns that of the first, as one thread would.
    pub(super) fn run_side_by_side(
        &mut self,
        plan: &Plan,
        strata: &[&Stratum],
        meter: &mut Meter,
    ) -> Result<(), Error> {
        // A revised join order may probe a relation that is in stripes, and could not put a borrowed one together.
        for relation in strata.iter().flat_map(|stratum| &stratum.reads) {
            if let Stored::Map(map) = relation {
                self.maps[map.0].join_stripes(meter)?;
            }
        }
        let lender = Lender { plan, finished: &self.finished, maps: &self.maps, logs: &self.logs };
        for computed in meter.share(strata, |stratum, meter| lender.compute(stratum, meter))?.into_iter().flatten() {
            match computed {
                Computed::Map(id, map) => self.maps[id.0] = *map,
                Computed::Log(id, log) => self.logs[id.0] = *log,
            }
        }
        strata.iter().try_for_each(|stratum| self.clean_up(stratum, meter))
    }
}

impl<'l> Lender<'l> {
    fn compute(&self, stratum: &Stratum, meter: &mut Meter) -> Result<Vec<Computed>, Error> {
        let plan = self.plan;
        let run = Run { program: self.finished.program, store: self.finished.store, inputs: &[], host: &NoRust };
        let cost_orders = Vec::from_iter(plan.queues.iter().map(|queue| CostOrder::new(queue, run)));
        #[cfg(feature = "replan")]
        let revised = super::revision::Chain::new();
        let mut own = Evaluation::over(self.lend(stratum), plan, run.host, &cost_orders, meter);
        #[cfg(feature = "replan")]
        own.revisions.start(plan, &revised);
        for relation in &stratum.reads {
            if let Stored::Log(log) = relation {
                own.logs[log.0] = self.logs[log.0].share_rows();
            }
        }

        own.derive_stratum(stratum, meter).inspect_err(|_| own.abandon(meter))?;
        stratum.builds.iter().for_each(|build| own.drop_index(build.index, meter));
        // Now the others learn that this memory is free.
        meter.charge(0)?;
        let take = |relation: &Stored| match *relation {
            Stored::Map(map) => Computed::Map(map, std::mem::take(&mut own.maps[map.0]).into()),
            Stored::Log(log) => Computed::Log(log, std::mem::take(&mut own.logs[log.0]).into()),
            Stored::Source(_) => unreachable!("no stratum derives a source"),
        };
        Ok(stratum.relations.iter().map(take).collect())
    }

    fn lend(&self, stratum: &Stratum) -> Finished<'l> {
        let mut borrowed = vec![None; self.plan.maps.len()];
        for relation in &stratum.reads {
            if let Stored::Map(map) = relation {
                borrowed[map.0] = Some(&self.maps[map.0]);
            }
        }
        Finished {
            sources: self.finished.sources.clone(),
            domains: self.finished.domains.clone(),
            borrowed,
            ..Finished::new(self.finished.program, self.finished.store)
        }
    }
}
