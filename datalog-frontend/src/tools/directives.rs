//! The lines of a file that are for the C preprocessor.

use crate::syntax::load::{PREPROCESSOR_WORDS, directive_name};
use std::ops::Range;

/// The bytes of each, from its `#` to its end. That is before a comment which runs on into the next line.
pub fn find(text: &str) -> Vec<Range<usize>> {
    let mut found: Vec<Range<usize>> = Vec::new();
    for (start, _) in text.match_indices('#') {
        let name = directive_name(&text[start + 1..]);
        let starts_line = text[..start].trim_end_matches([' ', '\t']).chars().next_back().is_none_or(|c| c == '\n');
        let is_known = PREPROCESSOR_WORDS.contains(&name) || matches!(name, "else" | "elif" | "endif");
        if !starts_line || !is_known || found.last().is_some_and(|last| last.end > start) {
            continue;
        }
        let mut line_ends = text[start..].match_indices('\n').map(|(length, _)| start + length);
        let end = line_ends.find(|&end| !text[..end].trim_end_matches('\r').ends_with('\\')).unwrap_or(text.len());
        let line = text[start..end].trim_end();
        match (line.rfind("/*"), line.rfind("*/")) {
            // It is the last line of a comment.
            (None, Some(_)) => {}
            (Some(open), close) if close < Some(open) => found.push(start..start + line[..open].trim_end().len()),
            _ => found.push(start..start + line.len()),
        }
    }
    found
}

/// The text with spaces in place of the `directives`, so that all else stays where it is.
pub fn blanked(text: &str, directives: &[Range<usize>]) -> String {
    let mut blanked = String::new();
    for directive in directives {
        blanked += &text[blanked.len()..directive.start];
        blanked.extend(text[directive.clone()].bytes().map(|byte| if byte == b'\n' { '\n' } else { ' ' }));
    }
    blanked += &text[blanked.len()..];
    blanked
}

/// Where the name of the file is in `#include "FILE"` or `#include <FILE>`.
pub fn included(text: &str, directive: &Range<usize>) -> Option<Range<usize>> {
    let rest = text[directive.clone()][1..].trim_start().strip_prefix("include")?.trim_start();
    let name = rest.strip_prefix(['"', '<'])?;
    let start = directive.end - name.len();
    Some(start..start + name.find(['"', '>'])?)
}
