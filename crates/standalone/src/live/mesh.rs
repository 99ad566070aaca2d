//! Connects each process of a cluster to each other one, and makes sure that they run the same thing.

use datalog_engine::{Error, ErrorKind};
use std::io::{self, Read, Write};
use std::net::{SocketAddr, TcpListener, TcpStream, ToSocketAddrs};
use std::path::Path;
use std::time::{Duration, Instant};

const GREETING: &str = "datalog-cluster";
/// A stranger that connects and says nothing holds up the others for this long.
const GREETING_TIME: Duration = Duration::from_secs(2);
const RETRY: Duration = Duration::from_millis(20);

/// The two connections to another process: timely's, and one that tells whether the process is well.
pub struct Link {
    pub data: TcpStream,
    pub control: TcpStream,
}

pub struct Mesh {
    /// Each process's line of the file.
    pub hosts: Vec<String>,
    addresses: Vec<SocketAddr>,
    process: usize,
    /// Hashes of the program and of what is asked of it.
    terms: [u64; 2],
    timeout: Duration,
    started: Instant,
}

fn failure(message: String) -> Error {
    Error::new(ErrorKind::Io, message)
}

impl Mesh {
    pub fn new(file: &Path, process: u64, terms: [String; 2], timeout: Duration) -> Result<Mesh, Error> {
        let name = file.display();
        let text = std::fs::read_to_string(file).map_err(|cause| failure(format!("cannot read {name}: {cause}")))?;
        let mut hosts = Vec::new();
        let mut addresses = Vec::new();
        let lines = (1..).zip(text.trim_start_matches('\u{feff}').lines().map(str::trim));
        for (number, line) in lines.filter(|(_, line)| !line.is_empty() && !line.starts_with('#')) {
            let wrong = |problem: &str| Error::new(ErrorKind::Data, format!("{name}:{number}: `{line}` {problem}"));
            let found = line
                .to_socket_addrs()
                .map_err(|cause| wrong(&format!("is no `host:port` that can be found: {cause}")))?;
            let address = found.min().ok_or_else(|| wrong("has no address"))?;
            if address.ip().is_unspecified() || address.port() == 0 || addresses.contains(&address) {
                return Err(wrong("must name one address and port, which no other line has"));
            }
            hosts.push(line.to_string());
            addresses.push(address);
        }
        if process >= hosts.len() as u64 {
            return Err(failure(format!(
                "there is no process {process}: {name} has {} hosts, counted from 0",
                hosts.len()
            )));
        }
        let hash = |text: String| {
            let words = Vec::from_iter(text.bytes().map(u32::from).chain([hosts.len() as u32]));
            datalog_live::row::Row::new(&words).checksum()
        };
        Ok(Mesh {
            terms: terms.map(hash),
            hosts,
            addresses,
            process: process as usize,
            timeout,
            started: Instant::now(),
        })
    }

    /// A link to each other process. Each calls those before it, and is called by those after it.
    pub fn connect(&self) -> Result<Vec<Option<Link>>, Error> {
        let own = self.addresses[self.process];
        let listener = TcpListener::bind(own).and_then(|listener| listener.set_nonblocking(true).map(|()| listener));
        let listener = listener.map_err(|cause| failure(format!("cannot listen on {own}: {cause}")))?;
        let mut streams: Vec<[Option<TcpStream>; 2]> = self.hosts.iter().map(|_| [None, None]).collect();
        for (peer, pair) in streams.iter_mut().enumerate().take(self.process) {
            *pair = [Some(self.call(peer, 0)?), Some(self.call(peer, 1)?)];
        }
        while let Some(awaited) =
            (self.process + 1..streams.len()).find(|&peer| streams[peer].iter().any(Option::is_none))
        {
            let Ok((mut stream, _)) = listener.accept() else {
                self.wait_for(awaited)?;
                continue;
            };
            match self.hear(&mut stream, GREETING_TIME) {
                Some((peer, line, terms))
                    if (self.process + 1..streams.len()).contains(&peer) || terms != self.terms =>
                {
                    _ = self.greet(&mut stream, line);
                    self.compare(peer, terms)?;
                    streams[peer][line] = Some(stream);
                }
                _ => self.wait_for(awaited)?,
            }
        }
        Ok(streams.into_iter().map(|[data, control]| Some(Link { data: data?, control: control? })).collect())
    }

    fn call(&self, peer: usize, line: usize) -> Result<TcpStream, Error> {
        loop {
            let patience = self.timeout.saturating_sub(self.started.elapsed()).max(RETRY);
            if let Ok(mut stream) = TcpStream::connect_timeout(&self.addresses[peer], patience)
                && let Some((heard, _, terms)) =
                    self.greet(&mut stream, line).ok().and_then(|()| self.hear(&mut stream, patience))
                && heard == peer
            {
                return self.compare(peer, terms).map(|()| stream);
            }
            self.wait_for(peer)?;
        }
    }

    fn wait_for(&self, peer: usize) -> Result<(), Error> {
        if self.started.elapsed() >= self.timeout {
            let host = &self.hosts[peer];
            let seconds = self.timeout.as_secs_f64();
            let help = "start all processes with the same hosts file, or give them longer with `--connect-timeout`";
            return Err(failure(format!("process {peer} at {host} did not come within {seconds} s\n  help: {help}")));
        }
        std::thread::sleep(RETRY);
        Ok(())
    }

    /// A greeting has a fixed length, so that hearing it takes nothing of what follows.
    fn greet(&self, stream: &mut TcpStream, line: usize) -> io::Result<()> {
        let numbers = [self.process as u64, line as u64, self.terms[0], self.terms[1]];
        stream.write_all(&[GREETING.as_bytes(), numbers.map(u64::to_le_bytes).as_flattened()].concat())
    }

    /// The other's number, which of its two connections this is, and its terms.
    fn hear(&self, stream: &mut TcpStream, patience: Duration) -> Option<(usize, usize, [u64; 2])> {
        let mut heard = [0; GREETING.len() + 32];
        stream
            .set_nonblocking(false)
            .and(stream.set_nodelay(true))
            .and(stream.set_read_timeout(Some(patience)))
            .ok()?;
        stream.read_exact(&mut heard).and(stream.set_read_timeout(None)).ok()?;
        let &[peer, line, program, asked] = heard.strip_prefix(GREETING.as_bytes())?.as_chunks().0 else { return None };
        let [peer, line] = [peer, line].map(|bytes| u64::from_le_bytes(bytes) as usize);
        (line < 2).then_some((peer, line, [program, asked].map(u64::from_le_bytes)))
    }

    fn compare(&self, peer: usize, terms: [u64; 2]) -> Result<(), Error> {
        let difference = match terms {
            _ if terms == self.terms => return Ok(()),
            [program, _] if program != self.terms[0] => "runs another program, or has another number of hosts",
            _ => "has another `-j`, `--query`, `--arg` or `--updates`",
        };
        Err(failure(format!("process {peer} {difference}")))
    }
}
