//! The reader's errors and warnings.

use super::{Misfit, Reader, is_blank};
use crate::Error;
use crate::files::fields::Field;
use crate::files::{advice, header};
use crate::values::Kind;

impl Reader<'_> {
    fn place(&self) -> String {
        format!("{}:{}", self.origin, self.row_line)
    }

    pub(super) fn error(&self, problem: String, help: impl IntoIterator<Item = String>) -> Error {
        self.loader.mismatch(self.place(), with_help(problem, help))
    }

    pub(super) fn warn(&self, problem: String, help: impl IntoIterator<Item = String>) {
        (self.loader.warn)(&format!("{}: {}", self.place(), with_help(problem, help)));
    }

    pub(super) fn misfit(&self, misfit: Misfit, text: &str, fields: &[Field]) -> Error {
        let (heading, needed) = (self.loader.heading, self.fields_needed());
        let (problem, cause) = match misfit {
            Misfit::TooFew => {
                let (name, found, delimiter) = (heading.name, fields.len(), advice::excerpt(self.dialect.delimiter));
                let line = advice::excerpt(text);
                (format!("`{name}` needs {needed} fields separated by {delimiter}, but found {found} in {line}"), None)
            }
            Misfit::Column(nth) => {
                let field = &fields[self.dialect.field_of(nth)];
                (self.loader.expected(nth, field), advice::value(field, heading.columns[nth].1, self.dialect))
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
        let help = "the file may be in a legacy encoding such as Windows-1252; save it as UTF-8".into();
        self.loader.mismatch(format_args!("{}:{number}", self.origin), with_help(problem, [help]))
    }

    pub(super) fn warn_of_surplus(&mut self, text: &str, fields: &[Field]) {
        let (arity, name) = (self.arity(), self.loader.heading.name);
        if self.warned_of_surplus || self.dialect.columns.is_some() || is_blank(&fields[arity..]) {
            return;
        }
        self.warned_of_surplus = true;
        let (found, line) = (fields.len(), advice::excerpt(text));
        let problem =
            format!("ignoring surplus fields, here and below: `{name}` takes {arity} of the {found} in {line}");
        let help = format!("if that is meant, add {} to the `.input`", header::columns_option(0..arity));
        self.warn(problem, (arity > 0).then_some(help));
    }

    /// Tab-separated facts often hold quotes that are part of the text, so only other files get this warning.
    pub(super) fn warn_of_quotes(&mut self, fields: &[Field]) {
        if self.warned_of_quotes || self.dialect.rfc4180.is_some() || self.dialect.delimiter == "\t" {
            return;
        }
        if let Some(field) = fields.iter().find(|field| field.starts_with('"')) {
            self.warned_of_quotes = true;
            let problem = format!("quotes are kept as part of the text, as in {}", advice::excerpt(field));
            self.warn(problem, [format!("{}; if not, `rfc4180=false`", advice::quoting(self.dialect))]);
        }
    }

    pub(super) fn warn_of_spaces(&self, fields: &[Field]) {
        let delimiter = self.dialect.delimiter;
        let keeps_space =
            |nth: usize| self.dialect.field_of(nth) > 0 && self.loader.heading.columns[nth].1 == Kind::Text;
        let all_spaced = fields[1..].iter().all(|field| field.starts_with(' '));
        if [",", ";"].contains(&delimiter) && !self.rows.is_empty && all_spaced && (0..self.arity()).any(keeps_space) {
            let help = format!("if it belongs to the delimiter, add `delimiter=\"{delimiter} \"` to the `.input`");
            self.warn("the space after each delimiter is kept as part of the text".into(), [help]);
        }
    }
}

fn with_help(problem: String, help: impl IntoIterator<Item = String>) -> String {
    help.into_iter().fold(problem, |message, help| format!("{message}\n  help: {help}"))
}
