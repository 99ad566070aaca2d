//! Rows as lines of fields. Unless the output is verbatim, a row that would not read back as it is ends the run.

use super::Listing;
use super::spellings::Spellings;
use crate::advice::excerpt;
use crate::encoding::invalid;
use crate::fields::{self, Field};
use crate::format::Dialect;
use crate::{Heading, ambiguity, header};
use datalog_engine::values::notation::Quoting;
use datalog_engine::values::{Kind, Scalar, Store};
use std::io::{self, Write};

pub(super) fn write(listing: &Listing, dialect: &Dialect, out: &mut dyn Write) -> io::Result<()> {
    write_header(dialect, out)?;
    let mut speller = Speller::of_listing(listing, dialect);
    // A reader may take the first line for something else, so rows that are unfit for that place wait for one that is.
    let mut waiting = Some(Vec::new()).filter(|_| !dialect.is_verbatim);
    listing.write(out, |row, piece| {
        let start = piece.len();
        speller.line(row, piece)?;
        if let Some(lines) = &mut waiting {
            match speller.as_first(&piece[start..]) {
                First::Fit => piece.extend(waiting.take().into_iter().flatten().flatten()),
                _ => lines.push(piece.split_off(start)),
            }
        }
        Ok(())
    })?;
    let mut lines = waiting.unwrap_or_default();
    lines.sort_by_cached_key(|line| speller.as_first(line));
    match lines.first() {
        Some(line) if speller.as_first(line) == First::Unfit || !listing.may_start_like_header => {
            let line = excerpt(String::from_utf8_lossy(line).trim_end_matches('\n'));
            Err(cannot_hold(format!("a file that starts with {line} would not read back as it is")))
        }
        _ => out.write_all(&lines.concat()),
    }
}

/// Writes the rows between the rules that Soufflé draws on standard output.
#[cfg(feature = "output")]
pub(super) fn print(listing: &Listing, name: &str, dialect: &Dialect, out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "---------------\n{name}")?;
    write_header(dialect, out)?;
    writeln!(out, "===============")?;
    print_rows(listing, dialect, out)?;
    writeln!(out, "===============")
}

#[cfg(feature = "output")]
pub(super) fn print_rows(listing: &Listing, dialect: &Dialect, out: &mut dyn Write) -> io::Result<()> {
    let mut speller = Speller::of_listing(listing, dialect);
    listing.write(out, |row, piece| speller.line(row, piece))
}

fn write_header(dialect: &Dialect, out: &mut dyn Write) -> io::Result<()> {
    if dialect.headers == Some(true) { writeln!(out, "{}", dialect.names.join(dialect.delimiter)) } else { Ok(()) }
}

fn cannot_hold(problem: String) -> io::Error {
    let help = "the option `rfc4180=true` quotes such text, and in a run `verbatim=true` writes it as it is";
    invalid(format!("{problem}\n  help: {help}"))
}

/// What a reader makes of a row on the first line.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum First {
    Fit,
    /// It asks for the option `headers`. Relations such as `name("name")` are too common to refuse.
    LikeAHeader,
    Unfit,
}

/// Spells rows in one dialect.
pub(super) struct Speller<'a> {
    heading: &'a Heading,
    store: &'a Store,
    dialect: &'a Dialect,
    quoting: Quoting,
    /// The bytes that can make a reader find other fields than were written.
    suspects: [u8; 5],
    spelled: String,
    /// For each column, of the values that need no check.
    known: Vec<Spellings>,
}

impl<'a> Speller<'a> {
    pub fn new(heading: &'a Heading, store: &'a Store, dialect: &'a Dialect) -> Self {
        let quoting = match dialect {
            _ if dialect.has_quotes() => Quoting::Always,
            Dialect { is_verbatim: true, .. } => Quoting::Never,
            _ => Quoting::WhereNeeded,
        };
        let suspects = match dialect.delimiter {
            "\t" => *b"\n\r\t\t\t",
            other => [b'\n', b'\r', b'"', b'[', other.as_bytes()[0]],
        };
        let known = vec![Spellings::default(); heading.columns.len()];
        Speller { heading, store, dialect, quoting, suspects, spelled: String::new(), known }
    }

    fn of_listing(&Listing { heading, found, store, .. }: &Listing<'a>, dialect: &'a Dialect) -> Self {
        Speller {
            known: Spellings::for_each_column(heading.columns.len(), found.len()),
            ..Speller::new(heading, store, dialect)
        }
    }

    /// Appends a row and its line break.
    #[inline]
    pub fn line(&mut self, row: &[u32], out: &mut Vec<u8>) -> io::Result<()> {
        let start = out.len();
        let mut is_suspect = false;
        for (column, (&code, &(_, kind))) in row.iter().zip(&self.heading.columns).enumerate() {
            match self.dialect.delimiter.as_bytes() {
                _ if column == 0 => {}
                &[byte] => out.push(byte),
                bytes => out.extend_from_slice(bytes),
            }
            if self.known[column].append(code, out) {
                continue;
            }
            let field_start = out.len();
            if self.field(kind, code, out) {
                is_suspect = true;
            } else {
                self.known[column].remember(code, &out[field_start..]);
            }
        }
        if row.is_empty() {
            out.extend_from_slice(b"()");
        } else if out.len() == start && !self.dialect.is_verbatim {
            // A blank line is no row, but a delimiter alone follows an empty field.
            out.extend_from_slice(self.dialect.delimiter.as_bytes());
            is_suspect = true;
        }
        if is_suspect && !self.dialect.is_verbatim {
            self.check(row, &String::from_utf8_lossy(&out[start..]))?;
        }
        out.push(b'\n');
        Ok(())
    }

    /// Appends a value, and says whether its line must be checked.
    #[inline]
    fn field(&mut self, kind: Kind, code: u32, out: &mut Vec<u8>) -> bool {
        let may_split_integers = matches!(self.suspects[4], b'-' | b'0'..=b'9');
        match kind {
            Kind::Text if self.dialect.has_quotes() => quote(self.store.text(code), out),
            Kind::Text => return self.bare(self.store.text_bytes(code), out),
            _ if may_split_integers => return self.other(kind, code, out),
            Kind::I64 => signed(i64::decode(code, self.store), out),
            Kind::I32 => signed(i32::decode(code, self.store).into(), out),
            Kind::U64 => unsigned(u64::decode(code, self.store), out),
            Kind::U32 => unsigned(u32::decode(code, self.store).into(), out),
            _ => return self.other(kind, code, out),
        }
        false
    }

    fn other(&mut self, kind: Kind, code: u32, out: &mut Vec<u8>) -> bool {
        self.spelled.clear();
        self.store.write(kind, code, &mut self.spelled, self.quoting);
        let holds_text = matches!(kind, Kind::Record(_) | Kind::Char);
        if self.dialect.has_quotes() && (holds_text || self.is_suspect(self.spelled.as_bytes())) {
            quote(&self.spelled, out);
            return false;
        }
        self.bare(self.spelled.as_bytes(), out)
    }

    #[inline]
    fn bare(&self, text: &[u8], out: &mut Vec<u8>) -> bool {
        out.extend_from_slice(text);
        self.is_suspect(text)
    }

    /// Without an early exit this loop becomes vector instructions.
    #[inline]
    fn is_suspect(&self, text: &[u8]) -> bool {
        let is_suspect = |byte: u8| self.suspects.iter().fold(false, |found, &suspect| found | (byte == suspect));
        text.iter().fold(false, |found, &byte| found | is_suspect(byte))
    }

    fn split<'l>(&self, line: &'l str) -> Vec<Field<'l>> {
        fields::split(line, self.dialect, self.heading, self.store).unwrap_or_default()
    }

    /// Fails unless the reader splits `line` into the values of `row`.
    fn check(&self, row: &[u32], line: &str) -> io::Result<()> {
        let fields = self.split(line);
        for (column_number, (&code, &(column, kind))) in row.iter().zip(&self.heading.columns).enumerate() {
            let mut value = String::new();
            self.store.write(kind, code, &mut value, self.quoting);
            let cause = if value.contains(['\n', '\r']) {
                "holds a line break".into()
            } else if fields.get(column_number).is_none_or(|field| *field != value) {
                format!("would not read back with the delimiter {}", excerpt(self.dialect.delimiter))
            } else if ambiguity::quoted_field(&fields[column_number..=column_number], self.dialect).is_some() {
                "starts with a quote".into()
            } else {
                continue;
            };
            return Err(cannot_hold(format!("{} in column `{column}` {cause}", excerpt(&value))));
        }
        Ok(())
    }

    fn as_first(&self, line: &[u8]) -> First {
        let line = String::from_utf8_lossy(line);
        let line = line.trim_end_matches('\n');
        let fields = self.split(line);
        let is_after_header = self.dialect.headers == Some(true);
        let starts_oddly = line.starts_with('\u{FEFF}')
            || ambiguity::named_delimiter(line).is_some()
            || (ambiguity::starts_with_nul(line) && !line.starts_with('"'));
        let is_spaced = ambiguity::is_spaced(line, &fields, self.heading, self.dialect) == Some(true);
        if (starts_oddly && !is_after_header) || is_spaced {
            First::Unfit
        } else if self.dialect.headers.is_none() && header::naming(&fields, self.dialect).is_some() {
            First::LikeAHeader
        } else {
            First::Fit
        }
    }
}

fn quote(text: &str, out: &mut Vec<u8>) {
    out.push(b'"');
    for part in text.split_inclusive('"') {
        out.extend_from_slice(part.as_bytes());
        out.extend(part.ends_with('"').then_some(b'"'));
    }
    out.push(b'"');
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
    let start = line.len();
    let length = value.checked_ilog10().unwrap_or(0) as usize + 1;
    // Growing by a fixed amount and cutting back is a few stores, where a copy of `length` bytes is a call.
    line.extend_from_slice(&[0; 20]);
    line.truncate(start + length);
    for digit in line[start..].iter_mut().rev() {
        (*digit, value) = (b'0' + (value % 10) as u8, value / 10);
    }
}
