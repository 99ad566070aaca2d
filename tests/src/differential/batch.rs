//! Several cases in one executable, since compiling takes far longer than running.

use super::case::{Case, DataSet};
use super::files;
use crate::datalog;
use crate::reference::{Row, Rows, Value};
use std::fs;
use std::path::PathBuf;
use std::process::Command;
use tempfile::TempDir;

/// Without optimisation rustc is several times quicker, and the runtime's debug assertions find more.
const RUSTFLAGS: &str = "-Copt-level=0 -Cdebug-assertions=on";

pub struct Batch<'a> {
    pub cases: &'a [Case],
    folder: TempDir,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Executable {
    Original,
    /// Built from what `datalog explain --stage rewritten` prints.
    Rewritten,
}

impl<'a> Batch<'a> {
    /// Fails with what the command printed.
    pub fn compile(cases: &'a [Case]) -> Result<Self, String> {
        let batch = Batch { cases, folder: TempDir::new().expect("there is a folder for temporary files") };
        let sources: String = cases.iter().map(|case| case.source().text()).collect();
        batch.build(Executable::Original, &(cases[0].header() + &sources))?;
        if batch.has_rewritten() {
            let rewritten = output(batch.datalog().args(["explain", "-w", "Original.dl", "--stage", "rewritten"]))?;
            batch.build(Executable::Rewritten, &rewritten).map_err(|message| format!("once rewritten: {message}"))?;
        }
        Ok(batch)
    }

    fn has_rewritten(&self) -> bool {
        self.cases.iter().any(|case| !case.program.queries.is_empty())
    }

    fn datalog(&self) -> Command {
        let mut command = datalog();
        command.current_dir(&self.folder);
        command.env("DATALOG_RUSTFLAGS", std::env::var_os("DATALOG_RUSTFLAGS").unwrap_or(RUSTFLAGS.into()));
        command
    }

    fn path(&self, executable: Executable, extension: &str) -> PathBuf {
        self.folder.path().join(format!("{executable:?}")).with_extension(extension)
    }

    fn build(&self, executable: Executable, source: &str) -> Result<(), String> {
        let (file, target) = (self.path(executable, "dl"), self.path(executable, std::env::consts::EXE_EXTENSION));
        fs::write(&file, source).expect("the folder is writable");
        output(self.datalog().args(["build", "-w"]).arg(file).arg("-o").arg(target)).map(drop)
    }

    /// Writes the fact files for the following runs, from a data set for each case.
    pub fn load(&self, data: &[DataSet]) {
        for (case, data) in self.cases.iter().zip(data) {
            for (id, _) in case.program.relations.iter().enumerate().filter(|(_, relation)| relation.is_input) {
                self.write_facts(&case.source().relation_name(id), data.inputs.rows(id));
            }
            (0..case.program.queries.len()).for_each(|nth| self.set_parameters(&case.source().query_name(nth), None));
        }
    }

    /// In rewritten source a query's parameters are an input. Without a row there, it is not asked.
    pub fn set_parameters(&self, query: &str, args: Option<&[Value]>) {
        self.write_facts(&format!("{query}_parameters"), &args.into_iter().map(Row::from).collect());
    }

    fn write_facts(&self, name: &str, rows: &Rows) {
        fs::write(self.folder.path().join(format!("{name}.facts")), files::facts(rows))
            .expect("the folder is writable");
    }

    /// Returns a new folder with the outputs, or how the run ended and what it printed.
    pub fn run(&self, executable: Executable, flags: &[String]) -> Result<TempDir, String> {
        let outputs = TempDir::new_in(&self.folder).expect("the folder is writable");
        let mut command = Command::new(self.path(executable, std::env::consts::EXE_EXTENSION));
        // The limits turn a wrongly endless run into a failure.
        command.current_dir(&self.folder).args(["--timeout", "60", "--max-memory", "500M"]).args(flags);
        output(command.arg("-D").arg(outputs.path())).map(|_| outputs)
    }
}

fn output(command: &mut Command) -> Result<String, String> {
    let output = command.output().expect("the command starts");
    if output.status.success() {
        return Ok(String::from_utf8_lossy(&output.stdout).into());
    }
    let status = output.status.code().map_or("a signal".into(), |code| format!("status {code}"));
    Err(format!("ended with {status}: {}", String::from_utf8_lossy(&output.stderr)))
}
