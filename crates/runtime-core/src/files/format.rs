//! The options of a directive. As in Soufflé, an option that nothing reads is ignored.

use super::value::Numerals;
use super::{Directive, Heading};
use crate::{Error, ErrorKind};

#[derive(Clone, Copy)]
pub(super) struct Format {
    relation: &'static str,
    arity: usize,
    directive: Directive,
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
    /// Whether fields may be quoted. Here and in `headers`, `None` lets the reader warn where a file suggests `true`.
    pub rfc4180: Option<bool>,
    pub headers: Option<bool>,
    /// For each column the number of its field, if the user chose them.
    pub columns: Option<Vec<usize>>,
    /// The lines before the header or the first row.
    pub skip: u64,
    pub numerals: Numerals,
    /// Whether text is written as it is even where it holds a delimiter or a line break.
    #[cfg(feature = "standalone")]
    pub is_verbatim: bool,
}

impl Dialect {
    pub fn has_quotes(&self) -> bool {
        self.rfc4180 == Some(true)
    }

    /// The number of the field that holds the `nth` column.
    pub fn field_of(&self, nth: usize) -> usize {
        self.columns.as_ref().map_or(nth, |columns| columns[nth])
    }
}

impl Format {
    pub fn new(heading: &Heading, directive: Directive) -> Format {
        Format { relation: heading.name, arity: heading.columns.len(), directive }
    }

    pub fn text(self, key: &str) -> Option<&'static str> {
        self.directive.iter().rfind(|option| option.0 == key).map(|option| option.1)
    }

    /// The value of an option, or an error that says what is `expected` if `parse` refuses it.
    pub fn parsed<T>(self, key: &str, expected: &str, parse: impl Fn(&str) -> Option<T>) -> Result<Option<T>, Error> {
        self.text(key).map(|text| parse(text).ok_or_else(|| self.invalid(key, expected))).transpose()
    }

    pub fn flag(self, key: &str) -> Result<Option<bool>, Error> {
        self.parsed(key, "it takes `true` or `false`", |text| text.parse().ok())
    }

    pub fn syntax(self) -> Result<Syntax, Error> {
        match self.text("IO") {
            None | Some("file" | "stdin" | "stdout") => Ok(Syntax::Delimited),
            Some("json" | "jsonfile") => Ok(Syntax::Json),
            Some("sqlite") => Ok(Syntax::Sqlite),
            _ => Err(self.invalid("IO", "it takes `file`, `stdin`, `stdout`, `json`, `jsonfile` or `sqlite`")),
        }
    }

    pub fn dialect(self) -> Result<Dialect, Error> {
        let rfc4180 = self.flag("rfc4180")?;
        Ok(Dialect {
            delimiter: self.delimiter(rfc4180 == Some(true))?,
            rfc4180,
            headers: self.flag("headers")?,
            columns: self.columns()?,
            skip: self.parsed("skip", "it takes a number of lines", |text| text.parse().ok())?.unwrap_or(0),
            numerals: self.numerals()?,
            #[cfg(feature = "standalone")]
            is_verbatim: self.flag("verbatim")? == Some(true),
        })
    }

    fn delimiter(self, has_quotes: bool) -> Result<&'static str, Error> {
        match self.text("delimiter") {
            None => Ok(if has_quotes { "," } else { "\t" }),
            // Soufflé reads these two characters as a tab however they reach it, as through a macro.
            Some("\\t") => Ok("\t"),
            Some("") => Err(self.invalid("delimiter", "it cannot be empty")),
            Some(text) if text.contains(['\n', '\r']) => Err(self.invalid("delimiter", "it cannot hold a line break")),
            Some(text) if has_quotes && text.contains('"') => {
                Err(self.invalid("delimiter", "with `rfc4180=true` it cannot hold a quote"))
            }
            Some(text) => Ok(text),
        }
    }

    fn columns(self) -> Result<Option<Vec<usize>>, Error> {
        let expected = format!("it takes {} field numbers that count from 0, separated by `:`", self.arity);
        let columns = self.parsed("columns", &expected, |text| {
            let numbers = text.split_terminator(':').map(|number| number.trim().parse::<u32>().ok());
            let numbers: Vec<usize> = numbers.map(|number| Some(number? as usize)).collect::<Option<_>>()?;
            (numbers.is_empty() || numbers.len() >= self.arity).then_some(numbers)
        })?;
        Ok(columns.filter(|numbers| !numbers.is_empty()))
    }

    fn numerals(self) -> Result<Numerals, Error> {
        let mark = |key, expected, allowed: &str| {
            self.parsed(key, expected, |text| text.parse().ok().filter(|&mark: &char| allowed.contains(mark)))
        };
        let thousands = mark("thousands", "it takes a comma, a point, a space or an apostrophe", ",. '")?;
        let decimal = mark("decimal", "it takes a point or a comma", ".,")?;
        if thousands.is_some() && thousands == decimal {
            return Err(self.invalid("thousands", "it must differ from `decimal`"));
        }
        let implied = thousands.map(|mark| if mark == '.' { ',' } else { '.' });
        Ok(Numerals { thousands, decimal: decimal.or(implied) })
    }

    /// What the relation is called outside the program.
    #[cfg(any(feature = "standalone", feature = "sqlite"))]
    pub fn name(self) -> &'static str {
        self.text("name").unwrap_or(self.relation)
    }

    /// The file that the directive names. `extension` is the default for delimited text.
    #[cfg(feature = "standalone")]
    pub fn path(self, folder: &std::path::Path, extension: &str) -> Result<std::path::PathBuf, Error> {
        let (extension, filename) = match self.syntax()? {
            Syntax::Delimited => (extension, self.text("filename")),
            Syntax::Json => ("json", self.text("filename")),
            Syntax::Sqlite => match self.text("filename").or(self.text("dbname")) {
                Some(uri) if uri.starts_with("file:") || uri == ":memory:" => return Ok(uri.into()),
                filename => ("sqlite", filename),
            },
        };
        Ok(folder.join(filename.map_or_else(|| format!("{}.{extension}", self.name()), String::from)))
    }

    pub fn invalid(self, key: &str, reason: &str) -> Error {
        let value = self.text(key).unwrap_or_default();
        let message = format!("the option `{key}={value:?}` of `{}` is wrong: {reason}", self.relation);
        Error::new(ErrorKind::Data, message).in_relation(self.relation)
    }

    pub fn needs_feature(self, feature: &str) -> Error {
        let message = format!("`{}` needs the feature `{feature}` of the crate datalog-runtime", self.relation);
        Error::new(ErrorKind::Io, message).in_relation(self.relation)
    }
}
