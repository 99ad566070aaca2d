//! The workers of one process, and the way to give them a batch of edits.
//!
//! The first worker of all is the *driver*: it takes the edits, and all results come to it. The first worker of any
//! other process takes one batch, its share of the inputs. The others only work.

use crate::Host;
use crate::calls::Shared;
use crate::render::{Collection, Epoch, Renderer, Session};
use crate::row::Row;
use datalog_engine::values::Kind;
use datalog_engine::{Error, ErrorKind, Meter};
use differential_dataflow::consolidation::consolidate;
use std::cell::RefCell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::rc::Rc;
use std::sync::atomic::Ordering;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};
use timely::communication::{AllocatorBuilder, WorkerGuards, initialize_from};
use timely::dataflow::ProbeHandle;
use timely::worker::Worker;

/// How often a caller that waits looks at its limits.
const PATIENCE: Duration = Duration::from_millis(10);

/// Rows, each with the change in its multiplicity.
pub type Edits = Vec<(Row, i64)>;

/// What is to be known of a sink.
#[derive(Clone, Copy, PartialEq)]
pub enum Want {
    Nothing,
    /// Its edits come as those of the empty row.
    Size,
    Rows,
}

/// How the workers of this process reach each other, and those of any others.
pub struct Network {
    pub workers: Vec<AllocatorBuilder>,
    /// The threads that talk to other processes.
    pub remote: Option<Box<dyn std::any::Any + Send>>,
}

impl Network {
    pub fn local(threads: usize) -> Network {
        let config = if threads > 1 { timely::Config::process(threads) } else { timely::Config::thread() };
        let (workers, _) = config.communication.try_build().expect("only sockets can fail");
        Network { workers, remote: None }
    }
}

/// What a batch changed.
pub struct Outcome {
    pub sinks: Vec<Edits>,
    /// A failure of the lowest stratum that has one. Then the rest means nothing.
    pub failure: Option<Error>,
}

/// One side's ends of the channels between the caller and the worker that drives the dataflow.
type Ends = (Sender<Vec<Edits>>, Receiver<Vec<Edits>>);

pub struct Engine {
    shared: Arc<Shared>,
    // Dropping the first ends the driver's wait, and dropping the second waits for the workers.
    channels: Mutex<Ends>,
    workers: Mutex<WorkerGuards<()>>,
}

impl Engine {
    pub fn start(host: Arc<Host>, wants: Vec<Want>, network: Network) -> Result<Engine, Error> {
        let (requests, requested) = channel();
        let (replied, replies) = channel();
        let shared = Arc::new(Shared::new(host));
        let threads = network.workers.len();
        let is_remote = network.remote.is_some();
        let own = shared.clone();
        let ends = Mutex::new(Some((replied, requested)));
        let work = move |allocator| {
            // Without a clock a worker never parks.
            let mut worker = Worker::new(timely::WorkerConfig::default(), allocator, Some(Instant::now()));
            let ends = worker.index().is_multiple_of(threads).then(|| ends.lock().ok()?.take()).flatten();
            let attempt = || Dataflow::new(&mut worker, &own, &wants, is_remote).serve(&mut worker, &own, ends);
            catch_unwind(AssertUnwindSafe(attempt)).unwrap_or_else(|panic| own.halt_with(panic));
            worker.installed_dataflows().into_iter().for_each(|dataflow| worker.drop_dataflow(dataflow));
        };
        let workers = initialize_from(network.workers, network.remote.unwrap_or(Box::new(())), work)
            .map_err(|cause| Error::new(ErrorKind::Io, format!("cannot start a worker thread: {cause}")))?;
        Ok(Engine { shared, channels: Mutex::new((requests, replies)), workers: workers.into() })
    }

    /// Hands over the edits of each source, without waiting.
    pub fn feed(&mut self, sources: Vec<Edits>) {
        _ = self.channels.get_mut().unwrap_or_else(PoisonError::into_inner).0.send(sources);
    }

    /// Applies the edits of each source. After an error, which comes from a limit, or a panic, the engine is of no use.
    pub fn step(&mut self, sources: Vec<Edits>, meter: &mut Meter) -> Result<Outcome, Error> {
        self.shared.additions.store(0, Ordering::Relaxed);
        self.feed(sources);
        let replies = &self.channels.get_mut().unwrap_or_else(PoisonError::into_inner).1;
        let mut sinks = loop {
            let reply = replies.recv_timeout(PATIENCE);
            let panic = self.shared.notes().panic.take();
            if let Some(panic) = panic {
                resume_unwind(panic);
            }
            let growing = self.shared.notes().growing;
            meter.observe(growing, self.shared.additions.load(Ordering::Relaxed))?;
            if let Ok(sinks) = reply {
                break sinks;
            }
        };
        let host = &self.shared.host;
        let mut errors = std::mem::take(&mut self.shared.notes().errors);
        let faults = sinks.split_off(host.dataflow().sinks.len());
        let first = |edits: &Edits| {
            edits
                .iter()
                .filter(|edit| edit.1 > 0)
                .map(|edit| edit.0.cells()[0])
                .min_by_key(|&code| host.store.text(code))
        };
        let from_afar = |message| Error::new(ErrorKind::Arithmetic, host.store.text(message).into());
        let failure =
            faults.iter().find_map(first).map(|message| errors.remove(&message).unwrap_or_else(|| from_afar(message)));
        Ok(Outcome { sinks, failure })
    }

    /// The rows of derived relations that this process holds.
    pub fn tuples(&self) -> u64 {
        self.shared.tuples.load(Ordering::Relaxed).max(0) as u64
    }
}

impl Drop for Engine {
    fn drop(&mut self) {
        self.shared.halt.store(true, Ordering::Relaxed);
        let workers = self.workers.get_mut().unwrap_or_else(PoisonError::into_inner);
        workers.guards().iter().for_each(|worker| worker.thread().unpark());
    }
}

/// One worker's ends of the dataflow.
struct Dataflow {
    sessions: Vec<Session>,
    probe: ProbeHandle<Epoch>,
    /// The edits of each sink and then of each node of failures, since they were last taken.
    collected: Rc<RefCell<Vec<Edits>>>,
}

impl Dataflow {
    fn new(worker: &mut Worker, shared: &Arc<Shared>, wants: &[Want], is_remote: bool) -> Dataflow {
        let flow = shared.host.dataflow();
        let is_needed = flow.needed_by((0..wants.len()).filter(|&sink_number| wants[sink_number] != Want::Nothing));
        let mut dataflow = Dataflow {
            sessions: (0..flow.sources).map(|_| Session::new()).collect(),
            probe: ProbeHandle::new(),
            collected: Rc::new(RefCell::new(vec![Vec::new(); flow.sinks.len() + flow.faults.len()])),
        };
        worker.dataflow(|scope| {
            let renderer = Renderer { shared, is_needed: &is_needed, is_remote };
            let built = renderer.flow(scope, &mut dataflow.sessions).collections;
            let sinks = flow.sinks.iter().zip(wants).map(|(sink, want)| match want {
                Want::Nothing => None,
                Want::Size => Some((built[&sink.node].clone().map(|_| Row::EMPTY), &[][..])),
                Want::Rows => Some((built[&sink.node].clone(), &sink.kinds[..])),
            });
            let faults = flow.faults.iter().map(|[_, node]| Some((built.get(node)?.clone(), &[Kind::Text][..])));
            for (sink_number, (rows, kinds)) in
                sinks.chain(faults).enumerate().filter_map(|(sink_number, sink)| Some((sink_number, sink?)))
            {
                dataflow.collect(&renderer, sink_number, rows, kinds);
            }
        });
        dataflow
    }

    fn collect(&self, renderer: &Renderer, sink_number: usize, rows: Collection<Epoch>, kinds: &[Kind]) {
        let pairs = rows.consolidate_stream().map(|row| (row, Row::EMPTY));
        let collected = self.collected.clone();
        let gather = move |_: &_, updates: &[((Row, Row), Epoch, i64)]| {
            collected.borrow_mut()[sink_number]
                .extend(updates.iter().map(|((row, _), _, count)| (row.clone(), *count)));
        };
        renderer.route(pairs, (kinds, &[]), |_| 0).inspect_batch(gather).probe_with(&self.probe);
    }

    fn serve(mut self, worker: &mut Worker, shared: &Shared, ends: Option<Ends>) {
        for (epoch, (sources, replied)) in
            (1..).zip(ends.iter().flat_map(|(replied, requested)| requested.iter().zip(std::iter::repeat(replied))))
        {
            for (session, edits) in self.sessions.iter_mut().zip(sources) {
                edits.into_iter().for_each(|(row, count)| session.update(row, count));
            }
            if worker.index() > 0 {
                break;
            }
            for session in &mut self.sessions {
                session.advance_to(epoch);
                session.flush();
            }
            worker.step_or_park_while(None, || self.probe.less_than(&epoch) && !shared.is_halted());
            if shared.is_halted() {
                return;
            }
            let mut sinks: Vec<Edits> = self.collected.borrow_mut().iter_mut().map(std::mem::take).collect();
            sinks.iter_mut().for_each(consolidate);
            _ = replied.send(sinks);
        }
        self.sessions.clear();
        while !shared.is_halted() {
            if !worker.step_or_park(None) {
                std::thread::park();
            }
        }
    }
}
