//! Splits a line into fields.

use super::Heading;
use super::format::Dialect;
use datalog_engine::values::{Kind, Store};
use std::borrow::Cow;

pub(super) type Field<'a> = Cow<'a, str>;

/// Why a line has no fields.
pub(super) enum BadQuote<'a> {
    /// The quote may close on a later line.
    Unclosed,
    /// This text follows a closing quote, where a delimiter should.
    Followed(&'a str),
}

pub(super) fn split<'a>(
    mut line: &'a str,
    dialect: &Dialect,
    heading: &Heading,
    store: &Store,
) -> Result<Vec<Field<'a>>, BadQuote<'a>> {
    let mut fields = Vec::with_capacity(heading.columns.len() + 1);
    loop {
        let (field, rest) = match line.strip_prefix('"').filter(|_| dialect.has_quotes()) {
            Some(inside) => unquote(inside)?,
            None => {
                let (field, rest) = line.split_at(bare_length(line, fields.len(), dialect, heading, store));
                (field.into(), rest)
            }
        };
        fields.push(field);
        match rest.strip_prefix(dialect.delimiter) {
            Some(next) => line = next,
            None if rest.trim().is_empty() => return Ok(fields),
            None => return Err(BadQuote::Followed(rest)),
        }
    }
}

/// Where the quote closes in text that begins inside it.
pub(super) fn closing_quote(inside: &str) -> Option<usize> {
    let mut at = 0;
    loop {
        at += inside[at..].find('"')?;
        if !inside[at + 1..].starts_with('"') {
            return Some(at);
        }
        at += 2;
    }
}

/// The value of a quoted field, and what follows it.
fn unquote(inside: &str) -> Result<(Field<'_>, &str), BadQuote<'_>> {
    let end = closing_quote(inside).ok_or(BadQuote::Unclosed)?;
    let field = &inside[..end];
    Ok((if field.contains('"') { field.replace("\"\"", "\"").into() } else { field.into() }, &inside[end + 1..]))
}

/// The length of a field that is not quoted and begins `line`.
fn bare_length(line: &str, field_number: usize, dialect: &Dialect, heading: &Heading, store: &Store) -> usize {
    let to_delimiter = |from: usize| line[from..].find(dialect.delimiter).map_or(line.len(), |at| from + at);
    let plain = to_delimiter(0);
    if dialect.delimiter == "\t" {
        return plain;
    }
    let column = dialect
        .columns
        .as_ref()
        .map_or(Some(field_number), |columns| columns.iter().position(|&field| field == field_number));
    match column.and_then(|column| heading.columns.get(column)) {
        Some(&(_, kind @ Kind::Record(_))) => {
            store.parse_prefix(kind, line).map_or(plain, |(_, rest)| to_delimiter(line.len() - rest.len()))
        }
        Some(_) | None if dialect.columns.is_some() || field_number < heading.columns.len() => {
            let nests = !dialect.has_quotes() && dialect.delimiter.contains(',') && line[..plain].contains('[');
            nests.then(|| bracketed_length(line, dialect.delimiter)).flatten().unwrap_or(plain)
        }
        _ => plain,
    }
}

/// The length up to the first delimiter outside square brackets, if they balance. Soufflé keeps `[a,b]` whole in any
/// column of a comma-separated file.
fn bracketed_length(line: &str, delimiter: &str) -> Option<usize> {
    let mut depth = 0_usize;
    for (at, character) in line.char_indices() {
        match character {
            _ if depth == 0 && line[at..].starts_with(delimiter) => return Some(at),
            '[' => depth += 1,
            ']' => depth = depth.checked_sub(1)?,
            _ => {}
        }
    }
    (depth == 0).then_some(line.len())
}
