//! The reader's errors and warnings.

use super::{Misfit, Reader};
use crate::fields::Field;
use crate::{advice, header};
use datalog_engine::Error;

const SAVE_AS_TEXT: &str =
    "the file may be a workbook, an archive, UTF-32, or UTF-16 without a byte order mark; save it as UTF-8 text";

impl Reader<'_> {
    fn place(&self) -> String {
        format!("{}:{}", self.origin, self.row_line)
    }

    pub(super) fn error(&self, problem: String, help: impl IntoIterator<Item = String>) -> Error {
        self.loader.mismatch(self.place(), with_help(problem, help))
    }

    pub(super) fn misfit(&self, misfit: Misfit, text: &str, fields: &[Field]) -> Error {
        let heading = self.loader.heading;
        let needed = self.fields_needed();
        let (problem, cause) = match misfit {
            Misfit::TooFew => {
                let name = heading.name;
                let found = fields.len();
                let delimiter = advice::excerpt(self.dialect.delimiter);
                let line = advice::excerpt(text);
                (format!("`{name}` needs {needed} fields separated by {delimiter}, but found {found} in {line}"), None)
            }
            Misfit::Column(column) => {
                let field = &fields[self.dialect.field_of(column)];
                (self.loader.misfit(column, field), advice::value(field, heading.columns[column].1, self.dialect))
            }
        };
        // The commas and spaces in a record say nothing about the delimiter.
        let is_unsplit = fields.len() == 1 && !text.starts_with(['[', '$']);
        let delimiter = advice::other_delimiter(text, needed, self.dialect).filter(|_| is_unsplit);
        let is_preamble = cause.is_none() && self.rows.is_empty && !self.looks_like_data(text, fields);
        let preamble = is_preamble.then(|| advice::preamble(self.row_line, self.dialect));
        self.error(problem, [cause, delimiter, preamble].into_iter().flatten())
    }

    /// Whether a line that does not fit is more likely a bad row than a title or a header.
    fn looks_like_data(&self, text: &str, fields: &[Field]) -> bool {
        let needed = self.fields_needed();
        let is_number = |field: &str| field.trim().parse::<f64>().is_ok();
        let fits_otherwise = |other| text.split(other).count() >= needed && text.split(other).any(is_number);
        (fields.len() >= needed.min(2) && fields.iter().any(|field| is_number(field)))
            || ['\t', ';', ',', '|'].into_iter().any(fits_otherwise)
    }

    pub(super) fn never_closed(&self) -> Error {
        self.error(format!("a quote is never closed in {}", advice::excerpt(&self.unclosed)), None)
    }

    pub(super) fn not_utf8(&self, block: &[u8]) -> Error {
        let lines = (self.lines + 1..).zip(block.split(|&byte| byte == b'\n'));
        let (number, line) = { lines }.find(|(_, line)| str::from_utf8(line).is_err()).unwrap_or_default();
        let problem = format!("{} is not valid UTF-8", advice::excerpt(String::from_utf8_lossy(line).trim_end()));
        let is_binary = line.contains(&0);
        let help = match is_binary {
            true => SAVE_AS_TEXT,
            false => "the file may be in a legacy encoding such as Windows-1252; save it as UTF-8",
        };
        self.loader.mismatch(format_args!("{}:{number}", self.origin), with_help(problem, [help.into()]))
    }

    pub(super) fn not_text(&self, text: &str) -> Error {
        self.error(format!("{} holds NUL characters", advice::excerpt(text)), [SAVE_AS_TEXT.into()])
    }

    pub(super) fn header_or_row(&self, text: &str) -> Error {
        let help = match self.dialect.headers {
            Some(true) => advice::preamble(self.row_line, self.dialect),
            _ => "add `headers=true` to the `.input` to pass over it, or `headers=false` if it is data".into(),
        };
        self.error(format!("{} spells the columns' names, and may be a header or a row", advice::excerpt(text)), [help])
    }

    pub(super) fn misplaced(&self, header: &str, places: Vec<usize>) -> Error {
        let problem = format!("the header {} has the columns in other places", advice::excerpt(header));
        self.error(problem, [header::by_names_or_places(places)])
    }

    pub(super) fn partly_misplaced(&self, header: &str, column: usize, field: usize) -> Error {
        let name = &self.dialect.names[column];
        let header = advice::excerpt(header);
        let problem = format!("the header {header} has `{name}` in field {field}, but it is read from field {column}");
        let by_places = header::columns_option(0..self.arity());
        let help =
            format!("add `columns` to the `.input`, with each column's field from 0, or {by_places} to go by places");
        self.error(problem, [help])
    }

    pub(super) fn surplus(&self, text: &str, fields: &[Field]) -> Error {
        let name = self.loader.heading.name;
        let arity = self.arity();
        let line = advice::excerpt(text);
        let problem = match self.has_surplus {
            true => format!("the rows above have {} fields, but found {} in {line}", self.first_width, fields.len()),
            false => format!("found surplus fields: `{name}` takes {arity} of the {} in {line}", fields.len()),
        };
        let quoting = (!self.dialect.has_quotes() && text.contains('"')).then(|| advice::quoting(self.dialect));
        let may_be_header = self.rows.is_empty && self.header_width.is_none() && self.dialect.headers.is_none();
        let header = may_be_header.then(|| "if this line is a header, also add `headers=true`".into());
        self.error(problem, quoting.into_iter().chain(self.leading_columns()).chain(header))
    }

    pub(super) fn warn_of_surplus(&self, text: &str, fields: &[Field]) {
        let name = self.loader.heading.name;
        let arity = self.arity();
        let line = advice::excerpt(text);
        let problem = format!("ignoring surplus fields: `{name}` takes {arity} of the {} in {line}", fields.len());
        (self.loader.warn)(&format!("{}: {}", self.place(), with_help(problem, self.leading_columns())));
    }

    fn leading_columns(&self) -> Option<String> {
        let option = header::columns_option(0..self.arity());
        (self.arity() > 0).then(|| format!("to read only the leading fields, add {option} to the `.input`"))
    }

    pub(super) fn quoted(&self, field: &str) -> Error {
        let problem = format!("the quote in {} may or may not be part of the text", advice::excerpt(field));
        self.error(problem, [format!("{}; if not, `rfc4180=false`", advice::quoting(self.dialect))])
    }

    pub(super) fn spaced(&self) -> Error {
        let problem = "a space follows each delimiter, and may or may not be part of the text".into();
        let delimiter = self.dialect.delimiter;
        let help =
            format!("add `delimiter=\"{delimiter} \"` to the `.input` to drop it, or `verbatim=true` to keep it");
        self.error(problem, [help])
    }
}

fn with_help(problem: String, help: impl IntoIterator<Item = String>) -> String {
    help.into_iter().fold(problem, |message, help| format!("{message}\n  help: {help}"))
}
