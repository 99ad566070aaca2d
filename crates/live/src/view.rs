//! An engine with the rows of its inputs and outputs, which always stand at the last good commit.

use crate::Host;
use crate::engine::{Edits, Engine, Network, Outcome, Want};
use crate::row::Row;
use datalog_engine::threads::Threads;
use datalog_engine::values::{BadRow, Store};
use datalog_engine::{Error, ErrorKind, Found, Meter, Options, Rows, Stats, Table};
use std::collections::BTreeMap;
use std::sync::Arc;

/// For each row that was edited since the last commit, whether it is to be there.
#[derive(Default)]
pub struct Pending {
    pub rows: BTreeMap<Row, bool>,
    /// Why a row was left out, if one was.
    pub refusal: Option<Error>,
    pub bad_rows: BTreeMap<BadRow, Error>,
}

impl Pending {
    fn take_error(&mut self) -> Option<Error> {
        let bad_rows = std::mem::take(&mut self.bad_rows);
        self.refusal.take().or_else(|| bad_rows.into_values().next())
    }
}

/// An input: its rows at the last commit, and the edits since.
pub struct Journal<'a> {
    pub table: &'a mut Table,
    pub pending: &'a mut Pending,
}

impl Journal<'_> {
    /// The edits that change something.
    fn take_edits(&mut self) -> Edits {
        let arity = self.table.arity();
        let pending = std::mem::take(self.pending).rows.into_iter();
        let changes = pending.filter(|(row, is_wanted)| *is_wanted != self.table.contains(&row.cells()[..arity]));
        changes.map(|(row, is_wanted)| (row, if is_wanted { 1 } else { -1 })).collect()
    }
}

pub fn apply(table: &mut Table, edits: &Edits) {
    let arity = table.arity();
    for (row, count) in edits {
        if *count > 0 { table.insert(&row.cells()[..arity]) } else { _ = table.remove(&row.cells()[..arity]) }
    }
}

pub fn insertions(table: &Table) -> Edits {
    table.iter().map(|row| (Row::new(&row), 1)).collect()
}

fn negated(sources: &[Edits]) -> Vec<Edits> {
    sources.iter().map(|edits| edits.iter().map(|(row, count)| (row.clone(), -count)).collect()).collect()
}

/// The rows whose multiplicity changed by `sign`.
fn found(edits: &Edits, arity: usize, sign: i64) -> Found {
    let mut rows = Rows::new(arity);
    edits.iter().filter(|edit| edit.1.signum() == sign).for_each(|(row, _)| rows.push(&row.cells()[..arity]));
    Found::listed(rows.len(), Arc::new(Table::new(rows)))
}

pub struct View {
    host: Arc<Host>,
    wants: Vec<Want>,
    threads: usize,
    /// Nothing after a limit or a panic has stopped it half-way. The next use starts another.
    engine: Option<Engine>,
    /// The rows of each sink, and their number.
    sinks: Vec<(Arc<Table>, usize)>,
    stats: Stats,
}

impl View {
    /// Computes all sinks from the rows that the inputs have.
    pub fn new(host: Host, inputs: &[Journal], options: &Options) -> Result<View, Error> {
        let wants = vec![Want::Rows; host.dataflow().sinks.len()];
        let threads = options.threads.unwrap_or(1);
        let sources = inputs.iter().map(|input| insertions(input.table)).collect();
        let mut view = View::start(host, wants, Network::local(threads.min(Threads::MOST)))?;
        view.advance(sources, options).map(|_| view)
    }

    /// A view that has had no batch yet.
    pub fn start(host: Host, wants: Vec<Want>, network: Network) -> Result<View, Error> {
        let host = Arc::new(host);
        let threads = network.workers.len();
        let sinks =
            host.dataflow().sinks.iter().map(|sink| (Arc::new(Table::new(Rows::new(sink.kinds.len()))), 0)).collect();
        let engine = Some(Engine::start(host.clone(), wants.clone(), network)?);
        Ok(View { host, wants, threads, engine, sinks, stats: Stats::default() })
    }

    pub fn store(&self) -> &Store {
        &self.host.store
    }

    /// What the last good commit did.
    pub fn stats(&self) -> &Stats {
        &self.stats
    }

    /// The rows of a sink. A later commit copies them if they are still in use.
    pub fn rows(&self, sink: usize) -> Found {
        Found::listed(self.sinks[sink].1, self.sinks[sink].0.clone())
    }

    /// Applies the inputs' edits, or else drops them. Returns the rows that each sink gained and lost.
    pub fn commit(&mut self, inputs: &mut [Journal], options: &Options) -> Result<Vec<[Found; 2]>, Error> {
        let errors: Vec<Error> = inputs.iter_mut().filter_map(|input| input.pending.take_error()).collect();
        let sources: Vec<Edits> = inputs.iter_mut().map(Journal::take_edits).collect();
        errors.into_iter().next().map_or(Ok(()), Err)?;
        self.revive(inputs, options)?;
        let sinks = self.advance(sources.clone(), options).inspect_err(|_| self.take_back(&sources))?;
        inputs.iter_mut().zip(&sources).for_each(|(input, edits)| apply(input.table, edits));
        let changes = sinks.iter().zip(&self.host.dataflow().sinks);
        Ok(changes.map(|(edits, sink)| [1, -1].map(|sign| found(edits, sink.kinds.len(), sign))).collect())
    }

    /// Answers the query of this number for its arguments and `given` rows, by adding these and taking them out again.
    pub fn ask(
        &mut self,
        inputs: &[Journal],
        number: usize,
        arguments: &[u32],
        given: &[Rows],
        options: &Options,
    ) -> Result<(Found, Stats), Error> {
        self.revive(inputs, options)?;
        let host = self.host.clone();
        let flow = host.dataflow();
        let mut sources = vec![Vec::new(); flow.parameters[number]];
        sources.push(vec![(Row::new(arguments), 1)]);
        sources.extend(given.iter().map(|rows| insertions(&Table::new(rows.clone()))));
        let outcome = self.step(sources.clone(), options);
        self.take_back(&sources);
        let sink = flow.sinks.len() - flow.parameters.len() + number;
        let (sinks, stats) = outcome?;
        Ok((found(&sinks[sink], flow.sinks[sink].kinds.len(), 1), stats))
    }

    /// Applies a batch to the engine and to the sinks. After an error, the engine may still have it.
    pub fn advance(&mut self, sources: Vec<Edits>, options: &Options) -> Result<Vec<Edits>, Error> {
        let sinks;
        (sinks, self.stats) = self.step(sources, options)?;
        for (((table, len), edits), want) in self.sinks.iter_mut().zip(&sinks).zip(&self.wants) {
            *len = len.wrapping_add_signed(edits.iter().map(|edit| edit.1 as isize).sum());
            if *want == Want::Rows && !edits.is_empty() {
                apply(Arc::make_mut(table), edits);
            }
        }
        Ok(sinks)
    }

    fn step(&mut self, sources: Vec<Edits>, options: &Options) -> Result<(Vec<Edits>, Stats), Error> {
        // Any early return drops the engine, so that a batch which it did not get is never taken back.
        let mut engine = self.engine.take().expect("the engine was started or revived");
        if options.max_memory.is_some() || options.profile {
            return Err(Error::new(
                ErrorKind::Data,
                "the differential back end cannot cap memory or take a profile".into(),
            ));
        }
        let meter = &mut Meter::start(options)?;
        meter.watch(&self.host.store);

        let outcome = engine.step(sources, meter);
        let stopped = |_: &Error| self.stats.tuples_derived = engine.tuples();
        let Outcome { sinks, failure } = outcome.inspect_err(stopped)?;
        let mut stats = meter.stats();
        stats.tuples_derived = engine.tuples();
        self.engine = Some(engine);
        failure.map_or(Ok((sinks, stats)), Err)
    }

    fn take_back(&mut self, sources: &[Edits]) {
        if self.engine.is_some() {
            _ = self.step(negated(sources), &Options::new());
        }
    }

    fn revive(&mut self, inputs: &[Journal], options: &Options) -> Result<(), Error> {
        if self.engine.is_none() {
            self.engine = Some(Engine::start(self.host.clone(), self.wants.clone(), Network::local(self.threads))?);
            let without_cap = Options { max_tuples: None, ..options.clone() };
            self.step(inputs.iter().map(|input| insertions(input.table)).collect(), &without_cap)?;
        }
        Ok(())
    }
}
