//! What stands between two tokens.

use std::ops::Range;

/// A comment, or a line for the preprocessor.
pub struct Remark<'a> {
    pub space_before: &'a str,
    pub text: &'a str,
    /// Whether its line may be indented anew. A comment of several lines would lose its shape.
    pub may_move: bool,
}

pub struct Gap<'a> {
    pub remarks: Vec<Remark<'a>>,
    /// After the last remark.
    pub space: &'a str,
}

impl<'a> Gap<'a> {
    /// Nothing if it has more than remarks and white space, as it does with one of Soufflé's annotations.
    pub fn read(text: &'a str, Range { mut start, end }: Range<usize>, directives: &[Range<usize>]) -> Option<Gap<'a>> {
        let mut remarks = Vec::new();
        loop {
            let rest = text[start..end].trim_ascii_start();
            let space_before = &text[start..end - rest.len()];
            if rest.is_empty() {
                return Some(Gap { remarks, space: space_before });
            }
            start = end - rest.len();
            let directive = directives.binary_search_by_key(&start, |directive| directive.start).ok();
            let length = match directive {
                Some(number) => directives[number].len().min(rest.len()),
                None if rest.starts_with("/*") => rest[2..].find("*/")? + 4,
                None if rest.starts_with("//") || rest.starts_with(['%', '#']) => {
                    rest.lines().next()?.trim_ascii_end().len()
                }
                None => return None,
            };
            let text = &rest[..length];
            remarks.push(Remark { space_before, text, may_move: !text.starts_with('#') && !text.contains('\n') });
            start += length;
        }
    }
}

pub fn line_breaks(space: &str) -> usize {
    space.matches('\n').count()
}
