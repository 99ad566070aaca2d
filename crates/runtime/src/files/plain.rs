//! The fast path: lines with one bare field for each column, read in one pass over their bytes.
//!
//! It stops at the first line with anything else in it, and leaves that line, and all messages, to the reader.

use super::format::Dialect;
use super::{Columns, Loader};
use crate::values::{Kind, Scalar, Store};

pub(super) struct Plain<'a> {
    loader: Loader<'a>,
    dialect: &'a Dialect,
    delimiter: u8,
    row: Vec<u32>,
}

impl<'a> Plain<'a> {
    /// Nothing if the relation's lines cannot be plain.
    pub fn new(loader: Loader<'a>, dialect: &'a Dialect) -> Option<Self> {
        let &[delimiter] = dialect.delimiter.as_bytes() else { return None };
        let columns = loader.heading.columns;
        let may_nest = delimiter != b'\t' && columns.iter().any(|column| matches!(column.1, Kind::Record(_)));
        let applies =
            !columns.is_empty() && dialect.columns.is_none() && !may_nest && !b"-0123456789".contains(&delimiter);
        applies.then(|| Plain { loader, dialect, delimiter, row: vec![0; columns.len()] })
    }

    /// Takes the plain lines from the start of `block`, whose lines all end in `\n`, and says how many they were.
    pub fn take_lines(&mut self, block: &mut &str, rows: &mut Columns) -> u64 {
        let (mut at, mut lines) = (0, 0);
        while let Some(next) = self.line(block, at) {
            rows.push(&self.row);
            (at, lines) = (next, lines + 1);
        }
        *block = &block[at..];
        lines
    }

    /// Fills `row` from the line that begins `at`, and says where the next begins.
    #[inline]
    fn line(&mut self, block: &str, mut at: usize) -> Option<usize> {
        let (bytes, columns) = (block.as_bytes(), self.loader.heading.columns);
        if matches!(bytes.get(at)?, b'\n' | b'\r') {
            return None;
        }
        for (nth, &(_, kind)) in columns.iter().enumerate() {
            let is_last = nth + 1 == columns.len();
            let quick = integer(bytes, at, kind, self.loader.store)
                .and_then(|(code, end)| Some((code, self.after_field(bytes, end, is_last)?)));
            (self.row[nth], at) = match quick {
                Some(found) => found,
                None => self.field(block, at, nth, is_last)?,
            };
        }
        Some(at)
    }

    /// Steps over the delimiter or the line end that must come `at`.
    #[inline]
    fn after_field(&self, bytes: &[u8], at: usize, is_last: bool) -> Option<usize> {
        match bytes[at] {
            byte if byte == if is_last { b'\n' } else { self.delimiter } => Some(at + 1),
            b'\r' if is_last && bytes[at + 1] == b'\n' => Some(at + 2),
            _ => None,
        }
    }

    /// The code of any field, and where the next begins.
    fn field(&self, block: &str, at: usize, nth: usize, is_last: bool) -> Option<(u32, usize)> {
        let end = at + field_length(&block.as_bytes()[at..], self.delimiter);
        let (text, next) = (&block[at..end], self.after_field(block.as_bytes(), end, is_last)?);
        let may_be_quoted = self.dialect.has_quotes() || self.delimiter != b'\t';
        if may_be_quoted && (text.starts_with('"') || text.contains('[')) {
            return None;
        }
        Some((self.loader.parse(nth, text, self.dialect.numerals)?, next))
    }
}

const ONES: u64 = u64::MAX / 255;

/// The bytes before the first delimiter, `\r` or `\n`, eight at a time.
#[inline]
fn field_length(bytes: &[u8], delimiter: u8) -> usize {
    let (words, rest) = bytes.as_chunks();
    for (nth, &word) in words.iter().enumerate() {
        // The lowest bit that is set marks the first byte that equals `byte`.
        let find = |byte: u8| {
            let difference = u64::from_le_bytes(word) ^ (ONES * u64::from(byte));
            difference.wrapping_sub(ONES) & !difference & (ONES << 7)
        };
        let found = find(delimiter) | find(b'\n') | find(b'\r');
        if found != 0 {
            return nth * 8 + found.trailing_zeros() as usize / 8;
        }
    }
    words.len() * 8 + rest.iter().take_while(|&&byte| byte != delimiter && byte != b'\n' && byte != b'\r').count()
}

/// The code of the integer that begins `at`, and where its digits end, if the kind is one of the common integers.
#[inline]
fn integer(bytes: &[u8], at: usize, kind: Kind, store: &Store) -> Option<(u32, usize)> {
    if !matches!(kind, Kind::I64 | Kind::U32 | Kind::I32 | Kind::U64) {
        return None;
    }
    let is_negative = *bytes.get(at)? == b'-';
    let (magnitude, end) = digits(bytes, at + usize::from(is_negative))?;
    let value = if is_negative { -magnitude } else { magnitude };
    let code = match kind {
        Kind::I64 => value.encode(store),
        Kind::I32 => i32::try_from(value).ok()?.encode(store),
        Kind::U32 if !is_negative => u32::try_from(value).ok()?.encode(store),
        Kind::U64 if !is_negative => (value as u64).encode(store),
        _ => return None,
    };
    Some((code, end))
}

/// The value of the digits that begin `at`, up to 18 of them, and where they end.
///
/// The first eight are converted within one word, so that no branch depends on the length of a short number.
#[inline]
fn digits(bytes: &[u8], at: usize) -> Option<(i64, usize)> {
    let word = u64::from_le_bytes(*bytes.get(at..)?.first_chunk()?) ^ (ONES * u64::from(b'0'));
    let above_nine = (word.wrapping_add(ONES * 0x76) | word) & (ONES << 7);
    let count = above_nine.trailing_zeros() / 8;
    let aligned = word.checked_shl(64 - 8 * count)?;
    let pairs = (aligned.wrapping_mul(10 << 8 | 1) >> 8) & 0x00FF_00FF_00FF_00FF;
    let fours = (pairs.wrapping_mul(100 << 16 | 1) >> 16) & 0x0000_FFFF_0000_FFFF;
    let (mut value, mut end) = ((fours.wrapping_mul(10_000 << 32 | 1) >> 32) as i64, at + count as usize);
    while bytes[end].is_ascii_digit() && end < at + 18 {
        (value, end) = (value * 10 + i64::from(bytes[end] - b'0'), end + 1);
    }
    Some((value, end))
}
