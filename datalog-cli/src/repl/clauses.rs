//! The entries that the shell has accepted. Together they are always a program without errors.

use crate::diagnose::{self, Settings};
use crate::failure::{Failure, Result};
use crate::plan;
use datalog_engine::Error;
use datalog_frontend::tools::canonical;
use datalog_frontend::{Diagnostic, Diagnostics, Host, Part, Reported, Sources, Span};
use datalog_ir::program::{self, Program, Relation, Source};
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

const QUESTION: &str = "<question>";

#[derive(Clone)]
pub enum Origin {
    Typed(String),
    File(PathBuf),
}

#[derive(Clone)]
pub struct Entry {
    pub number: usize,
    /// What messages call it.
    pub name: String,
    pub origin: Origin,
}

#[derive(Default)]
pub struct Checked {
    pub program: Program,
    pub sources: Sources,
}

/// Reads the files of a relation, if it is an input.
type Load<'a> = dyn FnMut(&Program, &Relation) -> std::result::Result<(), Error> + 'a;

pub struct Clauses {
    /// Its stand-ins are the files as they were when they were loaded.
    settings: Settings,
    pub accepted: Vec<Entry>,
    /// Entries that name a relation which nothing defines yet, as the first rule of a mutual recursion must.
    pub waiting: Vec<Entry>,
    last_number: usize,
    pub checked: Checked,
}

impl Entry {
    fn part(&self) -> Part<'_> {
        match &self.origin {
            Origin::Typed(text) => Part::Text { name: &self.name, text },
            Origin::File(path) => Part::File(path),
        }
    }
}

/// Finds the entries that diagnostics are about.
struct Places<'a> {
    sources: &'a Sources,
    numbers: BTreeMap<&'a Path, usize>,
}

impl<'a> Places<'a> {
    fn new(entries: &'a [Entry], sources: &'a Sources) -> Self {
        Places { sources, numbers: entries.iter().map(|entry| (Path::new(&entry.name), entry.number)).collect() }
    }

    fn entry_at(&self, span: Span) -> Option<usize> {
        self.numbers.get(self.sources.part_of(span)?).copied()
    }

    /// The last of the entries that it points at.
    fn entry_of(&self, diagnostic: &Diagnostic) -> Option<usize> {
        diagnostic.labels.iter().filter_map(|label| self.entry_at(label.0)).max()
    }
}

impl Clauses {
    pub fn new(mut settings: Settings) -> Clauses {
        settings.env.host = Host::Standalone;
        settings.env.is_open = true;
        // Nothing is kept up to date between questions.
        settings.env.pragmas.push(("backend".into(), "native".into()));
        Clauses { settings, accepted: Vec::new(), waiting: Vec::new(), last_number: 0, checked: Checked::default() }
    }

    pub fn is_prolog(&self) -> bool {
        self.checked.sources.ends_in_prolog
    }

    /// Those that the user has declared or defined.
    pub fn relations(&self) -> impl Iterator<Item = &Relation> {
        self.checked.program.relations.iter().filter(|relation| relation.origin == program::Origin::Written)
    }

    pub fn relation_names(&self) -> Vec<String> {
        self.relations().map(|relation| relation.name.clone()).collect()
    }

    fn check<'p>(
        &self,
        parts: impl Iterator<Item = Part<'p>>,
    ) -> (std::result::Result<Program, Reported>, Sources, Diagnostics) {
        let mut sources = Sources::default();
        let mut report = Diagnostics::default();
        let program =
            datalog_frontend::from_parts(&Vec::from_iter(parts), &self.settings.env, &mut sources, &mut report)
                .and_then(|program| plan::check(&program, &mut report).map(|()| program));
        (program, sources, report)
    }

    /// Accepts those of the new and the waiting entries that fit, and prints what is wrong with the others. Says whether
    /// all new ones are accepted.
    pub fn add(&mut self, origins: Vec<Origin>, load: &mut Load) -> bool {
        let first_new = self.last_number + 1;
        let mut candidates = std::mem::take(&mut self.waiting);
        for origin in origins {
            self.last_number += 1;
            let name = match &origin {
                Origin::Typed(_) => format!("<entry {}>", self.last_number),
                Origin::File(path) => path.display().to_string(),
            };
            candidates.push(Entry { number: self.last_number, name, origin });
        }
        while !candidates.is_empty() {
            self.try_to_accept(&mut candidates, first_new, load);
        }
        self.waiting.sort_by_key(|entry| entry.number);
        self.accepted.iter().filter(|entry| entry.number >= first_new).count() == self.last_number + 1 - first_new
    }

    /// Accepts all candidates, or takes away at least one.
    fn try_to_accept(&mut self, candidates: &mut Vec<Entry>, first_new: usize, load: &mut Load) {
        let (program, sources, report) = self.check(self.accepted.iter().chain(&*candidates).map(Entry::part));
        let diagnostics = report.into_sorted();
        let places = Places::new(candidates, &sources);
        let Ok(program) = program else {
            let errors = Vec::from_iter(diagnostics.into_iter().filter(|diagnostic| diagnostic.warning.is_none()));
            let blamed = blame(errors, &places, candidates[candidates.len() - 1].number);
            return self.refuse(candidates, blamed, first_new, &sources);
        };
        if let Some(unreadable) = self.load_inputs(&program, candidates, load) {
            candidates.remove(unreadable);
            return;
        }
        let warnings = diagnostics.iter().filter(|warning| places.entry_at(warning.labels[0].0).is_some());
        warnings.for_each(|warning| diagnose::print(warning, &sources, &self.settings));
        self.accepted.append(candidates);
        self.settle(Checked { program, sources });
    }

    fn refuse(
        &mut self,
        candidates: &mut Vec<Entry>,
        blamed: BTreeMap<usize, Vec<Diagnostic>>,
        first_new: usize,
        sources: &Sources,
    ) {
        for entry in candidates.extract_if(.., |entry| blamed.contains_key(&entry.number)) {
            let mut errors = blamed[&entry.number].clone();
            let waits = matches!(entry.origin, Origin::Typed(_)) && errors.iter().all(|error| error.lacks_relation);
            if let Some(last) = errors.last_mut().filter(|_| waits) {
                last.help(format!("the entry waits until that is defined; `:drop {}` takes it back", entry.number));
            }
            if entry.number >= first_new || !waits {
                errors.iter().for_each(|error| diagnose::print(error, sources, &self.settings));
            }
            self.waiting.extend(waits.then_some(entry));
        }
    }

    /// Reads the inputs that the candidates bring. Returns the place of a typed one whose file cannot be read.
    ///
    /// A program's file may have inputs that no question needs, so there a failure waits for a question that does.
    fn load_inputs(&self, program: &Program, candidates: &[Entry], load: &mut Load) -> Option<usize> {
        let files = |relation: &Relation| match &relation.source {
            Source::Input { name, directives } => Some((name.clone(), directives.clone())),
            _ => None,
        };
        let known = BTreeSet::from_iter(self.checked.program.relations.iter().filter_map(files));
        for relation in &program.relations {
            let Some((name, _)) = files(relation).filter(|files| !known.contains(files)) else { continue };
            let Err(error) = load(program, relation) else { continue };
            Failure::from(error).report();
            let is_named =
                |text: &str| text.split(|c: char| !c.is_alphanumeric() && !"_?.".contains(c)).any(|word| word == name);
            let reads_it = |entry: &Entry| matches!(&entry.origin, Origin::Typed(text) if text.contains("input") && is_named(text));
            if let Some(place) = candidates.iter().rposition(reads_it) {
                return Some(place);
            }
        }
        None
    }

    /// From here on, an edit to one of its files counts only after `:reload`.
    fn settle(&mut self, checked: Checked) {
        let files = checked.sources.files().filter(|(path, _)| path.is_file());
        self.settings.env.stand_ins = files.map(|(path, text)| (canonical(path), text.into())).collect();
        self.checked = checked;
    }

    /// Makes `entries` the accepted ones, unless they have an error.
    fn replace(&mut self, entries: Vec<Entry>) -> Result<()> {
        let (program, sources, report) = self.check(entries.iter().map(Entry::part));
        let errors = report.into_sorted().into_iter().filter(|diagnostic| diagnostic.warning.is_none());
        errors.for_each(|error| diagnose::print(&error, &sources, &self.settings));
        self.settle(Checked { program: program.map_err(|_| Failure::Refused)?, sources });
        self.accepted = entries;
        Ok(())
    }

    /// Takes the entries back, unless others need them.
    pub fn remove(&mut self, numbers: &[usize]) -> Result<()> {
        let is_kept = |entry: &Entry| !numbers.contains(&entry.number);
        let rest = self.accepted.iter().filter(|entry| is_kept(entry)).cloned().collect();
        self.replace(rest)
            .map_err(|_| Failure::Message("nothing is taken back, since the entries above need it".into()))?;
        self.waiting.retain(is_kept);
        Ok(())
    }

    /// Reads the files again. If they have an error, all stays as it was.
    pub fn reload(&mut self) -> Result<()> {
        let earlier = std::mem::take(&mut self.settings.env.stand_ins);
        self.replace(self.accepted.clone()).inspect_err(|_| self.settings.env.stand_ins = earlier)
    }

    /// Puts a file that has all accepted entries in their place.
    pub fn start_from(&mut self, path: PathBuf) -> Result<()> {
        self.last_number += 1;
        let earlier = self.settings.env.stand_ins.clone();
        self.settings.env.stand_ins.remove(&canonical(&path));
        let entry = Entry { number: self.last_number, name: path.display().to_string(), origin: Origin::File(path) };
        self.replace(vec![entry]).inspect_err(|_| self.settings.env.stand_ins = earlier)
    }

    /// Calls `then` with a program whose only result is the answer to a question.
    pub fn with_question<T>(
        &self,
        question: &str,
        then: impl FnOnce(&Checked, &mut Diagnostics) -> std::result::Result<T, Reported>,
    ) -> Result<T> {
        let parts = self.accepted.iter().map(Entry::part).chain([Part::Text { name: QUESTION, text: question }]);
        let (program, sources, mut report) = self.check(parts);
        let mut checked = Checked { sources, ..Checked::default() };
        let result = program.and_then(|program| {
            checked.program = only_last_query(program);
            then(&checked, &mut report)
        });
        // In a question, a variable that occurs once is a column of the answer.
        let errors = report.into_sorted().into_iter().filter(|diagnostic| diagnostic.warning.is_none());
        errors.for_each(|error| diagnose::print(&error, &checked.sources, &self.settings));
        if let [first, ..] = &self.waiting[..] {
            let more = if self.waiting.len() > 1 { ", like others that `:rules` lists," } else { "" };
            datalog_files::print_warning(&format!(
                "entry {}{more} still waits for a relation, and does not count",
                first.number
            ));
        }
        result.map_err(|_| Failure::Refused)
    }
}

/// The errors by the candidates that they point at. If none points at one, the `last` has caused them.
fn blame(errors: Vec<Diagnostic>, candidates: &Places, last: usize) -> BTreeMap<usize, Vec<Diagnostic>> {
    let has_culprit = errors.iter().any(|error| candidates.entry_of(error).is_some());
    let mut blamed = BTreeMap::<_, Vec<_>>::new();
    for error in errors {
        if let Some(number) = candidates.entry_of(&error).or((!has_culprit).then_some(last)) {
            blamed.entry(number).or_default().push(error);
        }
    }
    blamed
}

fn only_last_query(mut program: Program) -> Program {
    program.queries.drain(..program.queries.len().saturating_sub(1));
    program.drop_outputs();
    program
}
