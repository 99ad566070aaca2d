//! The shell's own commands, which start with a colon.

use super::Shell;
use super::clauses::{Checked, Entry, Origin};
use crate::arguments::Stage;
use crate::failure::{Context, Failure, Result};
use crate::{explain, plan, print};
use datalog_engine::{Code, Program};
use datalog_frontend::tools::{canonical, entries};
use datalog_ir::program::Origin::PartOf;
use std::io::Write;
use std::path::{Path, PathBuf};

/// Each with its arguments, and what it does.
pub const COMMANDS: [(&str, &str, &str); 11] = [
    (":relations", "", "Lists the relations, with their columns."),
    (":rules", "[RELATION]", "Lists the entries with their numbers, or the rules of one relation."),
    (":drop", "[NUMBER..]", "Takes those entries back, or the last one."),
    (":why", "ROW", "Shows a proof of the row, or why there is none."),
    (":plan", "BODY", "Shows how that question would be answered."),
    (":load", "FILE", "Adds the clauses of a file."),
    (":reload", "", "Reads the program's files and the facts again."),
    (":save", "FILE", "Writes the entries as a program."),
    (":export", "FILE ?- BODY.", "Writes the answers to a .csv, .json or .tsv file."),
    (":help", "", "Shows this."),
    (":quit", "", "Ends the shell, as Ctrl-D does."),
];

pub struct Command<'a> {
    word: &'a str,
    argument: &'a str,
}

/// Inside an entry a line can start with the colon of an aggregate, so there only a known word makes a command.
pub fn find(line: &str, starts_entry: bool) -> Option<Command<'_>> {
    let line = match line.trim() {
        "help" if starts_entry => ":help",
        "exit" | "quit" if starts_entry => ":quit",
        other => other,
    };
    let (word, argument) = line.split_once(char::is_whitespace).unwrap_or((line, ""));
    let could_be = starts_entry && word.starts_with(':') && !word.starts_with(":-");
    (could_be || COMMANDS.iter().any(|command| command.0 == word)).then(|| Command { word, argument: argument.trim() })
}

fn print_lines(lines: impl IntoIterator<Item = String>) -> Result<()> {
    print(String::from_iter(lines.into_iter().map(|line| line + "\n")).as_bytes())
}

fn path_in(argument: &str) -> PathBuf {
    let path = Path::new(argument.trim().trim_matches('"'));
    path.strip_prefix("~").ok().zip(std::env::home_dir()).map_or_else(|| path.into(), |(rest, home)| home.join(rest))
}

/// The `?-` and the dot may be left out.
fn as_question(body: &str) -> String {
    format!("?- {}.", body.trim_start_matches("?-").trim().trim_end_matches('.'))
}

impl Shell {
    pub(super) fn perform(&mut self, Command { word, argument }: Command) -> Result<()> {
        let known = Vec::from_iter(COMMANDS.iter().filter(|command| command.0.starts_with(word)));
        let [&(name, arguments, _)] = known[..] else {
            return Err(Failure::Message(format!("`{word}` names no command, or several; `:help` lists them")));
        };
        let usage = || Failure::Message(format!("write `{}`", format!("{name} {arguments}").trim_end()));
        if argument.is_empty() != arguments.is_empty() && !arguments.starts_with('[') {
            return Err(usage());
        }
        match name {
            ":relations" => self.list_relations(),
            ":rules" if argument.is_empty() => self.list_entries(),
            ":rules" => self.list_rules(argument),
            ":drop" => self.drop(
                argument
                    .split_whitespace()
                    .map(str::parse)
                    .collect::<std::result::Result<_, _>>()
                    .map_err(|_| usage())?,
            ),
            ":why" => self.why(argument),
            ":plan" => self.plan(argument),
            ":load" => self.load(path_in(argument)),
            ":reload" => self.reload(),
            ":save" => self.save(&path_in(argument)),
            ":export" => {
                argument.split_once("?-").ok_or_else(usage).and_then(|(file, body)| self.export(&path_in(file), body))
            }
            ":help" => print_lines(
                COMMANDS.map(|(name, arguments, text)| format!("{:24}{text}", format!("{name} {arguments}"))),
            ),
            ":quit" => {
                self.is_over = true;
                Ok(())
            }
            other => unreachable!("`{other}` is among the commands"),
        }
    }

    fn list_relations(&self) -> Result<()> {
        let program = &self.clauses.checked.program;
        print_lines(self.clauses.relations().map(|relation| program.signature(relation)))
    }

    fn list_entries(&self) -> Result<()> {
        let line = |entry: &Entry, note: &str| {
            format!("{:>4}  {}{note}", entry.number, source_of(entry).replace('\n', "\n      "))
        };
        let accepted = self.clauses.accepted.iter().map(|entry| line(entry, ""));
        print_lines(accepted.chain(self.clauses.waiting.iter().map(|entry| line(entry, "  // waits for a relation"))))
    }

    fn list_rules(&self, name: &str) -> Result<()> {
        let Checked { program, sources } = &self.clauses.checked;
        let Some(id) = program.ids().find(|&id| program[id].name == name) else {
            return Err(Failure::Message(format!("there is no relation `{name}`; `:relations` lists them")));
        };
        let is_own = |head| head == id || program[head].origin == PartOf(id);
        let rules =
            program.written_rules().iter().filter(|rule| is_own(rule.head.relation) && rule.span != program[id].span);
        let mut clauses = Vec::from_iter(rules.map(|rule| sources.clause(rule.span)));
        clauses.dedup_by(|left, right| (&left.file, left.line, &left.text) == (&right.file, right.line, &right.text));
        print_lines(clauses.iter().map(|clause| format!("{}:{}  {}", clause.file, clause.line, clause.text)))
    }

    fn drop(&mut self, mut numbers: Vec<usize>) -> Result<()> {
        let all = Vec::from_iter(self.clauses.accepted.iter().chain(&self.clauses.waiting).cloned());
        if numbers.is_empty() {
            let last = all.iter().max_by_key(|entry| entry.number);
            let Entry { number, name, origin } =
                last.ok_or_else(|| Failure::Message("there is no entry to take back".into()))?;
            if let Origin::File(_) = origin {
                return Err(Failure::Message(format!(
                    "the last entry is all of {name}; `:drop {number}` takes that back"
                )));
            }
            numbers.push(*number);
        }
        if let Some(unknown) = numbers.iter().find(|&&number| all.iter().all(|entry| entry.number != number)) {
            return Err(Failure::Message(format!("there is no entry {unknown}; `:rules` lists them")));
        }
        self.clauses.remove(&numbers)?;
        self.session.forget_others(&self.clauses.checked.program);
        let dropped = all.iter().filter(|entry| numbers.contains(&entry.number));
        dropped.for_each(|entry| self.tell(&format!("took back {}", source_of(entry))));
        Ok(())
    }

    fn reload(&mut self) -> Result<()> {
        self.clauses.reload()?;
        Ok(self.session.reload(&self.clauses.checked.program)?)
    }

    fn why(&mut self, row: &str) -> Result<()> {
        let Checked { program, sources } = &self.clauses.checked;
        let program = Program::new(plan::for_proofs(program, sources), Code::default());
        print_lines([self.session.why(&program, row)?])
    }

    fn plan(&self, body: &str) -> Result<()> {
        let plan = self.clauses.with_question(&as_question(body), |Checked { program, sources }, report| {
            explain::explain(program, sources, Stage::Plan, None, &[], report)
        })?;
        print(plan.as_bytes())
    }

    fn export(&mut self, path: &Path, body: &str) -> Result<()> {
        let Checked { program, sources } = &self.clauses.checked;
        self.session.check_overlap(program, &sources.paths(), "`:export`", path)?;
        let rows = self.answers(&as_question(body))?.save(path)?;
        self.tell(&format!("wrote {rows} rows to {}", path.display()));
        Ok(())
    }

    /// A file that was loaded is included, unless it is the one that is replaced: then its text stays in its place.
    fn save(&mut self, path: &Path) -> Result<()> {
        let target = canonical(path);
        let Checked { program, sources } = &self.clauses.checked;
        self.session.check_overlap(program, &[], "`:save`", path)?;
        let is_target = |own: &Path| canonical(own) == target;
        let is_loaded = |entry: &Entry| matches!(&entry.origin, Origin::File(own) if is_target(own));
        let rewrites_loaded = self.clauses.accepted.iter().any(is_loaded);
        if !rewrites_loaded && sources.paths().iter().any(|own| is_target(own)) {
            return Err("the program includes it").cannot("save to", path.display());
        }
        if !rewrites_loaded && path.is_file() && !self.saved.contains(&target) {
            return Err("the file exists, and its clauses would be lost; `:load` it, or give another name")
                .cannot("save to", path.display());
        }
        let mut text = String::new();
        let mut is_prolog = false;
        for entry in &self.clauses.accepted {
            let own_text = match &entry.origin {
                Origin::File(own) => sources.files().find(|(path, _)| path == own).map_or("", |(_, text)| text),
                Origin::Typed(text) => text,
            };
            let was_prolog = is_prolog;
            is_prolog = entries::split(own_text, was_prolog).prolog;
            text += &match &entry.origin {
                Origin::File(own) if is_target(own) => std::fs::read_to_string(own).cannot("read", own.display())?,
                // The syntax of a loaded file lasts through the later entries, and that of an included one does not.
                Origin::File(own) if is_prolog != was_prolog => {
                    format!("{}\n.syntax {}", include_from(&target, own), if is_prolog { "prolog" } else { "souffle" })
                }
                Origin::File(own) => include_from(&target, own),
                Origin::Typed(text) => text.clone(),
            };
            text.extend((!text.ends_with('\n')).then_some('\n'));
        }
        for entry in &self.clauses.waiting {
            text.extend(source_of(entry).lines().map(|line| format!("// {line}\n")));
        }
        datalog_files::output::replace(path, |file| file.write_all(text.as_bytes()))
            .cannot("save to", path.display())?;
        self.tell(&format!("wrote {}", path.display()));
        if rewrites_loaded {
            self.clauses.start_from(path.into())?;
        } else {
            self.saved.insert(canonical(path));
        }
        Ok(())
    }
}

fn source_of(entry: &Entry) -> String {
    match &entry.origin {
        Origin::Typed(text) => text.clone(),
        Origin::File(path) => include(path),
    }
}

fn include(path: &Path) -> String {
    format!(".include \"{}\"", path.display().to_string().replace('\\', "\\\\").replace('"', "\\\""))
}

/// The directive with which the file `from` includes `path`.
fn include_from(from: &Path, path: &Path) -> String {
    let folder = std::path::absolute(from).ok().and_then(|from| from.parent().map(canonical)).unwrap_or_default();
    let path = canonical(path);
    include(path.strip_prefix(folder).unwrap_or(&path))
}
