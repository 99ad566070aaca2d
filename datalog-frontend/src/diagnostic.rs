//! Errors and warnings, as data.

use crate::Span;
use crate::source::{Sources, UNDECODED};
use std::collections::BTreeSet;
use std::fmt::Write;

#[derive(Clone, PartialEq)]
pub struct Diagnostic {
    /// A warning has a name, by which `.pragma "allow"` silences it. An error has none.
    pub warning: Option<&'static str>,
    pub message: String,
    /// The first is where the fault is.
    pub labels: Vec<(Span, String)>,
    pub help: Vec<String>,
    pub fixes: Vec<Fix>,
    /// Whether a later clause could mend it, by defining the relation that it names.
    pub lacks_relation: bool,
    may_suggest: bool,
}

/// An edit that an editor can offer.
#[derive(Clone, PartialEq)]
pub struct Fix {
    pub title: String,
    pub span: Span,
    /// If this is given, it alone is replaced, where the span first has it.
    pub old: Option<String>,
    pub new: String,
}

/// Proof that an error has been reported.
#[derive(Debug)]
pub struct Reported(());

#[derive(Default)]
pub struct Diagnostics {
    all: Vec<Diagnostic>,
    errors: usize,
}

/// Each suggestion compares a name with all others, and nobody reads this far before mending the first errors.
const ERRORS_WITH_SUGGESTIONS: usize = 100;

/// The names of all warnings.
pub(crate) const WARNINGS: [&str; 5] =
    ["singleton-variable", "shadowed-variable", "cross-product", "choice-per-rule", "unknown-pragma"];

impl Diagnostics {
    pub fn error(&mut self, span: Span, message: impl Into<String>) -> &mut Diagnostic {
        self.errors += 1;
        self.add(None, span, message.into())
    }

    pub(crate) fn warn(&mut self, name: &'static str, span: Span, message: impl Into<String>) -> &mut Diagnostic {
        self.add(Some(name), span, message.into())
    }

    fn add(&mut self, warning: Option<&'static str>, span: Span, message: String) -> &mut Diagnostic {
        let position = self.all.len();
        self.all.push(Diagnostic {
            warning,
            message,
            labels: vec![(span, String::new())],
            help: Vec::new(),
            fixes: Vec::new(),
            lacks_relation: false,
            may_suggest: self.errors <= ERRORS_WITH_SUGGESTIONS,
        });
        &mut self.all[position]
    }

    pub(crate) fn allow(&mut self, names: &[String]) {
        let allowed = |warning| names.iter().any(|name| name == warning || name == "all");
        self.all.retain(|diagnostic| !diagnostic.warning.is_some_and(allowed));
    }

    pub fn errors(&self) -> usize {
        self.errors
    }

    /// Fails if any error has been reported.
    pub fn checkpoint(&self) -> Result<(), Reported> {
        if self.errors() == 0 { Ok(()) } else { Err(Reported(())) }
    }

    /// In the order of the source, and each once: a clause with several heads or branches is checked several times.
    /// A warning at the place of an error is left out, since the error says more.
    pub fn into_sorted(mut self) -> Vec<Diagnostic> {
        let errors = self.all.iter().filter(|diagnostic| diagnostic.warning.is_none());
        let faults: BTreeSet<Span> = errors.map(|error| error.labels[0].0).collect();
        self.all.retain(|diagnostic| diagnostic.warning.is_none() || !faults.contains(&diagnostic.labels[0].0));
        self.all.sort_by(|a, b| (a.labels[0].0, &a.message).cmp(&(b.labels[0].0, &b.message)));
        self.all.dedup_by(|a, b| (a.labels[0].0, &a.message) == (b.labels[0].0, &b.message));
        self.all
    }
}

impl Diagnostic {
    /// Says something at the place of the fault.
    pub fn here(&mut self, text: impl Into<String>) -> &mut Self {
        self.labels[0].1 = text.into();
        self
    }

    pub(crate) fn label(&mut self, span: Span, text: impl Into<String>) -> &mut Self {
        self.labels.push((span, text.into()));
        self
    }

    pub fn help(&mut self, text: impl Into<String>) -> &mut Self {
        self.help.push(text.into());
        self
    }

    pub(crate) fn fix(&mut self, title: impl Into<String>, span: Span, new: impl Into<String>) -> &mut Self {
        self.fixes.push(Fix { title: title.into(), span, old: None, new: new.into() });
        self
    }

    /// Suggests the one of `known` that is nearest to `name`, if any is near.
    pub(crate) fn suggest<'a>(&mut self, name: &str, known: impl IntoIterator<Item = &'a str>) -> &mut Self {
        let Some(other) = self.may_suggest.then(|| nearest(name, known)).flatten() else { return self };
        let title = format!("Write `{other}`");
        self.fixes.push(Fix { title, span: self.labels[0].0, old: Some(name.into()), new: other.into() });
        self.help(format!("did you mean `{other}`?"))
    }

    /// The message, an excerpt for each label that is in a file, and the help, as rustc lays them out.
    pub fn render(&self, sources: &Sources) -> String {
        let excerpts: Vec<_> =
            self.labels.iter().filter_map(|(span, text)| Some((sources.excerpt(*span)?, text))).collect();
        let margin = " ".repeat(excerpts.iter().map(|(excerpt, _)| excerpt.line.to_string().len()).max().unwrap_or(1));
        let mut out = self.message.clone();
        for (position, (excerpt, label)) in excerpts.iter().enumerate() {
            let previous = position.checked_sub(1).map(|position| &excerpts[position].0);
            if previous.is_none_or(|previous| previous.path != excerpt.path) {
                let arrow = if position == 0 { "-->" } else { ":::" };
                _ = write!(out, "\n{margin}{arrow} {}:{}:{}", excerpt.path, excerpt.line, excerpt.column);
            }
            let skipped = excerpt.column.saturating_sub(100) / 50 * 50;
            let shown = || excerpt.text.chars().skip(skipped).take(200).map(visible);
            if previous.is_none_or(|previous| (&previous.path, previous.line) != (&excerpt.path, excerpt.line))
                || skipped > 0
            {
                _ = write!(
                    out,
                    "\n{margin} |\n{:>width$} | {}",
                    excerpt.line,
                    String::from_iter(shown()),
                    width = margin.len()
                );
            }
            let marks = if position == 0 { "^" } else { "-" }.repeat(excerpt.width.min(100));
            out += format!("\n{margin} | {}{marks} {label}", " ".repeat(excerpt.column - 1 - skipped)).trim_end();
        }
        self.help.iter().for_each(|help| _ = write!(out, "\n{margin} = help: {help}"));
        if let Some(name) = self.warning {
            _ = write!(out, "\n{margin} = note: `.pragma \"allow\" \"{name}\"` silences this");
        }
        out
    }
}

/// What an excerpt shows for a character, so that each takes one column.
fn visible(character: char) -> char {
    match character {
        UNDECODED => char::REPLACEMENT_CHARACTER,
        _ if character.is_control() => ' ',
        _ => character,
    }
}

/// The one of `known` that `name` could be a misspelling of.
pub(crate) fn nearest<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let near = known.into_iter().filter(|&other| other != name).map(|other| (distance(name, other), other));
    near.filter(|&(distance, _)| distance <= name.len().max(3) / 3 && distance < name.len())
        .min()
        .map(|(_, other)| other)
}

/// Edits between two names, with a swap of neighbours as one and case ignored.
fn distance(a: &str, b: &str) -> usize {
    let [a, b] = [a, b].map(|name| name.to_lowercase().chars().collect::<Vec<_>>());
    let mut table: Vec<Vec<usize>> = (0..=a.len()).map(|i| (i..=i + b.len()).collect()).collect();
    for i in 1..=a.len() {
        for j in 1..=b.len() {
            let mut best =
                (table[i - 1][j - 1] + usize::from(a[i - 1] != b[j - 1])).min(table[i - 1][j].min(table[i][j - 1]) + 1);
            if i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1] {
                best = best.min(table[i - 2][j - 2] + 1);
            }
            table[i][j] = best;
        }
    }
    table[a.len()][b.len()]
}

/// "1 column" or "2 columns".
pub(crate) fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}
