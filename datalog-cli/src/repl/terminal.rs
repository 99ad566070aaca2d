//! Line editing, history and completion.

use super::commands::COMMANDS;
use crate::failure::{Context as _, Result};
use datalog_frontend::tools::DIRECTIVES;
use rustyline::completion::{Completer, FilenameCompleter, Pair};
use rustyline::error::ReadlineError;
use rustyline::history::FileHistory;
use rustyline::{CompletionType, Config, Context, Editor};
use std::path::PathBuf;

const HISTORY_LINES: usize = 1000;

pub enum Input {
    Line(String),
    Interrupt,
    End,
}

pub struct Terminal {
    editor: Editor<Completion, FileHistory>,
    history: Option<PathBuf>,
    /// The lines of the last entry. They go into the history together, so that it can be recalled and mended whole.
    lines: Vec<String>,
}

#[derive(Default)]
struct Completion {
    relations: Vec<String>,
    files: FilenameCompleter,
}

impl Terminal {
    pub fn open() -> Result<Terminal> {
        let config = Config::builder().completion_type(CompletionType::List);
        let editor = config.max_history_size(HISTORY_LINES).and_then(|config| Editor::with_config(config.build()));
        let mut editor = editor.cannot("use", "the terminal")?;
        editor.set_helper(Some(Completion::default()));
        let history = std::env::home_dir().map(|home| home.join(".datalog_history"));
        // The shell works without a history, so a failure to read or to write one is not worth a message.
        _ = history.as_ref().map(|path| editor.load_history(path));
        Ok(Terminal { editor, history, lines: Vec::new() })
    }

    /// `relations` are the names to complete.
    pub fn read(&mut self, starts_entry: bool, relations: Vec<String>) -> Result<Input> {
        if starts_entry {
            self.remember_entry();
        }
        self.editor.helper_mut().expect("`open` has set it").relations = relations;
        match self.editor.readline(if starts_entry { "dl> " } else { "..> " }) {
            Err(ReadlineError::Interrupted) => Ok(Input::Interrupt),
            Err(ReadlineError::Eof) => Ok(Input::End),
            Err(ReadlineError::Io(cause)) if cause.kind() == std::io::ErrorKind::InvalidData => Ok(Input::Interrupt),
            line => {
                let line = line.cannot("read", "the terminal")?;
                self.lines.push(line.clone());
                Ok(Input::Line(line))
            }
        }
    }

    fn remember_entry(&mut self) {
        _ = self.editor.add_history_entry(std::mem::take(&mut self.lines).join("\n").trim_end());
        _ = self.history.as_ref().map(|path| self.editor.append_history(path));
    }
}

impl Completer for Completion {
    type Candidate = Pair;

    fn complete(&self, line: &str, cursor: usize, context: &Context) -> rustyline::Result<(usize, Vec<Pair>)> {
        let typed = &line[..cursor];
        let names_file = [":load ", ":save ", ":export "].iter().any(|command| typed.starts_with(command));
        if names_file && !typed.contains("?-") {
            return self.files.complete(line, cursor, context);
        }
        let start = typed.trim_end_matches(|c: char| c.is_alphanumeric() || "_.:".contains(c)).len();
        let known =
            self.relations.iter().map(String::as_str).chain(DIRECTIVES).chain(COMMANDS.map(|command| command.0));
        let fitting =
            known.filter(|name| name.starts_with(&typed[start..]) && (start < cursor || !name.starts_with(['.', ':'])));
        Ok((start, fitting.map(|name| Pair { display: name.into(), replacement: name.into() }).collect()))
    }
}

impl rustyline::Helper for Completion {}
impl rustyline::highlight::Highlighter for Completion {}
impl rustyline::validate::Validator for Completion {}

impl rustyline::hint::Hinter for Completion {
    type Hint = String;
}
