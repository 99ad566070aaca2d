//! One run on the differential back end: alone or in a `cluster`, and perhaps following `updates`.

mod cluster;
mod mesh;
mod updates;

use crate::flags::RunFlags;
use crate::job::{self, Job};
use crate::libraries::Functors;
use crate::stats::Totals;
use crate::{Failure, watchdog};
use cluster::Cluster;
use datalog_engine::threads::Threads;
use datalog_engine::values::Store;
use datalog_engine::{Error, ErrorKind, Program, Rows, State, Table};
use datalog_files::output::Destination;
use datalog_ir::dataflow::Op;
use datalog_live::engine::{Edits, Engine, Network, Want};
use datalog_live::row::Row;
use datalog_live::view::{View, insertions};
use datalog_live::{Host, wire};
use std::io::Write;
use std::mem::ManuallyDrop;
use std::sync::Arc;
use std::time::Instant;

pub(super) fn run(program: &Arc<Program>, flags: &RunFlags, stdout: &mut dyn Write) -> Result<(), Failure> {
    if flags.model.max_memory.is_some() || flags.profile || flags.models.is_some() {
        return Err(Failure::Usage("`--max-memory`, `--models` and `--profile` need the native back end".into()));
    }
    let functors = Functors::load(&program.planned, &flags.model.libraries)?;
    let host = Host::calling(&State::new(program), functors);
    let job = Job::new(&program.planned, flags, &host.store)?;
    let threads = flags.model.threads().min(Threads::MOST);
    if flags.hosts.is_none() {
        return Run { program, flags, job, cluster: None }.perform(host, Network::local(threads), stdout);
    }
    let asked = (&flags.query, &flags.args, flags.updates, threads, job.deliveries.len());
    let terms = [format!("{:x}", host.dataflow().fingerprint), format!("{asked:?}")];
    let (cluster, network) = Cluster::join(flags, terms, threads)?;
    let outcome = Run { program, flags, job, cluster: Some(&cluster) }.perform(host, network, stdout);
    cluster.finish(outcome)
}

struct Run<'a> {
    program: &'a Program,
    flags: &'a RunFlags,
    job: Job<'a>,
    cluster: Option<&'a Cluster>,
}

impl Run<'_> {
    /// The view is never dropped: the process is about to end, and other processes may be working for it.
    fn perform(mut self, host: Host, network: Network, stdout: &mut dyn Write) -> Result<(), Failure> {
        let options = self.flags.options();
        let sinks = self.sinks();
        let mut totals = Totals::default();
        let mut wants = vec![Want::Nothing; host.dataflow().sinks.len()];
        for (&sink, delivery) in sinks.iter().zip(&self.job.deliveries) {
            wants[sink] = if delivery.destinations.is_empty() && !self.flags.updates { Want::Size } else { Want::Rows };
        }
        // In a cluster, the process that stops must tell the others why.
        let watchdog = self.cluster.is_none().then(|| watchdog::start(&options, self.flags));
        let started = Instant::now();
        let (mut tables, mut sources) = self.load(&host, &sinks)?;
        totals.load_time = started.elapsed();
        if self.cluster.is_some_and(|cluster| cluster.process > 0) {
            ManuallyDrop::new(Engine::start(host.into(), wants, network)?).feed(sources);
            return Ok(());
        }
        self.job.create_folder()?;
        sources.resize(host.dataflow().sources, Vec::new());
        tables.resize_with(host.dataflow().sources, || Table::new(Rows::new(0)));
        for &(query_number, query) in &self.job.queries {
            let codes = job::arguments(query, &self.flags.args, &host.store).map_err(Failure::Usage)?;
            let source = host.dataflow().parameters[query_number];
            tables[source] = Table::new(Rows::new(codes.len()));
            tables[source].insert(&codes);
            sources[source] = insertions(&tables[source]);
        }

        let mut view = ManuallyDrop::new(View::start(host, wants, network)?);
        let (options, line) = job::with_progress(&options);
        let watchdog = watchdog.filter(|_| !self.flags.wants_report());
        let evaluating = Instant::now();
        let outcome = view.advance(sources, &options);
        drop((line, watchdog));
        if let Err(error) = outcome {
            let mut stats = view.stats().clone();
            stats.eval_time = evaluating.elapsed();
            totals.add(&stats);
            return Err(totals.report_stop(error, self.flags).into());
        }
        totals.add(view.stats());
        let failed = if self.flags.updates { self.follow_updates(&mut view, &mut tables, &sinks, stdout)? } else { 0 };

        let model = ManuallyDrop::new(Vec::from_iter(sinks.iter().map(|&sink| view.rows(sink))));
        self.job.destinations().for_each(Destination::sort);
        self.cluster.inspect(|cluster| cluster.stand_alone());
        self.job.deliver(&model, view.store(), totals, stdout)?;
        if failed > 0 {
            return Err(
                Error::new(ErrorKind::Data, format!("{failed} of the commits failed, and changed nothing")).into()
            );
        }
        Ok(())
    }

    /// The sink of each delivery.
    fn sinks(&self) -> Vec<usize> {
        let outputs = self.program.planned.outputs.len();
        let answers = self.job.queries.iter().map(|(query_number, _)| outputs + query_number);
        (0..outputs).filter(|_| self.job.computes_outputs).chain(answers).collect()
    }

    /// The rows of each input, if updates need them here, and this process's share of them.
    fn load(&self, host: &Host, sinks: &[usize]) -> Result<(Vec<Table>, Vec<Edits>), Error> {
        let is_needed = host.dataflow().needed_by(sinks.iter().copied());
        let needed = host.dataflow().nodes.iter().zip(is_needed).filter(|(_, is_needed)| *is_needed);
        let read: Vec<usize> =
            needed.filter_map(|(node, _)| if let Op::Source(input) = node.op { Some(input) } else { None }).collect();
        let keeps_tables = self.flags.updates && self.cluster.is_none_or(|cluster| cluster.process == 0);
        // The values of other processes' shares go with a store of their own.
        let store = if keeps_tables || self.cluster.is_none() { host.store.clone() } else { self.program.new_store() };
        let tables = job::load(&self.program.planned, &self.flags.model, &store, &|input| read.contains(&input))?;
        let shares = match self.cluster {
            None => tables.iter().map(insertions).collect(),
            Some(cluster) => self.shares(cluster, &tables, [&store, &host.store])?,
        };
        Ok((if keeps_tables { tables } else { Vec::new() }, shares))
    }

    /// Every process reads the same files, and keeps the rows whose values hash to its number.
    fn shares(&self, cluster: &Cluster, tables: &[Table], [from, to]: [&Store; 2]) -> Result<Vec<Edits>, Error> {
        let mut digest = 0_u64;
        let mut shares = Vec::new();
        let mut codes = Vec::new();
        for (table, input) in tables.iter().zip(&self.program.planned.inputs) {
            let kinds = input.heading.kinds();
            let rows = table.rows();
            let mut share: Vec<(Row, i64)> = Vec::new();
            for row_number in 0..rows.len() {
                rows.read(row_number, &mut codes);
                let spelled = wire::encode(from, &kinds, &codes);
                digest = digest.wrapping_add(spelled.checksum());
                if spelled.checksum() % cluster.size as u64 == cluster.process as u64 {
                    share.push((wire::decode(to, &kinds, spelled.cells()), 1));
                }
            }
            share.sort_unstable();
            share.dedup();
            shares.push(share);
            digest = digest.rotate_left(1);
        }
        cluster.agree_on_inputs(digest).map(|()| shares)
    }
}
