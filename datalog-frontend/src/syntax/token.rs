//! The tokens that both lexers make and the grammar reads.

use crate::Span;
use datalog_ir::program::{Bits, Comparison};

#[derive(Clone, Debug, PartialEq)]
pub enum Tok {
    Name(String),
    /// The digits' value and the suffix, as in `7u` or `7u8`.
    Integer(u128, String),
    Float(f64, String),
    Text(String),
    Char(char),
    /// `@{ .. }`, with the span of what is inside.
    Rust(Span),
    Doc(String),
    /// Punctuation in its ASCII spelling; after the context pass also directives and keywords.
    Mark(&'static str),
    /// A character that only Rust gives a meaning.
    Other(char),

    // The context pass makes the rest.
    /// `.decl`, with its doc comments.
    Decl(Vec<String>),
    Query(Vec<String>),
    Compare(Comparison),
    Shift(Bits),
    Qualifier(String),
    /// `count`, `sum`, `min`, `max` or `mean` before a colon.
    Fold(String),
    /// `@path` before arguments.
    RustFunction,
    /// `@path` before a colon.
    RustFold,
    /// A path of several names in a term.
    RustPath,
    RustType,
    /// `let PATTERN =`, with the span of the pattern.
    Let(Span),
}

#[derive(Clone, Debug)]
pub struct Token {
    pub tok: Tok,
    pub span: Span,
}

pub const CURLY_QUOTES: [char; 7] = ['“', '”', '„', '‘', '’', '«', '»'];

/// Longest first, and each with what it stands for.
pub const MARKS: [(&str, &str); 35] = [
    (":-", ":-"),
    ("<-", "<-"),
    ("?-", "?-"),
    ("<:", "<:"),
    ("<=", "<="),
    (">=", ">="),
    ("!=", "!="),
    ("<>", "<>"),
    ("->", "->"),
    ("::", "::"),
    ("←", ":-"),
    ("≠", "!="),
    ("¬", "!"),
    ("(", "("),
    (")", ")"),
    ("[", "["),
    ("]", "]"),
    ("{", "{"),
    ("}", "}"),
    (",", ","),
    (";", ";"),
    (":", ":"),
    (".", "."),
    ("=", "="),
    ("<", "<"),
    (">", ">"),
    ("!", "!"),
    ("+", "+"),
    ("-", "-"),
    ("*", "*"),
    ("/", "/"),
    ("%", "%"),
    ("^", "^"),
    ("|", "|"),
    ("$", "$"),
];

impl Tok {
    pub fn name(&self) -> Option<&str> {
        if let Tok::Name(name) = self { Some(name) } else { None }
    }

    /// The mark, or nothing for any other token.
    pub fn mark(&self) -> &'static str {
        if let Tok::Mark(mark) = self { mark } else { "" }
    }

    /// How the depth of brackets changes.
    pub fn nesting(&self) -> isize {
        match self.mark() {
            "(" | "[" | "{" => 1,
            ")" | "]" | "}" => -1,
            _ => 0,
        }
    }

    /// For a message that says what was found.
    pub fn describe(&self) -> String {
        match self {
            Tok::Name(name) | Tok::Qualifier(name) | Tok::Fold(name) => format!("`{name}`"),
            Tok::Mark(mark) => format!("`{mark}`"),
            Tok::Compare(comparison) => format!("`{}`", comparison.symbol()),
            Tok::Integer(..) | Tok::Float(..) => "a number".into(),
            Tok::Text(_) | Tok::Char(_) | Tok::Doc(_) => "a text constant".into(),
            Tok::Decl(_) => "`.decl`".into(),
            Tok::Query(_) => "`.query`".into(),
            Tok::Shift(_) => "a shift".into(),
            Tok::Rust(_) | Tok::RustFunction | Tok::RustFold | Tok::RustPath | Tok::RustType | Tok::Let(_) => {
                "Rust code".into()
            }
            Tok::Other(quote) if CURLY_QUOTES.contains(quote) => "a curly quote; write `\"`".into(),
            Tok::Other('\u{a0}' | '\u{202f}' | '\u{2007}') => "a no-break space; write an ordinary one".into(),
            Tok::Other(space) if space.is_whitespace() => {
                format!("a special space (U+{:04X}); write an ordinary one", *space as u32)
            }
            Tok::Other(unseen @ ('\u{ad}' | '\u{200b}'..='\u{200f}' | '\u{2060}')) => {
                format!("an invisible character (U+{:04X}); delete it", *unseen as u32)
            }
            Tok::Other('\u{2010}'..='\u{2015}' | '\u{2212}') => "a typographic dash; write `-`".into(),
            Tok::Other(wide @ '\u{ff01}'..='\u{ff5e}') => {
                format!("a full-width `{wide}`; write `{}`", char::from((*wide as u32 - 0xFEE0) as u8))
            }
            Tok::Other('\'') => "`'`; text is written in double quotes, except after `.syntax prolog` in a file".into(),
            Tok::Other(other) if other.is_ascii_graphic() => format!("`{other}`"),
            Tok::Other(other) => format!("`{}` (U+{:04X})", other.escape_debug(), *other as u32),
        }
    }
}
