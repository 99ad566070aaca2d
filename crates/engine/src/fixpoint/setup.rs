//! The start of an evaluation, which numbers the values of its sources, and its end.

use super::call::{Caches, Finished, Numbering, Source};
use super::containers::Planned;
use super::{Arguments, Evaluation};
use crate::choice::cost::CostOrder;
use crate::program::Host;
use crate::storage::domain::Domain;
use crate::{Error, Found, Meter, Queue, Rows, Run, Scratch, Table};
use datalog_ir::plan::{self, DomainId, Plan, Product, SourceId, SourceOrigin, Stored};
use std::sync::Arc;

fn defaults<T: Default>(count: usize) -> Vec<T> {
    std::iter::repeat_with(T::default).take(count).collect()
}

impl<'r> Evaluation<'r> {
    pub(super) fn new(
        run: Run<'r>,
        plan: &'r Plan,
        arguments: Arguments<'r>,
        cost_orders: &'r [CostOrder<'r>],
        is_needed: &dyn Fn(usize) -> bool,
        meter: &mut Meter,
    ) -> Result<Self, Error> {
        let mut finished = Finished { arguments: arguments.codes, ..Finished::new(run.program, run.store) };
        finished.sources.reserve_exact(plan.sources.len());
        for source in &plan.sources {
            let opened = finished.open(source, run, &arguments, is_needed);
            if let Source::Table(table) = opened
                && source.is_probed
            {
                table.prepare(meter)?;
            }
            finished.sources.push(opened);
        }
        if !plan.domains.is_empty() {
            finished.number(&plan.domains, meter)?;
        }
        finished.kept_indexes.reserve_exact(plan.kept_indexes.len());
        for index in &plan.kept_indexes {
            finished.kept_indexes.push(finished.table(index.source).lookup(&index.key, meter)?);
        }
        let mut evaluation = Evaluation::over(finished, plan, run.host, cost_orders, meter);
        evaluation.trail = arguments.trail.map(|trail| (trail, 0));
        if plan.indexes.iter().any(|index| index.kept_by.is_some()) {
            evaluation.finished.open_kept_orders(&plan.indexes, meter)?;
        }
        Ok(evaluation)
    }

    /// An evaluation whose sources are ready.
    #[inline(always)]
    pub(super) fn over(
        mut finished: Finished<'r>,
        plan: &'r Plan,
        host: &'r dyn Host,
        cost_orders: &'r [CostOrder<'r>],
        meter: &Meter,
    ) -> Self {
        finished.indexes = defaults(plan.indexes.len());
        let code = finished.program.queues;
        let size = |domain| finished.size(domain);
        let queues = plan.queues.iter().zip(cost_orders);
        let queues = queues.map(|(queue, order)| Queue::new(queue, order, code, &size, meter.seed()));
        Evaluation {
            plan: Planned { first: plan, extended: None },
            host,
            maps: defaults(plan.maps.len()),
            logs: defaults(plan.logs.len()),
            lookups: defaults(plan.lookups.len()),
            queues: queues.collect(),
            scratches: plan.scratches.iter().map(|&domain| Scratch::new(size(domain))).collect(),
            caches: Caches { memos: defaults(plan.memos), ..Caches::default() },
            delta_scratches: Vec::new(),
            is_built: Vec::new(),
            returned: Vec::new(),
            trail: None,
            counted: Vec::new(),
            #[cfg(feature = "replan")]
            revisions: Default::default(),
            finished,
        }
    }

    pub(super) fn take_result(&mut self, result: &Product) -> Found {
        let domains = &self.finished.domains;
        let numbered =
            result.numbered.iter().map(|&(column, domain)| (column, domains[domain.0].domain.clone())).collect();
        let found = match result.stored {
            Stored::Map(map) => Found::new(std::mem::take(&mut self.maps[map.0]), numbered),
            Stored::Log(log) => Found::from_log(&self.logs[log.0], numbered),
            Stored::Source(_) => unreachable!("results are derived"),
        };
        if result.packed.is_empty() { found } else { found.packed(&result.packed, self.finished.store) }
    }

    /// Hands the containers of a run that has failed to the meter.
    pub(super) fn abandon(&mut self, meter: &mut Meter) {
        if meter.gives_up_much() {
            meter.abandon(&mut self.maps);
            meter.abandon(&mut self.logs);
            meter.abandon(&mut self.lookups);
            meter.abandon(&mut self.finished.indexes);
            meter.abandon(&mut self.caches.memos);
            self.queues.iter_mut().for_each(|queue| queue.abandon(meter));
        }
    }
}

impl<'r> Finished<'r> {
    fn open(
        &self,
        source: &plan::Source,
        run: Run<'r>,
        arguments: &Arguments<'r>,
        is_needed: &dyn Fn(usize) -> bool,
    ) -> Source<'r> {
        match source.origin {
            SourceOrigin::InputTable(input) => Source::Table(run.inputs[input]),
            SourceOrigin::KeptTable(kept) => Source::Table(arguments.kept.get(kept)),
            SourceOrigin::Fields(table, unpacking) => {
                Source::Table(self.table(table).fields(unpacking, source.arity, run.store))
            }
            SourceOrigin::Given(given) => Source::Rows(arguments.given[given].clone()),
            _ if !is_needed(source.relation) => Source::Rows(Rows::new(source.arity)),
            SourceOrigin::Input(input) => Source::Rows(run.inputs[input].rows()),
            SourceOrigin::Facts(facts) => Source::Rows(run.program.facts(facts)),
        }
    }

    fn table(&self, source: SourceId) -> &'r Table {
        let Source::Table(table) = self.sources[source.0] else { unreachable!("only tables keep indexes") };
        table
    }

    #[inline(never)]
    fn open_kept_orders(&mut self, indexes: &[plan::Index], meter: &Meter) -> Result<(), Error> {
        self.kept_orders = vec![None; indexes.len()];
        for (number, planned) in indexes.iter().enumerate() {
            let Some(table) = planned.kept_by.map(|source| self.table(source)) else { continue };
            self.kept_orders[number] = table.sorted(planned, self.store, meter)?;
            if self.kept_orders[number].is_none() {
                self.indexes[number] = table.unsorted(planned, meter)?;
            }
        }
        Ok(())
    }

    /// Replaces the codes in the sources by ids, for each domain.
    fn number(&mut self, domains: &[plan::Domain], meter: &Meter) -> Result<(), Error> {
        let mut sources = Vec::from_iter(self.sources.drain(..).map(|source| match source {
            Source::Rows(rows) => rows,
            Source::Table(_) => unreachable!("a plan that reads tables has no domains"),
        }));
        self.domains.reserve_exact(domains.len());
        for planned in domains {
            let mut domain = Domain::number(&mut sources, &planned.columns, &planned.constants, meter)?;
            if let Some(clustering) = &planned.clustering {
                domain = domain.cluster(&mut sources, &planned.columns, clustering, meter)?;
            }
            let constants = planned.constants.iter().map(|&code| domain.id(code)).collect();
            self.domains.push(Numbering { domain: Arc::new(domain), constants });
        }
        self.sources.extend(sources.into_iter().map(Source::Rows));
        Ok(())
    }

    /// The number of ids in a domain, if there is one.
    pub(super) fn size(&self, domain: Option<DomainId>) -> Option<usize> {
        domain.map(|domain| self.domains[domain.0].domain.size())
    }
}
