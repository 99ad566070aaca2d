//! The peak memory of each process of a cluster on this machine's loopback address.

use crate::Result;
use crate::trial::peak_kilobytes;
use std::net::TcpListener;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Duration;

/// Builds one of this folder's programs with the command.
pub fn build(name: &str, executable: &Path) -> Result {
    let mut cargo = Command::new(env!("CARGO"));
    cargo.current_dir(env!("CARGO_MANIFEST_DIR")).args("run --quiet --release -p datalog-cli -- build".split(' '));
    let status =
        cargo.arg(format!("src/live/{name}.dl")).args(["--backend", "differential", "-o"]).arg(executable).status()?;
    if status.success() { Ok(()) } else { Err(format!("{name}.dl does not build").into()) }
}

/// The largest peak among so many processes, in kilobytes, and the sizes that the first one prints.
pub fn run(executable: &Path, facts: &Path, processes: usize) -> Result<(u64, Vec<u8>)> {
    let (hosts, listeners) =
        (executable.with_extension("hosts"), (0..processes).map(|_| TcpListener::bind("127.0.0.1:0")));
    let lines = listeners
        .collect::<std::io::Result<Vec<_>>>()?
        .into_iter()
        .map(|listener| Ok(format!("{}\n", listener.local_addr()?)));
    std::fs::write(&hosts, Vec::from_iter(lines).into_iter().collect::<Result<String>>()?)?;
    let start = |process: usize| {
        let mut command = Command::new(executable);
        command.arg("-F").arg(facts).arg("--hosts").arg(&hosts).args(["--process", &process.to_string()]);
        command.stdout(Stdio::piped()).spawn()
    };
    let (mut children, mut peak) = ((0..processes).map(start).collect::<std::io::Result<Vec<_>>>()?, 0);
    while children[0].try_wait()?.is_none() {
        peak = children.iter().filter_map(|child| peak_kilobytes(child.id())).fold(peak, u64::max);
        std::thread::sleep(Duration::from_millis(5));
    }
    let mut outputs =
        children.into_iter().map(|child| child.wait_with_output()).collect::<std::io::Result<Vec<_>>>()?;
    if outputs.iter().all(|output| output.status.success()) {
        Ok((peak, outputs.swap_remove(0).stdout))
    } else {
        Err("a process failed".into())
    }
}
