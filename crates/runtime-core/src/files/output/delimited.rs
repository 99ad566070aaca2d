//! Rows as lines of fields. Without quotes, a value that would read back as more than one field is written with escapes
//! and a warning.

use super::{Listing, quote_nested};
use crate::files::advice::excerpt;
use crate::files::format::Dialect;
use crate::values::{Kind, Scalar, Store};
use std::cell::Cell;
use std::io::{self, Write};

pub(super) fn write(listing: &Listing, dialect: &Dialect, out: &mut dyn Write) -> io::Result<()> {
    write_header(listing, dialect, out)?;
    write_rows(listing, dialect, out)
}

/// Writes the rows between the rules that Soufflé draws on standard output.
pub(super) fn print(listing: &Listing, name: &str, dialect: &Dialect, out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "---------------\n{name}")?;
    write_header(listing, dialect, out)?;
    writeln!(out, "===============")?;
    write_rows(listing, dialect, out)?;
    writeln!(out, "===============")
}

fn write_header(listing: &Listing, dialect: &Dialect, out: &mut dyn Write) -> io::Result<()> {
    let names: Vec<&str> = listing.heading.columns.iter().map(|column| column.0).collect();
    if dialect.headers == Some(true) { writeln!(out, "{}", names.join(dialect.delimiter)) } else { Ok(()) }
}

fn write_rows(listing: &Listing, dialect: &Dialect, out: &mut dyn Write) -> io::Result<()> {
    let delimiter = dialect.delimiter;
    let splits_integers = delimiter.starts_with(|c: char| c == '-' || c.is_ascii_digit());
    let is_one_column = listing.heading.columns.len() == 1;
    let mut speller = Speller { store: listing.store, dialect, splits_integers, is_one_column, spelled: String::new() };
    listing.write(out, |row, line| {
        for (nth, (&code, &(column, kind))) in row.iter().zip(listing.heading.columns).enumerate() {
            match delimiter.as_bytes() {
                _ if nth == 0 => {}
                &[byte] => line.push(byte),
                bytes => line.extend_from_slice(bytes),
            }
            if !speller.field(kind, code, line) && !dialect.is_verbatim {
                if !can_escape(delimiter) {
                    let problem = cannot_hold(column, &listing.store.show(kind, code), delimiter, "shifts its fields");
                    return Err(io::Error::new(io::ErrorKind::InvalidData, problem));
                }
                listing.flaw.get_or_init(|| {
                    cannot_hold(column, &listing.store.show(kind, code), delimiter, "will not read back as it is")
                });
            }
        }
        if row.is_empty() {
            line.extend_from_slice(b"()");
        }
        line.push(b'\n');
        Ok(())
    })
}

#[cold]
fn cannot_hold(column: &str, value: &str, delimiter: &str, outcome: &str) -> String {
    let culprit = if value.contains(['\n', '\r']) { "a line break".into() } else { excerpt(delimiter) };
    format!(
        "{} in column `{column}` holds {culprit}, and {outcome}\n  \
         help: in an `.output`, `rfc4180=true` quotes such text, and `verbatim=true` writes it without escapes",
        excerpt(value)
    )
}

struct Speller<'a> {
    store: &'a Store,
    dialect: &'a Dialect,
    splits_integers: bool,
    is_one_column: bool,
    spelled: String,
}

impl Speller<'_> {
    /// Appends a value, and says whether the dialect can hold it.
    #[inline]
    fn field(&mut self, kind: Kind, code: u32, line: &mut Vec<u8>) -> bool {
        match kind {
            Kind::Text if self.copies(self.store.text_bytes(code), line) => {}
            Kind::Text => return self.text(self.store.text(code), self.dialect.has_quotes(), line),
            _ if self.splits_integers => return self.other(kind, code, line),
            Kind::I64 => signed(i64::decode(code, self.store), line),
            Kind::I32 => signed(i32::decode(code, self.store).into(), line),
            Kind::U64 => unsigned(u64::decode(code, self.store), line),
            Kind::U32 => unsigned(u32::decode(code, self.store).into(), line),
            _ => return self.other(kind, code, line),
        }
        true
    }

    /// Appends a text if it needs neither quotes nor escapes.
    #[inline]
    fn copies(&self, text: &[u8], line: &mut Vec<u8>) -> bool {
        let is_bare = !self.dialect.has_quotes() && !is_suspect(text, self.dialect.delimiter);
        if is_bare {
            line.extend_from_slice(text);
        }
        is_bare
    }

    fn text(&self, text: &str, is_quoted: bool, line: &mut Vec<u8>) -> bool {
        if !is_quoted {
            let is_whole = stays_whole(text, self.dialect.delimiter);
            match is_whole {
                true => line.extend_from_slice(text.as_bytes()),
                false => line.extend_from_slice(self.escaped(text).as_bytes()),
            }
            return is_whole;
        }
        line.push(b'"');
        for part in text.split_inclusive('"') {
            line.extend_from_slice(part.as_bytes());
            line.extend(part.ends_with('"').then_some(b'"'));
        }
        line.push(b'"');
        true
    }

    /// Line breaks that only end a line of one column stay. Programs for Soufflé write reports so, and a blank line is
    /// no row.
    #[cold]
    fn escaped(&self, text: &str) -> String {
        let delimiter = self.dialect.delimiter;
        let only_ends_its_line = self.is_one_column && stays_whole(text.trim_end_matches('\n'), delimiter);
        if self.dialect.is_verbatim || only_ends_its_line && !text.starts_with('\n') {
            return text.into();
        }
        escape(text, delimiter)
    }

    fn other(&mut self, kind: Kind, code: u32, line: &mut Vec<u8>) -> bool {
        let (delimiter, is_record) = (self.dialect.delimiter, matches!(kind, Kind::Record(_)));
        self.spelled.clear();
        if is_record && !self.dialect.has_quotes() {
            // A record's own commas and brackets delimit it, so only the text inside can break it.
            let (is_whole, is_verbatim) = (Cell::new(true), self.dialect.is_verbatim);
            self.store.write(kind, code, &mut self.spelled, |text, out| {
                if is_verbatim || stays_whole(text, delimiter) {
                    return out.push_str(text);
                }
                is_whole.set(false);
                out.push_str(&escape(text, delimiter));
            });
            line.extend_from_slice(self.spelled.as_bytes());
            return is_whole.get();
        }
        self.store.write(kind, code, &mut self.spelled, quote_nested);
        let needs_quotes = || is_record || kind == Kind::Char || !stays_whole(&self.spelled, delimiter);
        self.text(&self.spelled, self.dialect.has_quotes() && needs_quotes(), line)
    }
}

/// Spells backslashes, line breaks and the first character of the delimiter as Rust's escapes.
pub(crate) fn escape(text: &str, delimiter: &str) -> String {
    let mut escaped = String::new();
    for character in text.chars() {
        match character {
            '\\' | '\n' | '\r' | '\t' => escaped.extend(character.escape_default()),
            _ if delimiter.starts_with(character) => escaped.extend(character.escape_unicode()),
            _ => escaped.push(character),
        }
    }
    escaped
}

/// Whether no escape has the first character of the delimiter in it.
fn can_escape(delimiter: &str) -> bool {
    !delimiter.starts_with(|first: char| first.is_ascii_hexdigit() || r"\nrtu{}".contains(first))
}

/// Whether a reader finds the end of `text` at the delimiter that follows it.
#[inline]
fn stays_whole(text: &str, delimiter: &str) -> bool {
    !is_suspect(text.as_bytes(), delimiter)
        || (!text.contains(['\n', '\r']) && [text, delimiter].concat().find(delimiter) == Some(text.len()))
}

/// Without an early exit this loop becomes vector instructions.
#[inline]
fn is_suspect(text: &[u8], delimiter: &str) -> bool {
    let first = delimiter.as_bytes()[0];
    text.iter().fold(false, |seen, &byte| seen | (byte == first) | (byte == b'\n') | (byte == b'\r'))
}

#[inline]
fn signed(value: i64, line: &mut Vec<u8>) {
    if value < 0 {
        line.push(b'-');
    }
    unsigned(value.unsigned_abs(), line);
}

#[inline]
fn unsigned(mut value: u64, line: &mut Vec<u8>) {
    let (start, length) = (line.len(), value.checked_ilog10().unwrap_or(0) as usize + 1);
    // Growing by a fixed amount and cutting back is a few stores, where a copy of `length` bytes is a call.
    line.extend_from_slice(&[0; 20]);
    line.truncate(start + length);
    for digit in line[start..].iter_mut().rev() {
        (*digit, value) = (b'0' + (value % 10) as u8, value / 10);
    }
}
