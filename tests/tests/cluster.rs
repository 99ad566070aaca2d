//! Several processes of the differential back end, on this machine's loopback address.

use datalog_tests::{datalog, loopback_hosts};
use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::process::{Child, Command, Stdio};

const PROGRAM: &str = r#"
    .type Route = [last: symbol, before: Route]
    .decl edge(from: symbol, to: symbol, km: number)
    .input edge
    .decl route(to: symbol, route: Route)
    .output path, route, total, per_km

    path(x, y) :- edge(x, y, _).
    path(x, z) :- path(x, y), edge(y, z, _).
    route("town 0", nil).
    route(y, [x, before]) :- route(x, before), edge(x, y, _).
    total(x, km) :- edge(x, _, _), km = sum each : { path(x, y), edge(y, _, each) }.
    per_km(x, 60 / km) :- edge(x, _, km).
"#;

struct Cluster(tempfile::TempDir);

impl Cluster {
    fn new(size: usize) -> Cluster {
        let cluster = Cluster(tempfile::tempdir().unwrap());
        cluster.write("hosts", &loopback_hosts(size));
        let edge = |n: u64| format!("town {}\ttown {n}\t{}\n", n / 2, n << (n % 3 * 20));
        cluster.write("edge.facts", &String::from_iter((1..60).map(edge)));
        cluster.build("node", PROGRAM);
        cluster
    }

    fn write(&self, name: &str, text: &str) {
        let path = self.0.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).and_then(|()| fs::write(path, text)).unwrap();
    }

    fn build(&self, name: &str, program: &str) {
        self.write("p.dl", program);
        let built =
            datalog().current_dir(&self.0).args(["build", "p.dl", "--backend", "differential", "-o", name]).status();
        assert!(built.unwrap().success());
    }

    fn start(&self, name: &str, process: usize, flags: &str) -> Child {
        let mut command = Command::new(self.0.path().join(name));
        command.args(format!("--hosts hosts --process {process} -D out{process} {flags}").split_whitespace());
        command
            .current_dir(&self.0)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap()
    }

    /// The sorted lines of all files in a folder.
    fn outputs(&self, folder: &str) -> Vec<String> {
        let files = fs::read_dir(self.0.path().join(folder)).into_iter().flatten().map(|entry| entry.unwrap().path());
        let mut lines = Vec::from_iter(
            files.flat_map(|file| Vec::from_iter(fs::read_to_string(file).unwrap().lines().map(String::from))),
        );
        lines.sort();
        lines
    }

    #[track_caller]
    fn all_fail(&self, processes: impl IntoIterator<Item = Child>, words: &str) {
        for mut process in processes {
            // Were its input closed, the first process would end well.
            let _input = process.stdin.take();
            let output = process.wait_with_output().unwrap();
            let message = String::from_utf8_lossy(&output.stderr);
            assert!(
                output.status.code() == Some(1) && message.contains(words) && !message.contains("panicked"),
                "{message}"
            );
        }
        assert_eq!(self.outputs("out0"), [""; 0]);
    }
}

#[test]
fn three_processes_give_the_native_result() {
    let cluster = Cluster::new(3);
    for process in [2, 0, 1].map(|process| cluster.start("node", process, "-j 2")) {
        let output = process.wait_with_output().unwrap();
        assert!(output.status.success() && output.stderr.is_empty(), "{}", String::from_utf8_lossy(&output.stderr));
    }
    assert!(datalog().current_dir(&cluster.0).args(["run", "p.dl", "-D", "native"]).status().unwrap().success());
    assert_eq!(cluster.outputs("out0"), cluster.outputs("native"));
    assert!(cluster.outputs("out0").len() > 300 && cluster.outputs("out1").is_empty());
}

#[test]
fn a_process_that_dies_ends_the_others() {
    let cluster = Cluster::new(3);
    let [mut first, mut victim, last] = [0, 1, 2].map(|process| cluster.start("node", process, "--updates"));
    first.stdin.as_mut().unwrap().write_all(b"+edge\ttown 59\tport\t6\ncommit\n").unwrap();
    let mut changes = BufReader::new(first.stdout.take().unwrap()).lines().map(Result::unwrap);
    assert!(changes.any(|line| line == "+per_km\ttown 59\t10") && changes.any(|line| line == "commit"));
    victim.kill().and_then(|()| victim.wait()).unwrap();
    cluster.all_fail([first, last], "process 1 at 127.0.0.1:");
}

#[test]
fn a_process_that_never_comes_is_named() {
    let cluster = Cluster::new(3);
    cluster.all_fail(
        [0, 1].map(|process| cluster.start("node", process, "--connect-timeout 2")),
        "process 2 at 127.0.0.1:",
    );
}

#[test]
fn processes_must_agree_on_the_program_the_flags_and_the_facts() {
    let cluster = Cluster::new(2);
    cluster.build("other", &PROGRAM.replace("60", "61"));
    cluster.all_fail([cluster.start("node", 0, ""), cluster.start("other", 1, "")], "runs another program");
    cluster.all_fail([cluster.start("node", 0, ""), cluster.start("node", 1, "-j 2")], "another `-j`");
    cluster.write("few/edge.facts", "a\tb\t0\n");
    cluster.all_fail([cluster.start("node", 0, ""), cluster.start("node", 1, "-F few")], "fact files differ");
}

#[test]
fn an_error_in_one_process_is_told_to_all() {
    let cluster = Cluster::new(2);
    cluster.all_fail([cluster.start("node", 0, ""), cluster.start("node", 1, "-F absent")], "process 1: cannot read");
    cluster.write("edge.facts", "a\tb\t0\n");
    cluster.all_fail([0, 1].map(|process| cluster.start("node", process, "")), "division by zero");
}

#[test]
fn an_edit_that_is_cut_off_is_not_committed() {
    let cluster = Cluster::new(1);
    let mut alone = cluster.start("node", 0, "--updates");
    alone.stdin.take().unwrap().write_all(b"+edge\tport\tpier\t3\n+edge\ttown 59\tport\t6").unwrap();
    let output = alone.wait_with_output().unwrap();
    let [printed, message] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    assert!(printed.ends_with("commit\nabort\n") && !printed.contains("port"));
    assert!(
        output.status.code() == Some(1) && message.contains("standard input:2: the input ends inside"),
        "{message}"
    );
}
