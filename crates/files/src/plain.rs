//! The fast path: lines with one bare field for each column, read in one pass over their bytes.
//!
//! It stops at the first line with anything else in it, and leaves that line, and all messages, to the reader.

use super::format::Dialect;
use super::{Columns, Loader};
use datalog_engine::values::{HashedText, Kind, Store, inline_code};

#[derive(Clone, Copy)]
pub(super) struct Plain<'a> {
    columns: &'a [(&'static str, Kind)],
    dialect: &'a Dialect,
    delimiter: u8,
    /// Text inside a record is interned as it is parsed, and all text must get its codes in the order of the file.
    defers_text: bool,
}

/// The first lines of a block. Their text is not interned yet.
pub(super) struct Lines<'a> {
    /// The bytes of the block that they take.
    pub len: usize,
    pub count: usize,
    /// The other fields, row by row.
    codes: Vec<u32>,
    texts: Vec<HashedText<'a>>,
    /// Empty, or the code of each text if it had one already. Then `texts` has only the others.
    known: Vec<Option<u32>>,
}

impl Lines<'_> {
    /// Does the part of interning that threads can do side by side. New texts must get their codes in the file's order.
    pub fn look_up(mut self, store: &Store) -> Self {
        self.known = store.find_texts(&self.texts);
        let mut known = self.known.iter();
        self.texts.retain(|_| known.next() == Some(&None));
        self
    }

    fn text_codes(&self, store: &Store) -> Vec<u32> {
        let mut interned = Vec::with_capacity(self.texts.len());
        store.text_codes(&self.texts, |code| interned.push(code));
        if self.known.is_empty() {
            return interned;
        }
        let mut interned = interned.into_iter();
        self.known.iter().filter_map(|known| known.or_else(|| interned.next())).collect()
    }
}

impl<'a> Plain<'a> {
    /// Nothing if the relation's lines cannot be plain.
    pub fn new(loader: Loader<'a>, dialect: &'a Dialect) -> Option<Self> {
        let &[delimiter] = dialect.delimiter.as_bytes() else { return None };
        let columns = &loader.heading.columns;
        let has_records = columns.iter().any(|column| matches!(column.1, Kind::Record(_)));
        let applies = !columns.is_empty()
            && dialect.columns.is_none()
            && (delimiter == b'\t' || !has_records)
            && !b"-0123456789".contains(&delimiter);
        applies.then_some(Plain { columns, dialect, delimiter, defers_text: !has_records })
    }

    /// Only one thread can parse a line with a record, whose text is interned on the way.
    pub fn gains_from_threads(self) -> bool {
        self.defers_text
    }

    /// The plain lines at the start of `block`, whose lines all end in `\n`.
    ///
    /// Without a `loader` it changes nothing, so threads can do it side by side, and takes only small integers.
    pub fn lines<'b>(self, block: &'b str, loader: Option<Loader>) -> Lines<'b> {
        let mut lines = Lines { len: 0, count: 0, codes: Vec::new(), texts: Vec::new(), known: Vec::new() };
        while let Some(next) = self.line(block, &mut lines, loader) {
            (lines.len, lines.count) = (next, lines.count + 1);
        }
        let texts = self.columns.iter().filter(|column| self.is_deferred(column.1)).count();
        lines.texts.truncate(lines.count * texts);
        lines.codes.truncate(lines.count * (self.columns.len() - texts));
        lines
    }

    pub fn commit(self, lines: &Lines, store: &Store, rows: &mut Columns) {
        let interned = lines.text_codes(store);
        for (codes, is_text) in [(&lines.codes, false), (&interned, true)] {
            let own = rows.columns.iter_mut().zip(self.columns).filter(|(_, own)| self.is_deferred(own.1) == is_text);
            for (column_number, (column, _)) in own.enumerate().filter(|_| lines.count > 0) {
                column.extend(codes.chunks_exact(codes.len() / lines.count).map(|row| row[column_number]));
            }
        }
    }

    #[inline]
    fn is_deferred(self, kind: Kind) -> bool {
        self.defers_text && kind == Kind::Text
    }

    /// Adds the fields of the next line, and says where it ends.
    #[inline]
    fn line<'b>(self, block: &'b str, lines: &mut Lines<'b>, loader: Option<Loader>) -> Option<usize> {
        let bytes = block.as_bytes();
        let mut at = lines.len;
        if matches!(bytes.get(at)?, b'\n' | b'\r') {
            return None;
        }
        for (column, &(_, kind)) in self.columns.iter().enumerate() {
            let is_last = column + 1 == self.columns.len();
            let quick =
                integer(bytes, at, kind).and_then(|(code, end)| Some((code, self.after_field(bytes, end, is_last)?)));
            if let Some((code, next)) = quick {
                lines.codes.push(code);
                at = next;
                continue;
            }
            let text;
            (text, at) = self.field(block, at, is_last)?;
            if self.is_deferred(kind) {
                lines.texts.push(HashedText::new(text));
            } else {
                lines.codes.push(loader?.parse(column, text, self.dialect.numerals)?);
            }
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

    /// A field without quotes, and where the next begins.
    #[inline]
    fn field(self, block: &str, at: usize, is_last: bool) -> Option<(&str, usize)> {
        let end = at + field_length(&block.as_bytes()[at..], self.delimiter);
        let text = &block[at..end];
        let next = self.after_field(block.as_bytes(), end, is_last)?;
        let may_be_quoted = self.dialect.has_quotes() || self.delimiter != b'\t';
        (!may_be_quoted || !(text.starts_with('"') || text.contains('['))).then_some((text, next))
    }
}

const ONES: u64 = u64::MAX / 255;

/// The bytes before the first delimiter, `\r` or `\n`, eight at a time.
#[inline]
fn field_length(bytes: &[u8], delimiter: u8) -> usize {
    let (words, rest) = bytes.as_chunks();
    for (position, &word) in words.iter().enumerate() {
        // The lowest bit that is set marks the first byte that equals `byte`.
        let find = |byte: u8| {
            let difference = u64::from_le_bytes(word) ^ (ONES * u64::from(byte));
            difference.wrapping_sub(ONES) & !difference & (ONES << 7)
        };
        let found = find(delimiter) | find(b'\n') | find(b'\r');
        if found != 0 {
            return position * 8 + found.trailing_zeros() as usize / 8;
        }
    }
    words.len() * 8 + rest.iter().take_while(|&&byte| byte != delimiter && byte != b'\n' && byte != b'\r').count()
}

/// The code of the integer that begins `at`, and where its digits end, if it is of a common kind and its own code.
#[inline]
fn integer(bytes: &[u8], at: usize, kind: Kind) -> Option<(u32, usize)> {
    if !matches!(kind, Kind::I64 | Kind::U32 | Kind::I32 | Kind::U64) {
        return None;
    }
    let is_negative = *bytes.get(at)? == b'-';
    let (magnitude, end) = digits(bytes, at + usize::from(is_negative))?;
    let value = if is_negative { -magnitude } else { magnitude };
    let code = match kind {
        Kind::I64 => inline_code(value)?,
        Kind::I32 => i32::try_from(value).ok()? as u32,
        Kind::U32 if !is_negative => u32::try_from(value).ok()?,
        Kind::U64 if !is_negative => inline_code(value)?,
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
    let mut value = (fours.wrapping_mul(10_000 << 32 | 1) >> 32) as i64;
    let mut end = at + count as usize;
    while bytes[end].is_ascii_digit() && end < at + 18 {
        (value, end) = (value * 10 + i64::from(bytes[end] - b'0'), end + 1);
    }
    Some((value, end))
}
