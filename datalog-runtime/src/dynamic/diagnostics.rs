//! What is wrong with rules, as values.

use datalog_frontend::Sources;
use std::fmt;
use std::ops::Range;

/// Why rules were refused. It prints as the `datalog` command would print it.
#[derive(Clone)]
#[non_exhaustive]
pub struct LoadError {
    /// In the order of the text.
    pub errors: Vec<Diagnostic>,
}

/// An error or a warning. It prints with an excerpt of the rules.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Diagnostic {
    /// Whether the rules can run all the same.
    pub is_warning: bool,
    /// What is wrong.
    pub message: String,
    /// Where it is, unless it concerns the whole program.
    pub span: Option<Span>,
    /// What there is to say at that place and at others.
    pub labels: Vec<Label>,
    /// How to mend it.
    pub help: Vec<String>,
    rendered: String,
}

/// A remark on a place in the rules.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Label {
    /// The place.
    pub span: Span,
    /// The remark.
    pub text: String,
}

/// A place in the rules.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Span {
    /// The name that the rules were loaded under, or the path of an included file.
    pub file: String,
    /// Counted from 1.
    pub line: usize,
    /// In characters, counted from 1.
    pub column: usize,
    /// The bytes of the text.
    pub bytes: Range<usize>,
}

impl Diagnostic {
    pub(super) fn new(diagnostic: datalog_frontend::Diagnostic, sources: &Sources) -> Diagnostic {
        let span_of = |span: datalog_frontend::Span| {
            let place = sources.excerpt(span)?;
            Some(Span { file: place.path, line: place.line, column: place.column, bytes: span.range() })
        };
        let labels = diagnostic.labels.iter().filter(|(_, text)| !text.is_empty());
        Diagnostic {
            is_warning: diagnostic.warning.is_some(),
            span: span_of(diagnostic.labels[0].0),
            labels: labels
                .filter_map(|(span, text)| Some(Label { span: span_of(*span)?, text: text.clone() }))
                .collect(),
            rendered: diagnostic.render(sources),
            message: diagnostic.message,
            help: diagnostic.help,
        }
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}: {}", if self.is_warning { "warning" } else { "error" }, self.rendered)
    }
}

impl fmt::Display for LoadError {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&Vec::from_iter(self.errors.iter().map(Diagnostic::to_string)).join("\n\n"))
    }
}

/// The same as `Display`, since this is what `main` and `unwrap` print.
impl fmt::Debug for LoadError {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for LoadError {}
