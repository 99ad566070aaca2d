//! The options of a directive. The checks of the program have refused those that are unknown or have a bad value.

use super::value::Numerals;
use super::{Directive, Heading};
use datalog_engine::{Error, ErrorKind};

#[derive(Clone, Copy)]
pub(super) struct Format<'a> {
    relation: &'static str,
    directive: Directive<'a>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Syntax {
    Delimited,
    Json,
    Sqlite,
}

impl Syntax {
    /// The feature of this crate that reads and writes it, unless it is `Delimited`.
    pub fn feature(self) -> &'static str {
        if self == Syntax::Json { "json" } else { "sqlite" }
    }
}

/// How rows are laid out as lines of fields.
pub(super) struct Dialect {
    pub delimiter: &'static str,
    /// Whether fields may be quoted. Here and in `headers`, `None` makes a file that suggests `true` an error.
    pub rfc4180: Option<bool>,
    pub headers: Option<bool>,
    /// What a header calls the columns.
    pub names: Vec<&'static str>,
    /// For each column the number of its field, if the user chose them.
    pub columns: Option<Vec<usize>>,
    /// The lines before the header or the first row.
    pub skip: u64,
    pub numerals: Numerals,
    /// Whether text is read and written as it is, with no care for what else it could mean.
    pub is_verbatim: bool,
}

impl Dialect {
    pub fn has_quotes(&self) -> bool {
        self.rfc4180 == Some(true)
    }

    /// The number of the field that holds a column.
    pub fn field_of(&self, column: usize) -> usize {
        self.columns.as_ref().map_or(column, |columns| columns[column])
    }
}

impl<'a> Format<'a> {
    pub fn new(heading: &Heading, directive: Directive<'a>) -> Self {
        Format { relation: heading.name, directive }
    }

    pub fn text(self, key: &str) -> Option<&'static str> {
        self.directive.iter().rfind(|option| option.0 == key).map(|option| option.1)
    }

    pub fn parsed<T: std::str::FromStr>(self, key: &str) -> Option<T> {
        self.text(key)?.parse().ok()
    }

    pub fn syntax(self) -> Syntax {
        match self.text("IO") {
            Some("json" | "jsonfile") => Syntax::Json,
            Some("sqlite") => Syntax::Sqlite,
            _ => Syntax::Delimited,
        }
    }

    pub fn dialect(self, heading: &Heading) -> Dialect {
        let rfc4180 = self.parsed("rfc4180");
        let delimiter = match self.text("delimiter") {
            None if rfc4180 == Some(true) => ",",
            // Soufflé reads these two characters as a tab however they reach it, as through a macro.
            None | Some("\\t") => "\t",
            Some(text) => text,
        };
        let names = match self.text("attributeNames") {
            Some(names) => names.split(delimiter).collect(),
            None => heading.columns.iter().map(|column| column.0).collect(),
        };
        Dialect {
            delimiter,
            rfc4180,
            headers: self.parsed("headers"),
            names,
            columns: self.columns(),
            skip: self.parsed("skip").unwrap_or(0),
            numerals: self.numerals(),
            is_verbatim: self.parsed("verbatim") == Some(true),
        }
    }

    pub fn columns(self) -> Option<Vec<usize>> {
        let numbers = self.text("columns").filter(|text| !text.is_empty())?.split_terminator(':');
        numbers.map(|number| number.trim().parse().ok()).collect()
    }

    fn numerals(self) -> Numerals {
        let thousands = self.parsed("thousands");
        let implied = thousands.map(|mark| if mark == '.' { ',' } else { '.' });
        Numerals { thousands, decimal: self.parsed("decimal").or(implied) }
    }

    /// What the relation is called outside the program.
    #[cfg(any(feature = "output", feature = "sqlite"))]
    pub fn name(self) -> &'static str {
        self.text("name").unwrap_or(self.relation)
    }

    /// The file that the directive names, or nothing for a standard stream. `extension` is the default for delimited
    /// text.
    #[cfg(feature = "output")]
    pub fn path(self, folder: &std::path::Path, extension: &str) -> Option<std::path::PathBuf> {
        if matches!(self.text("IO"), Some("stdin" | "stdout" | "json")) {
            return None;
        }
        let (extension, filename) = match self.syntax() {
            Syntax::Delimited => (extension, self.text("filename")),
            Syntax::Json => ("json", self.text("filename")),
            Syntax::Sqlite => match self.text("filename").or(self.text("dbname")) {
                Some(uri) if uri.starts_with("file:") || uri == ":memory:" => return Some(uri.into()),
                filename => ("sqlite", filename),
            },
        };
        Some(folder.join(filename.map_or_else(|| format!("{}.{extension}", self.name()), String::from)))
    }

    pub fn needs_feature(self, feature: &str) -> Error {
        let message = format!("`{}` needs the feature `{feature}` of the crate datalog-runtime", self.relation);
        Error::new(ErrorKind::Io, message).in_relation(self.relation)
    }
}
