//! Several cases in one program, since compiling takes far longer than running.

use super::case::{Backend, Case, DataSet, Executor, SCALES, scales};
use super::files;
use crate::datalog;
use crate::random::Family;
use datalog_reference::{Row, Rows, Value};
use std::fs;
use std::path::PathBuf;
use std::process::Command;
use tempfile::TempDir;

pub struct Batch<'a> {
    pub cases: &'a [Case],
    folder: TempDir,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Executable {
    Original,
    /// The same source, where `Original` is compiled.
    Interpreted,
    /// What `datalog explain --stage rewritten` prints.
    Rewritten,
    /// The same rules and literals in another order, under another strategy.
    Twin,
}

impl<'a> Batch<'a> {
    /// Fails with what the command printed.
    pub fn new(cases: &'a [Case]) -> Result<Self, String> {
        let batch = Batch { cases, folder: TempDir::new().expect("there is a folder for temporary files") };
        let sources: String = cases.iter().map(|case| case.source().text()).collect();
        let original = cases[0].header() + &sources;
        batch.build(Executable::Original, &original)?;
        batch.write("Interpreted.dl", original);
        if batch.has_twin() {
            let sources: String = cases.iter().map(Case::shuffled_source).collect();
            batch
                .build(Executable::Twin, &(cases[0].twin_header() + &sources))
                .map_err(|message| format!("once shuffled: {message}"))?;
        }
        if batch.has_rewritten() {
            let rewritten = output(batch.datalog().args(["explain", "-w", "Original.dl", "--stage", "rewritten"]))?;
            batch.build(Executable::Rewritten, &rewritten).map_err(|message| format!("once rewritten: {message}"))?;
        }
        Ok(batch)
    }

    pub fn backend(&self) -> Backend {
        self.cases[0].backend
    }

    pub fn is_compiled(&self, executable: Executable) -> bool {
        executable == Executable::Original && self.cases[0].executor == Executor::Compiled
    }

    pub fn chooses(&self) -> bool {
        self.cases.iter().flat_map(|case| &case.program.rules).any(|rule| !rule.goals.is_empty())
    }

    pub fn has_rewritten(&self) -> bool {
        self.backend() == Backend::Native && self.cases.iter().any(|case| !case.program.queries.is_empty())
    }

    pub fn has_twin(&self) -> bool {
        let has_large_data = scales(self.backend()).len() == SCALES.len();
        has_large_data
            && self.backend() == Backend::Native
            && matches!(self.cases[0].family, Family::Plain | Family::Extended)
    }

    fn datalog(&self) -> Command {
        let mut command = datalog();
        command.current_dir(&self.folder);
        command
    }

    fn path(&self, executable: Executable, extension: &str) -> PathBuf {
        self.folder.path().join(format!("{executable:?}")).with_extension(extension)
    }

    fn build(&self, executable: Executable, source: &str) -> Result<(), String> {
        let [file, target] = ["dl", std::env::consts::EXE_EXTENSION].map(|extension| self.path(executable, extension));
        fs::write(&file, source).expect("the folder is writable");
        if !self.is_compiled(executable) {
            return output(self.datalog().args(["check", "-w"]).arg(file)).map(drop);
        }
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
        self.write(&format!("{name}.facts"), files::facts(rows));
    }

    /// Returns a new folder with the outputs, or how the run ended and what it printed.
    pub fn run(&self, executable: Executable, flags: &[String]) -> Result<TempDir, String> {
        let outputs = TempDir::new_in(&self.folder).expect("the folder is writable");
        output(self.command(executable).args(flags).arg("-D").arg(outputs.path())).map(|_| outputs)
    }

    /// The limits turn a wrongly endless run into a failure.
    pub fn command(&self, executable: Executable) -> Command {
        let mut command = Command::new(self.path(executable, std::env::consts::EXE_EXTENSION));
        if !self.is_compiled(executable) {
            command = datalog();
            command.args(["run", "-w"]).arg(self.path(executable, "dl"));
        }
        command.current_dir(&self.folder).args(["--timeout", "60", "--max-tuples"]);
        command.args(if self.backend() == Backend::Native {
            &["400000", "--max-memory", "500M"][..]
        } else {
            &["5000000"]
        });
        command
    }

    /// Writes a file beside the fact files.
    pub fn write(&self, name: &str, text: String) -> PathBuf {
        let path = self.folder.path().join(name);
        fs::write(&path, text).expect("the folder is writable");
        path
    }
}

pub fn output(command: &mut Command) -> Result<String, String> {
    let output = command.output().expect("the command starts");
    if output.status.success() {
        return Ok(String::from_utf8_lossy(&output.stdout).into());
    }
    let status = output.status.code().map_or("a signal".into(), |code| format!("status {code}"));
    Err(format!("ended with {status}: {}", String::from_utf8_lossy(&output.stderr)))
}
