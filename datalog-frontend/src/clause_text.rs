//! A clause as its author wrote it, on one line.

use crate::{Sources, Span};
use datalog_ir::program::ClauseText;
use proc_macro2::{Delimiter, Spacing, TokenStream, TokenTree};

/// Each rule that a clause is multiplied out to carries its text, so that is cut after this many characters.
const LONGEST: usize = 1000;

impl Sources {
    /// The clause at `span`, with the place where it starts. Only rustc knows that of a clause in the macro's body.
    pub fn clause(&self, span: Span) -> ClauseText {
        let (file, line) = self.excerpt(span).map(|place| (place.path, place.line as u32)).unwrap_or_default();
        ClauseText { text: self.clause_text(span), file, line }
    }

    /// The text of a clause without its comments and line breaks. In a macro, spaces go where they usually do.
    fn clause_text(&self, span: Span) -> String {
        let mut text = match span.file {
            0 => spell(self.rust(span).unwrap_or_default()),
            file => one_line(&self.text_of(file)[span.range()]),
        };
        if let Some((cut, _)) = text.char_indices().nth(LONGEST) {
            text.replace_range(cut.., " …");
        }
        text.extend((!text.ends_with('.')).then_some('.'));
        text
    }
}

fn one_line(mut text: &str) -> String {
    let mut out = String::new();
    while let Some(first) = text.chars().next() {
        let through = |end: &str| text[1..].find(end).map_or(text.len(), |at| 1 + at + end.len());
        let (length, is_kept) = match first {
            '/' if text.starts_with("//") => (through("\n"), false),
            '/' if text.starts_with("/*") => (through("*/"), false),
            '"' | '\'' => (quoted_length(text, first).unwrap_or(1), true),
            _ => (first.len_utf8(), !first.is_whitespace()),
        };
        if is_kept {
            out += &text[..length];
        } else if !out.ends_with(' ') {
            out.push(' ');
        }
        text = &text[length..];
    }
    out
}

/// The length of the constant that `text` starts with, if it ends on its line.
fn quoted_length(text: &str, quote: char) -> Option<usize> {
    let mut chars = text.lines().next()?.char_indices().skip(1);
    loop {
        match chars.next()? {
            (at, found) if found == quote => return Some(at + 1),
            (_, '\\') => _ = chars.next(),
            _ => {}
        }
    }
}

fn spell(tokens: TokenStream) -> String {
    let trees = Vec::from_iter(tokens);
    let mut out = String::new();
    for (position, tree) in trees.iter().enumerate() {
        if position > 0 && !is_prefix(&trees[..position]) && !is_suffix(&trees[position - 1], &trees[position..]) {
            out.push(' ');
        }
        out += &match tree {
            TokenTree::Group(group) => match (group.delimiter(), spell(group.stream())) {
                (Delimiter::Parenthesis, inner) => format!("({inner})"),
                (Delimiter::Bracket, inner) => format!("[{inner}]"),
                (Delimiter::Brace, inner) => format!("{{ {inner} }}"),
                (Delimiter::None, inner) => inner,
            },
            other => other.to_string().replace('\n', "\\n"),
        };
    }
    out
}

fn mark(tree: &TokenTree) -> Option<char> {
    if let TokenTree::Punct(punct) = tree { Some(punct.as_char()) } else { None }
}

fn is_joint(tree: &TokenTree) -> bool {
    matches!(tree, TokenTree::Punct(punct) if punct.spacing() == Spacing::Joint)
}

/// Whether the last of some tokens clings to what follows.
fn is_prefix(trees: &[TokenTree]) -> bool {
    let [before @ .., last] = trees else { return false };
    match (before.last(), mark(last)) {
        (_, Some(',')) => false,
        _ if is_joint(last) => true,
        (_, Some('.' | '!' | '@' | '$')) => true,
        (Some(before), Some(':')) => mark(before) == Some(':'),
        (before, Some('-' | '&' | '*')) => before.is_none_or(|before| mark(before).is_some() && !is_joint(before)),
        _ => false,
    }
}

/// Whether the first of some tokens clings to the one `before`.
fn is_suffix(before: &TokenTree, trees: &[TokenTree]) -> bool {
    match &trees[0] {
        TokenTree::Group(group) => group.delimiter() != Delimiter::Brace && mark(before).is_none(),
        TokenTree::Punct(punct) => match punct.as_char() {
            ',' | '.' | '?' => true,
            ':' => trees.get(1).and_then(mark) == Some(':'),
            '!' => mark(before).is_none() && punct.spacing() == Spacing::Alone,
            _ => false,
        },
        _ => false,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn comments_go_and_constants_stay() {
        let text = "p(x) :- // all of them\n    q(x, \"a  // b\\\"\"), /* not */ r('\"', x).";
        assert_eq!(one_line(text), "p(x) :- q(x, \"a  // b\\\"\"), r('\"', x).");
    }

    #[test]
    fn tokens_get_their_usual_spaces() {
        let text = "p(x, -1) :- (a.q(x) ; !r(x - 1)), x != 0, n = count : { s(_) }, @{ f::g(&x)? && matches!(x, 1) }.";
        assert_eq!(spell(text.parse().unwrap()), text);
    }
}
