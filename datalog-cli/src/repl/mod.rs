//! `datalog repl`: gathers lines into entries, and answers questions from the clauses so far.

mod clauses;
mod commands;
mod terminal;

use crate::diagnose::Settings;
use crate::failure::{Context, Failure, Result};
use crate::plan;
use clauses::{Checked, Clauses, Origin};
use datalog_engine::{Code, Program};
use datalog_frontend::tools::entries::{self, Ending};
use datalog_standalone::ModelFlags;
use datalog_standalone::session::{Answers, Session};
use std::collections::BTreeSet;
use std::io::{self, BufRead, IsTerminal, Write};
use std::path::PathBuf;
use std::sync::atomic::Ordering;
use terminal::{Input, Terminal};

/// A table shows so many rows. `:export` writes them all.
const SHOWN_ROWS: usize = 100;

struct Shell {
    clauses: Clauses,
    session: Session,
    /// Whether a person is typing, who is told what each entry did.
    is_typed: bool,
    /// Finished lines that have not been checked. A pipe's are checked together, when a question or a command comes.
    finished: String,
    /// The lines of an entry that goes on.
    unfinished: String,
    /// The files that `:save` has made, and so may replace.
    saved: BTreeSet<PathBuf>,
    is_over: bool,
}

pub fn run(program: Option<PathBuf>, settings: Settings, flags: ModelFlags) -> Result<()> {
    let mut shell = Shell {
        clauses: Clauses::new(settings),
        session: Session::new(flags)?,
        is_typed: io::stdin().is_terminal(),
        finished: String::new(),
        unfinished: String::new(),
        saved: BTreeSet::new(),
        is_over: false,
    };
    let mut terminal = shell.is_typed.then(Terminal::open).transpose()?;
    // In a pipe, Ctrl-C ends the process as it ends the others.
    if shell.is_typed {
        signal_hook::flag::register(signal_hook::consts::SIGINT, shell.session.cancel.clone())
            .cannot("catch", "Ctrl-C")?;
        shell.tell("Enter clauses, and ask with `?- BODY.` `:help` lists the commands.");
    }
    if let Some(path) = program {
        shell.load(path)?;
    }
    while !shell.is_over {
        let input = match &mut terminal {
            Some(terminal) => terminal.read(shell.unfinished.is_empty(), shell.clauses.relation_names())?,
            None => read_piped()?,
        };
        shell.session.cancel.store(false, Ordering::Relaxed);
        match input {
            Input::Line(lines) if lines.contains('\n') => shell.take_pasted(&lines),
            Input::Line(line) => shell.take_line(&line, shell.is_typed),
            Input::Interrupt => shell.unfinished.clear(),
            Input::End => {
                shell.take_all();
                break;
            }
        }
    }
    Ok(())
}

fn read_piped() -> Result<Input> {
    let mut bytes = Vec::new();
    let length = io::stdin().lock().read_until(b'\n', &mut bytes).cannot("read", "standard input")?;
    match String::from_utf8(bytes) {
        _ if length == 0 => Ok(Input::End),
        Ok(line) => Ok(Input::Line(line.trim_start_matches('\u{feff}').trim_end_matches(['\n', '\r']).into())),
        Err(_) => {
            Failure::Message("a line is not UTF-8, and is passed over".into()).report();
            Ok(Input::Line(String::new()))
        }
    }
}

impl Shell {
    fn take_pasted(&mut self, lines: &str) {
        lines.split('\n').for_each(|line| self.take_line(line, false));
        self.take_finished();
    }

    /// Unless the line comes `alone`, the next one may still add to an entry that looks finished.
    fn take_line(&mut self, line: &str, alone: bool) {
        if let Some(command) = commands::find(line, self.unfinished.is_empty()) {
            self.take_all();
            return self.perform(command).unwrap_or_else(Failure::report);
        }
        self.unfinished.extend([line, "\n"]);
        let split = entries::split(&self.unfinished, self.clauses.is_prolog());
        match split.ending {
            // A blank line ends what a person cannot finish.
            Ending::Unfinished if !(alone && line.trim().is_empty()) => {}
            Ending::Garbled => {
                self.take_finished();
                self.take_all();
            }
            _ => {
                let is_due =
                    split.prolog != self.clauses.is_prolog() || split.entries.iter().any(|entry| entry.is_question);
                self.finished += &std::mem::take(&mut self.unfinished);
                if is_due || alone {
                    self.take_finished();
                }
            }
        }
    }

    fn take_all(&mut self) {
        self.finished += &std::mem::take(&mut self.unfinished);
        self.take_finished();
    }

    fn take_finished(&mut self) {
        let text = std::mem::take(&mut self.finished);
        let entries = entries::split(&text, self.clauses.is_prolog()).entries;
        for run in entries.chunk_by(|left, right| !left.is_question && !right.is_question) {
            if run[0].is_question {
                self.ask(run[0].text).unwrap_or_else(Failure::report);
            } else {
                self.add(run.iter().map(|entry| Origin::Typed(entry.text.into())).collect());
            }
        }
    }

    /// Adds entries, and reads the files of their inputs. Says whether all have been accepted.
    fn add(&mut self, origins: Vec<Origin>) -> bool {
        let mut notes = Vec::new();
        let is_accepted = self.clauses.add(origins, &mut |program, relation| {
            let rows = self.session.load(program, relation)?;
            notes.extend(
                rows.map(|rows| format!("{}: read {rows} row{}", relation.name, if rows == 1 { "" } else { "s" })),
            );
            Ok(())
        });
        notes.dedup();
        notes.iter().for_each(|note| self.tell(note));
        is_accepted
    }

    fn load(&mut self, path: PathBuf) -> Result<()> {
        if self.add(vec![Origin::File(path)]) { Ok(()) } else { Err(Failure::Refused) }
    }

    fn ask(&mut self, question: &str) -> Result<()> {
        let table_rows = io::stdout().is_terminal().then_some(SHOWN_ROWS);
        Ok(self.answers(question)?.print(table_rows, &mut io::stdout().lock())?)
    }

    fn answers(&mut self, question: &str) -> Result<Answers> {
        let planned = self
            .clauses
            .with_question(question, |Checked { program, sources }, report| plan::for_run(program, sources, report))?;
        Ok(self.session.answer(&Program::new(planned, Code::default()))?)
    }

    /// It goes to standard error, so that standard output has only answers.
    fn tell(&self, note: &str) {
        if self.is_typed {
            _ = writeln!(io::stderr(), "{note}");
        }
    }
}
