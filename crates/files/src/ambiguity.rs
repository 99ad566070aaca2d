//! Lines that can be meant in more than one way. The reader refuses them, and so the writer avoids them.

use super::Heading;
use super::fields::Field;
use super::format::Dialect;
use datalog_engine::values::Kind;

/// The delimiter that a first line such as `sep=;` names for Excel.
pub(super) fn named_delimiter(line: &str) -> Option<&str> {
    line.strip_prefix("sep=").filter(|named| ["\t", ",", ";", "|"].contains(named))
}

/// UTF-16 without a byte order mark can be valid UTF-8, in which every other character is NUL.
pub(super) fn starts_with_nul(line: &str) -> bool {
    line.bytes().take(2).any(|byte| byte == 0)
}

/// A field whose quote may or may not be part of its text. Tab-separated text is always verbatim.
pub(super) fn quoted_field<'a>(fields: &'a [Field], dialect: &Dialect) -> Option<&'a str> {
    let is_settled = dialect.is_verbatim || dialect.rfc4180.is_some() || dialect.delimiter == "\t";
    fields.iter().map(|field| &**field).find(|field| !is_settled && field.starts_with('"'))
}

/// Whether a space follows each delimiter, and would become part of a text. A line with a quoted field does not tell.
pub(super) fn is_spaced(line: &str, fields: &[Field], heading: &Heading, dialect: &Dialect) -> Option<bool> {
    let keeps_space = |column: usize| dialect.field_of(column) > 0 && heading.columns[column].1 == Kind::Text;
    let may_be_spaced =
        !dialect.is_verbatim && [",", ";"].contains(&dialect.delimiter) && (0..heading.columns.len()).any(keeps_space);
    if !may_be_spaced {
        return Some(false);
    }
    let is_quoted = dialect.has_quotes() && line.split(dialect.delimiter).skip(1).any(|rest| rest.starts_with('"'));
    (!is_quoted).then(|| fields[1..].iter().all(|field| field.starts_with(' ')))
}
