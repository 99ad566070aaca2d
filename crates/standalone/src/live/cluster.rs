//! Keeps the processes of a cluster to one fate.
//!
//! timely only panics when a connection breaks, and waits for ever on one that is silent. So beside its connections
//! each pair of processes has one for lines of text: `alive`, `inputs DIGEST`, and last `done` or `error MESSAGE`.

use super::mesh::Mesh;
use crate::Failure;
use crate::flags::RunFlags;
use datalog_engine::{Error, ErrorKind};
use datalog_live::engine::Network;
use std::cell::Cell;
use std::io::{self, BufRead, BufReader, Write};
use std::net::TcpStream;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread;
use std::time::Duration;
use timely::communication::allocator::ProcessBuilder;
use timely::communication::allocator::zero_copy::initialize::initialize_networking_from_sockets;
use timely::communication::{AllocatorBuilder, Hooks};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);
const HEARTBEAT: Duration = Duration::from_millis(500);
const SILENCE: Duration = Duration::from_secs(8);
/// How long a thread that has panicked waits for the cause to come in as a line.
const GRACE: Duration = Duration::from_secs(3);

pub struct Cluster {
    pub process: usize,
    pub size: usize,
    peers: Arc<Peers>,
    stands_alone: Cell<bool>,
    digests: Receiver<(usize, String)>,
}

struct Peers {
    streams: Mutex<Vec<TcpStream>>,
    /// Whether some thread has taken it on itself to end this process.
    is_decided: AtomicBool,
}

impl Peers {
    fn tell(&self, line: &str) {
        let mut streams = self.streams.lock().unwrap_or_else(PoisonError::into_inner);
        streams
            .iter_mut()
            .for_each(|stream| _ = stream.write_all(format!("{}\n", line.replace('\n', "\u{1f}")).as_bytes()));
    }

    fn announce(&self, verdict: &Result<(), String>) {
        self.tell(&verdict.as_ref().map_or_else(|message| format!("error {message}"), |()| "done".into()));
    }

    /// Passes a verdict on, since the others may see this process go before they hear it, and exits.
    fn end(&self, verdict: Result<(), String>) -> ! {
        if self.is_decided.swap(true, Ordering::SeqCst) {
            wait_for_ever();
        }
        self.announce(&verdict);
        _ = verdict.as_ref().inspect_err(|message| _ = writeln!(io::stderr(), "error: {message}"));
        std::process::exit(verdict.is_err().into())
    }

    fn watch(&self, stream: TcpStream, (peer, host): (usize, String), digests: Sender<(usize, String)>) -> ! {
        _ = stream.set_read_timeout(Some(SILENCE));
        for line in BufReader::new(stream).lines() {
            match line.as_deref().map(|line| line.split_once(' ').unwrap_or((line, ""))) {
                Ok(("done", _)) => self.end(Ok(())),
                Ok(("error", message)) => self.end(Err(message.replace('\u{1f}', "\n"))),
                Ok(("inputs", digest)) => _ = digests.send((peer, digest.into())),
                Ok(_) => {}
                Err(cause) if matches!(cause.kind(), io::ErrorKind::WouldBlock | io::ErrorKind::TimedOut) => {
                    self.end(Err(format!("process {peer} at {host} has been silent for {} s", SILENCE.as_secs())))
                }
                Err(_) => break,
            }
        }
        self.end(Err(format!("process {peer} at {host} has died, or its connection is lost")))
    }
}

fn wait_for_ever() -> ! {
    loop {
        thread::park();
    }
}

impl Cluster {
    /// Connects to the other processes, which must have the same `terms`. From here on, their end is this one's.
    pub fn join(flags: &RunFlags, terms: [String; 2], threads: usize) -> Result<(Cluster, Network), Error> {
        let (file, process) = flags.hosts.as_ref().zip(flags.process).expect("the flags go together");
        let mesh = Mesh::new(file, process, terms, flags.connect_timeout.unwrap_or(CONNECT_TIMEOUT))?;
        let (data, control): (Vec<_>, Vec<_>) =
            mesh.connect()?.into_iter().map(|link| link.map(|link| (link.data, link.control)).unzip()).unzip();
        let broken = |cause| Error::new(ErrorKind::Io, format!("cannot use the connections of the cluster: {cause}"));
        let streams = control.iter().flatten().map(TcpStream::try_clone).collect::<io::Result<_>>().map_err(broken)?;
        let peers = Arc::new(Peers { streams: Mutex::new(streams), is_decided: false.into() });
        let (sender, digests) = channel();
        for (peer, stream) in control.into_iter().enumerate().filter_map(|(peer, stream)| Some((peer, stream?))) {
            let peers = peers.clone();
            let host = mesh.hosts[peer].clone();
            let sender = sender.clone();
            thread::spawn(move || peers.watch(stream, (peer, host), sender));
        }
        let beating = peers.clone();
        let panicked = peers.clone();
        thread::spawn(move || {
            loop {
                beating.tell("alive");
                thread::sleep(HEARTBEAT);
            }
        });
        std::panic::set_hook(Box::new(move |panic| {
            thread::sleep(GRACE);
            panicked.end(Err(format!("process {process} {panic}")));
        }));

        let process = process as usize;
        let hooks = Hooks::default();
        let own = ProcessBuilder::new_typed_vector(threads, hooks.refill.clone(), hooks.spill.clone());
        let (workers, remote) =
            initialize_networking_from_sockets(own, data, process, threads, hooks).map_err(broken)?;
        // Dropping the guard would wait for the other processes, also on the way out with an error.
        let remote = Some(Box::new(std::mem::ManuallyDrop::new(remote)) as _);
        let network = Network { workers: workers.into_iter().map(AllocatorBuilder::Tcp).collect(), remote };
        Ok((Cluster { process, size: mesh.hosts.len(), peers, stands_alone: false.into(), digests }, network))
    }

    pub fn agree_on_inputs(&self, digest: u64) -> Result<(), Error> {
        self.peers.tell(&format!("inputs {digest}"));
        match self.digests.iter().take(self.size - 1).find(|(_, theirs)| *theirs != digest.to_string()) {
            Some((peer, _)) => {
                Err(Error::new(ErrorKind::Data, format!("its fact files differ from those of process {peer}")))
            }
            None => Ok(()),
        }
    }

    /// Lets nothing that happens to the others interrupt the writing of the outputs.
    pub fn stand_alone(&self) {
        if !self.stands_alone.replace(true) && self.peers.is_decided.swap(true, Ordering::SeqCst) {
            wait_for_ever();
        }
    }

    /// Tells the others how this process's part ended. Only the first process can end the run well.
    pub(crate) fn finish(self, outcome: Result<(), Failure>) -> Result<(), Failure> {
        let verdict = match outcome {
            Ok(()) if self.process > 0 => wait_for_ever(),
            Ok(()) => Ok(()),
            Err(failure) => Err(format!("process {}: {}", self.process, failure.into_parts().1)),
        };
        self.stand_alone();
        self.peers.announce(&verdict);
        verdict.map_err(|message| Error::new(ErrorKind::Io, message).into())
    }
}
