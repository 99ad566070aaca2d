//! Between the protocol's places, which are URIs and units of UTF-16, and paths and bytes.

use datalog_frontend::tools::canonical;
use line_index::{LineCol, LineIndex, WideEncoding, WideLineCol};
use lsp_types::{Position, Range, Uri};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};
use std::path::{Path, PathBuf};

const ESCAPED_IN_PATHS: &AsciiSet = &NON_ALPHANUMERIC.remove(b'/').remove(b'-').remove(b'.').remove(b'_').remove(b'~');

/// The canonical path. A buffer that is no file goes by its URI.
pub fn path_of(uri: &Uri) -> PathBuf {
    if !uri.as_str().starts_with("file:") {
        return uri.as_str().into();
    }
    let path = percent_decode_str(uri.path().as_str()).decode_utf8_lossy();
    canonical(Path::new(if cfg!(windows) { path.trim_start_matches('/') } else { &path }))
}

pub fn uri_of(path: &Path) -> Option<Uri> {
    let mut path = std::path::absolute(path).ok()?.to_str()?.to_string();
    if cfg!(windows) {
        path = format!("/{}", path.trim_start_matches(r"\\?\").replace('\\', "/"));
    }
    format!("file://{}", utf8_percent_encode(&path, ESCAPED_IN_PATHS)).parse().ok()
}

/// A text with the starts of its lines.
pub struct Lines<'a> {
    pub text: &'a str,
    index: LineIndex,
}

impl<'a> Lines<'a> {
    pub fn new(text: &'a str) -> Self {
        // The protocol ends a line at a carriage return alone too.
        let is_lone = |at: usize| text.as_bytes().get(at + 1) != Some(&b'\n');
        let plain = text.char_indices().map(|(at, each)| if each == '\r' && is_lone(at) { '\n' } else { each });
        Lines { text, index: LineIndex::new(&String::from_iter(plain)) }
    }

    /// The bytes of a line, without its end. Past the last line, that is the end of the text.
    pub fn line(&self, number: u32) -> std::ops::Range<usize> {
        let Some(bytes) = self.index.line(number) else { return self.text.len()..self.text.len() };
        let start = usize::from(bytes.start());
        start..start + self.text[bytes].trim_end_matches(['\r', '\n']).len()
    }

    /// A position past the end of its line means that end, and one inside a character means its start.
    pub fn offset(&self, Position { line, character }: Position) -> usize {
        let bytes = self.line(line);
        let wide = WideLineCol { line, col: character.min(bytes.len() as u32) };
        let column = self.index.to_utf8(WideEncoding::Utf16, wide).map_or(bytes.len(), |narrow| narrow.col as usize);
        (bytes.start..=bytes.end.min(bytes.start + column))
            .rfind(|&at| self.text.is_char_boundary(at))
            .unwrap_or(bytes.start)
    }

    pub fn position(&self, offset: usize) -> Position {
        let narrow =
            self.index.try_line_col((offset.min(self.text.len()) as u32).into()).unwrap_or(LineCol { line: 0, col: 0 });
        let wide = self.index.to_wide(WideEncoding::Utf16, narrow);
        Position { line: narrow.line, character: wide.map_or(narrow.col, |wide| wide.col) }
    }

    pub fn range(&self, bytes: std::ops::Range<usize>) -> Range {
        Range { start: self.position(bytes.start), end: self.position(bytes.end) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn positions_count_utf16_and_stay_in_their_lines() {
        let lines = Lines::new("é😀x\r\ny\rz");
        let offsets = [(0, 1), (0, 3), (0, 4), (0, 99), (1, 0), (2, 1), (9, 0)]
            .map(|(line, at)| lines.offset(Position::new(line, at)));
        assert_eq!(offsets, [2, 6, 7, 7, 9, 12, 12]);
        assert_eq!(
            [6, 9, 11].map(|offset| lines.position(offset)),
            [(0, 3), (1, 0), (2, 0)].map(|(line, at)| Position::new(line, at))
        );
    }

    #[test]
    fn a_path_survives_as_a_uri() {
        let path = std::path::absolute("a b#é%.dl").unwrap();
        assert_eq!(path_of(&uri_of(&path).unwrap()), path);
    }
}
