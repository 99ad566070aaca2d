//! The `datalog` command, run as a user runs it. The tests share one cache unless they are about the cache.

mod cache;
#[cfg(unix)]
mod endings;
mod files;
mod fmt;
#[cfg(unix)]
mod functors;
#[cfg(unix)]
mod lsp;
mod shell;
#[cfg(unix)]
mod souffle;
mod sources;
#[cfg(unix)]
mod transcripts;
mod usage;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};

const PATHS: &str = "
    .decl edge(from: number, to: number)
    .input edge
    .decl path(from: number, to: number)
    .output path
    .printsize path
    path(x, y) :- edge(x, y).
    path(x, z) :- edge(x, y), path(y, z).
";

/// A working folder with the program `p.dl` and two edges in it.
struct Project {
    folder: tempfile::TempDir,
    cache: PathBuf,
}

impl Project {
    fn new(program: &str) -> Project {
        let project = Project { folder: tempfile::tempdir().unwrap(), cache: env!("CARGO_TARGET_TMPDIR").into() };
        project.write("p.dl", program);
        project.write("edge.facts", "1\t2\n2\t3\n");
        project
    }

    fn with_empty_cache(self) -> Project {
        Project { cache: self.path("a cache"), ..self }
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), contents).unwrap();
    }

    /// The lines of a file, in order.
    fn lines(&self, name: &str) -> Vec<String> {
        let mut lines: Vec<String> = fs::read_to_string(self.path(name)).unwrap().lines().map(String::from).collect();
        lines.sort();
        lines
    }

    fn command(&self, program: impl AsRef<Path>, arguments: &str) -> Command {
        let mut command = Command::new(program.as_ref());
        command.args(arguments.split_whitespace()).current_dir(&self.folder).env("DATALOG_CACHE", &self.cache);
        command.env("DATALOG_RUSTFLAGS", "-Copt-level=0 -Cdebug-assertions=on -Cno-prepopulate-passes");
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    fn datalog(&self, arguments: &str) -> Command {
        self.command(env!("CARGO_BIN_EXE_datalog"), arguments)
    }

    /// What a command prints that must succeed without a word on standard error.
    #[track_caller]
    fn succeeds(&self, arguments: &str) -> String {
        success(self.datalog(arguments).output().unwrap())
    }

    fn fed(&self, arguments: &str, input: &str) -> Output {
        self.write("standard input", input);
        self.datalog(arguments).stdin(fs::File::open(self.path("standard input")).unwrap()).output().unwrap()
    }

    #[track_caller]
    fn fails(&self, arguments: &str, status: i32, words: &[&str]) {
        failure(self.datalog(arguments).output().unwrap(), status, words);
    }
}

#[track_caller]
fn success(output: Output) -> String {
    assert!(output.status.success() && output.stderr.is_empty(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

#[track_caller]
fn failure(output: Output, status: i32, words: &[&str]) {
    let message = String::from_utf8_lossy(&output.stderr);
    assert_eq!((output.status.code(), &output.stdout[..]), (Some(status), &[][..]), "{message}");
    assert!(words.iter().all(|word| message.contains(word)), "not all of {words:?} are in: {message}");
}
