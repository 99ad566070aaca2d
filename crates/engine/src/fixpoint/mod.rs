//! Evaluates the strata of a plan. The loops inside a rule are its routines' business; all round them is here.

pub(crate) mod best_first;
pub(crate) mod call;
mod classify;
mod containers;
mod counting;
mod deltas;
mod dispatch;
mod gates;
mod greedy;
mod key_by_key;
mod lattices;
mod pending;
pub(crate) mod reverse_postorder;
#[cfg(feature = "replan")]
mod revision;
mod rounds;
mod setup;
#[cfg(feature = "threads")]
mod sharing;
#[cfg(feature = "threads")]
mod side_by_side;
pub(crate) mod sweep;
mod turns;
pub(crate) mod worklist;

use crate::choice::cost::CostOrder;
use crate::models::Fingerprint;
use crate::models::trail::Trail;
use crate::program::Host;
use crate::storage::lists::Lookup;
use crate::storage::log::Log;
use crate::storage::relation::Relation;
use crate::{CountedTable, Error, Found, Head, Meter, Queue, Rows, Run, Scratch, Table};
use call::{Caches, Call, Finished, Given, Local, Reads, Target};
use datalog_ir::Site;
use datalog_ir::plan::{self, Plan, Routine, RoutineId, Schedule, SiteId, Stratum};
use rounds::Rounds;
use std::sync::Arc;

/// What one call of a query brings, or one run of a search for models.
#[derive(Default)]
pub(crate) struct Arguments<'r> {
    pub codes: &'r [u32],
    pub given: &'r [Rows],
    pub kept: KeptTables<'r>,
    pub trail: Option<&'r mut Trail>,
}

/// The kept relations that a query reads.
#[derive(Clone, Copy, Default)]
pub(crate) enum KeptTables<'r> {
    #[default]
    None,
    Shared(&'r [Arc<CountedTable>]),
    /// They have been computed for one call.
    Own(&'r [Table]),
}

impl<'r> KeptTables<'r> {
    fn get(self, number: usize) -> &'r Table {
        match self {
            KeptTables::Shared(tables) => &tables[number],
            KeptTables::Own(tables) => &tables[number],
            KeptTables::None => unreachable!("only queries read kept relations"),
        }
    }
}

/// All that one evaluation makes.
struct Evaluation<'r> {
    plan: containers::Planned<'r>,
    host: &'r dyn Host,
    finished: Finished<'r>,
    maps: Vec<Relation>,
    logs: Vec<Log>,
    lookups: Vec<Lookup>,
    queues: Vec<Queue<'r>>,
    scratches: Vec<Scratch>,
    /// For the new values of a key: one for codes, and then one for each domain, made when it is first needed.
    delta_scratches: Vec<Option<Box<Scratch>>>,
    caches: Caches,
    /// The keys that a routine has returned.
    returned: Vec<u32>,
    /// In a search for models, with the state of this run.
    trail: Option<(&'r mut Trail, Fingerprint)>,
    /// For each index, whether it exists now. Compressed indexes, lookups and maps take turns in it.
    is_built: Vec<bool>,
    /// In a profile, by the numbers of the routines.
    counted: Vec<Option<counting::Counted<'r>>>,
    #[cfg(feature = "replan")]
    revisions: revision::Revisions<'r>,
}

/// Runs the strata of the relations that are needed, and gives the plan's results to `take`.
pub(crate) fn evaluate<T>(
    run: Run,
    plan: &Plan,
    arguments: Arguments,
    is_needed: &dyn Fn(usize) -> bool,
    meter: &mut Meter,
    take: impl FnOnce(&mut dyn Iterator<Item = Found>) -> T,
) -> Result<T, Error> {
    meter.watch(run.store);
    let cost_orders = Vec::from_iter(plan.queues.iter().map(|queue| CostOrder::new(queue, run)));
    #[cfg(feature = "replan")]
    let revised = revision::Chain::new();
    let mut evaluation = Evaluation::new(run, plan, arguments, &cost_orders, is_needed, meter)?;
    #[cfg(feature = "replan")]
    evaluation.revisions.start(plan, &revised);
    let outcome = evaluation.run_strata(plan, is_needed, meter);
    if meter.is_profiling() {
        evaluation.report_steps(meter);
    }
    outcome.inspect_err(|_| evaluation.abandon(meter))?;
    Ok(take(&mut plan.results.iter().map(|result| evaluation.take_result(result))))
}

/// Calls the one routine of a question on the `given` rows.
#[cfg(feature = "why")]
pub(crate) fn answer(run: Run, given: &[u32], visit: &mut call::Visitor, meter: &mut Meter) -> Result<(), Error> {
    let planned = &run.program.planned;
    let mut evaluation = Evaluation::new(run, &planned.whole, Arguments::default(), &[], &|_| true, meter)?;
    let call = &mut Call {
        reads: Reads::of(&evaluation.finished),
        target: Target::Visitor(&mut |row, meter| visit(row, meter)),
        scratches: &mut evaluation.scratches,
        local: Some(Local { caches: &mut evaluation.caches, host: run.host }),
        given: &Given::row(given),
        site: &planned.sites[0],
    };
    run.program.execute(RoutineId(0), call, meter)
}

impl<'r> Evaluation<'r> {
    #[inline]
    fn run_strata(
        &mut self,
        plan: &'r Plan,
        is_needed: &dyn Fn(usize) -> bool,
        meter: &mut Meter,
    ) -> Result<(), Error> {
        for neighbours in plan.strata.chunk_by(|_, next| next.is_beside_previous) {
            let strata = neighbours.iter().filter(|stratum| is_needed(stratum.member));
            #[cfg(feature = "threads")]
            if neighbours.len() > 1 && meter.threads().count() > 1 {
                let strata = Vec::from_iter(strata.clone());
                if self.are_worth_threads(&strata, meter) {
                    self.run_side_by_side(plan, &strata, meter)?;
                    continue;
                }
            }
            for stratum in strata {
                self.derive_stratum(stratum, meter)?;
                self.clean_up(stratum, meter)?;
            }
        }
        Ok(())
    }

    fn derive_stratum(&mut self, stratum: &'r Stratum, meter: &mut Meter) -> Result<(), Error> {
        for &relation in &stratum.relations {
            self.create(relation, stratum.is_shared, meter);
        }
        if !matches!(&stratum.schedule, Schedule::Worklist(worklist) if worklist.gates.is_some()) {
            self.build_all(&stratum.builds, meter)?;
        }
        match &stratum.schedule {
            Schedule::Worklist(worklist) => self.worklist(worklist, stratum, meter),
            Schedule::Rounds { semi_naive, in_place, equations, stops } => {
                self.rounds(Rounds::new(equations, *in_place), *semi_naive, stops, meter)
            }
            Schedule::Classify(step) => {
                let maps = [step.source, step.arcs, step.counting, step.magic].map(|map| map.0);
                let [source, arcs, counting, magic] =
                    self.maps.get_disjoint_mut(maps).expect("they are four relations");
                classify::classify(
                    step.method,
                    [source, arcs],
                    [counting, magic],
                    (&step.kinds, self.finished.store),
                    meter,
                )
            }
        }
    }

    /// Drops what no later stratum reads, and readies the rest for those.
    fn clean_up(&mut self, stratum: &Stratum, meter: &mut Meter) -> Result<(), Error> {
        stratum.last_indexes.iter().for_each(|&index| self.drop_index(index, meter));
        stratum.last_relations.iter().for_each(|&relation| self.discard(relation, meter));
        for relation in &stratum.relations {
            if let plan::Stored::Map(map) = relation {
                self.maps[map.0].gather_classes(meter)?;
            }
        }
        Ok(())
    }

    fn routine(&self, id: RoutineId) -> &'r Routine {
        self.finished.routine(id)
    }

    fn site(&self, id: SiteId) -> &'r Site {
        &self.finished.program.planned.sites[id.0]
    }

    #[inline]
    fn run_all(&mut self, routines: &[RoutineId], given: &Given, meter: &mut Meter) -> Result<(), Error> {
        routines.iter().try_for_each(|&routine| self.run(routine, given, meter))
    }

    /// Calls a routine on this thread.
    #[inline(always)]
    fn run(&mut self, id: RoutineId, given: &Given, meter: &mut Meter) -> Result<(), Error> {
        let routine = self.routine(id);
        let site = self.site(routine.site);
        if meter.is_profiling() {
            meter.enter(site);
            self.count_steps(id);
        }
        if !routine.slot_lookups.is_empty() {
            self.update_slot_lookups(routine, meter)?;
        }
        let mut reads = Reads::of(&self.finished);
        let target = match routine.writes {
            plan::Target::Map(map) => {
                let (before, rest) = self.maps.split_at_mut(map.0);
                let (head, after) = rest.split_first_mut().expect("the plan has this map");
                reads = Reads { before, after, logs: &self.logs, lookups: &self.lookups, ..reads };
                Target::Map(Head::Direct(head))
            }
            plan::Target::Queue(queue) => {
                reads = Reads { before: &self.maps, logs: &self.logs, lookups: &self.lookups, ..reads };
                Target::Queue(&mut self.queues[queue.0])
            }
            plan::Target::Lookup(lookup) => {
                reads.before = &self.maps;
                Target::Lookup(&mut self.lookups[lookup.0])
            }
            plan::Target::Log(log) => {
                // A log reads only the logs of lower strata, which have lower numbers.
                let (logs, rest) = self.logs.split_at_mut(log.0);
                reads = Reads { before: &self.maps, logs, lookups: &self.lookups, ..reads };
                Target::Log(&mut rest[0])
            }
            plan::Target::Results => {
                reads = Reads { before: &self.maps, logs: &self.logs, lookups: &self.lookups, ..reads };
                Target::Results(&mut self.returned)
            }
        };
        let local = Some(Local { caches: &mut self.caches, host: self.host });
        let call = &mut Call { reads, target, scratches: &mut self.scratches, local, given, site };
        match self.counted.get(id.0) {
            Some(Some(counted)) => counted.interpreted.run(call, meter),
            _ => self.finished.execute(id, call, meter),
        }
    }
}
