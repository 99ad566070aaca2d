//! One run on the differential back end: alone or in a `cluster`, and perhaps following `updates`.

mod cluster;
mod mesh;
mod updates;

use super::flags::Flags;
use super::job::{self, Job};
use super::stats::Totals;
use super::{Executable, Failure, watchdog};
use crate::engine::{Rows, Table};
use crate::files::output::Destination;
use crate::live::engine::{Edits, Engine, Network, Want};
use crate::live::flow::{Host, Op, View};
use crate::live::row::Row;
use crate::live::view::insertions;
use crate::live::wire;
use crate::threads::Threads;
use crate::values::{Kind, Store};
use crate::{Error, ErrorKind, Stats};
use cluster::Cluster;
use std::io::Write;
use std::mem::ManuallyDrop;
use std::time::Instant;

pub(super) fn run(
    executable: &Executable,
    host: fn(&Store) -> Host,
    flags: &Flags,
    stdout: &mut dyn Write,
) -> Result<(), Failure> {
    if flags.max_memory.is_some() || flags.profile {
        return Err(Failure::Usage("`--max-memory` and `--profile` need the native back end".into()));
    }
    let host = host(&(executable.state)().store);
    let job = Job::new(executable, flags, &host.store)?;
    let threads = flags.threads.unwrap_or(1).clamp(1, Threads::MOST);
    if flags.hosts.is_none() {
        return Run { executable, flags, job, cluster: None }.perform(host, Network::local(threads), stdout);
    }
    let asked = (&flags.query, &flags.args, flags.updates, threads, job.deliveries.len());
    let (cluster, network) =
        Cluster::join(flags, [format!("{:x}", host.flow.fingerprint), format!("{asked:?}")], threads)?;
    let outcome = Run { executable, flags, job, cluster: Some(&cluster) }.perform(host, network, stdout);
    cluster.finish(outcome)
}

struct Run<'a> {
    executable: &'a Executable,
    flags: &'a Flags,
    job: Job<'a>,
    cluster: Option<&'a Cluster>,
}

impl Run<'_> {
    /// The view is never dropped: the process is about to end, and other processes may be working for it.
    fn perform(mut self, host: Host, network: Network, stdout: &mut dyn Write) -> Result<(), Failure> {
        let (options, mut totals, sinks) = (job::options(self.flags), Totals::default(), self.sinks());
        let mut wants = vec![Want::Nothing; host.flow.sinks.len()];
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
        sources.resize(host.flow.sources, Vec::new());
        tables.resize_with(host.flow.sources, || Table::new(Rows::new(0), 0));
        for &(nth, query) in &self.job.queries {
            let codes = job::arguments(query, &self.flags.args, &host.store).map_err(Failure::Usage)?;
            let source = host.flow.parameters[nth];
            tables[source] = Table::new(Rows::new(codes.len()), 0);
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
            totals.add(&Stats { eval_time: evaluating.elapsed(), ..view.stats().clone() });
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
        let outputs = self.executable.outputs.len();
        let answers = self.job.queries.iter().map(|(nth, _)| outputs + nth);
        (0..outputs).filter(|_| self.job.computes_outputs).chain(answers).collect()
    }

    /// The rows of each input, if updates need them here, and this process's share of them.
    fn load(&self, host: &Host, sinks: &[usize]) -> Result<(Vec<Table>, Vec<Edits>), Error> {
        let is_needed = host.flow.needed_by(sinks.iter().copied());
        let needed = host.flow.nodes.iter().zip(is_needed).filter(|(_, is_needed)| *is_needed);
        let read: Vec<usize> =
            needed.filter_map(|(node, _)| if let Op::Source(nth) = node.op { Some(nth) } else { None }).collect();
        let keeps_tables = self.flags.updates && self.cluster.is_none_or(|cluster| cluster.process == 0);
        // The values of other processes' shares go with a store of their own.
        let store =
            if keeps_tables || self.cluster.is_none() { host.store.clone() } else { (self.executable.state)().store };
        let tables = job::load(self.executable, self.flags, &store, &|nth| read.contains(&nth))?;
        let shares = match self.cluster {
            None => tables.iter().map(insertions).collect(),
            Some(cluster) => self.shares(cluster, &tables, [&store, &host.store])?,
        };
        Ok((if keeps_tables { tables } else { Vec::new() }, shares))
    }

    /// Every process reads the same files, and keeps the rows whose values hash to its number.
    fn shares(&self, cluster: &Cluster, tables: &[Table], [from, to]: [&Store; 2]) -> Result<Vec<Edits>, Error> {
        let (mut digest, mut shares, mut codes) = (0_u64, Vec::new(), Vec::new());
        for (table, (heading, _)) in tables.iter().zip(self.executable.inputs) {
            let (kinds, rows) = (Vec::<Kind>::from_iter(heading.columns.iter().map(|column| column.1)), table.rows());
            let mut share: Vec<(Row, i64)> = Vec::new();
            for nth in 0..rows.len() {
                rows.read(nth, &mut codes);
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
