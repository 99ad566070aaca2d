//! The patterns of `match` and `capture`, which are ECMAScript's as in Soufflé.
//!
//! The checks compile a constant pattern and the runtime compiles every pattern, so both must agree on what is one.

#![forbid(unsafe_code)]

pub use regex_lite::Regex;

/// This crate's manifest, and its folder `src`.
#[cfg(feature = "sources")]
pub const SOURCES: (&str, include_dir::Dir) =
    (include_str!("../Cargo.toml"), include_dir::include_dir!("$CARGO_MANIFEST_DIR/src"));

/// Why a text cannot be matched with.
pub enum BadPattern {
    Malformed(String),
    /// It is well-formed, but beyond the engine, as a back-reference is.
    Unsupported(String),
    /// `capture` asks for the first of these, and the second is the last that there is.
    NoGroup(i128, usize),
}

impl BadPattern {
    pub fn describe(&self, pattern: &str) -> String {
        match self {
            BadPattern::Malformed(reason) => format!("{pattern:?} is not a regular expression: {reason}"),
            BadPattern::Unsupported(reason) => format!("cannot match with {pattern:?}: {reason}"),
            BadPattern::NoGroup(asked, last) => format!("{pattern:?} has no group {asked}; its last is {last}"),
        }
    }
}

/// The expression that matches a whole text against `pattern`.
pub fn compile(pattern: &str) -> Result<Regex, BadPattern> {
    let plain = with_literals_escaped(pattern);
    // It is compiled bare first, since the anchors' brackets would balance a pattern such as `a)(b`.
    let anchored = Regex::new(&plain).and_then(|_| Regex::new(&format!("^(?:{plain})$")));
    anchored.map_err(|error| {
        let reason = error.to_string();
        let is_unsupported = ["not supported", "limit", "nesting"].iter().any(|sign| reason.contains(sign));
        if is_unsupported { BadPattern::Unsupported(reason) } else { BadPattern::Malformed(reason) }
    })
}

/// Texts that every match of `pattern` contains. Most patterns are only such texts with `.*` between them, and a search
/// for one is many times quicker than the expression. For any other pattern there are none.
pub fn required_texts(pattern: &str) -> Vec<String> {
    let literal = |piece: &str| {
        let mut text = String::new();
        let mut rest = piece.chars();
        while let Some(next) = rest.next() {
            text.push(match next {
                '\\' => rest.next().filter(char::is_ascii_punctuation)?,
                '.' | '*' | '+' | '?' | '|' | '^' | '$' | '(' | ')' | '[' | ']' | '{' | '}' => return None,
                plain => plain,
            });
        }
        Some(text)
    };
    pattern.split(".*").filter(|piece| !piece.is_empty()).map(literal).collect::<Option<_>>().unwrap_or_default()
}

/// Group 0 is the whole text, and the others count by their opening brackets.
pub fn group_number(regex: &Regex, asked: i128) -> Result<usize, BadPattern> {
    let last = regex.captures_len() - 1;
    usize::try_from(asked).ok().filter(|&group| group <= last).ok_or(BadPattern::NoGroup(asked, last))
}

/// Respells what ECMAScript takes literally and Rust does not: `\<` and `\>`, and `[`, `&` and `~` in a class.
fn with_literals_escaped(pattern: &str) -> String {
    let mut plain = String::new();
    let mut rest = pattern.chars();
    let mut in_class = false;
    while let Some(next) = rest.next() {
        let named_class = rest.as_str().strip_prefix(':').and_then(|name| name.split_once(":]"));
        match (next, named_class) {
            ('\\', _) => match rest.next() {
                Some(angle @ ('<' | '>')) => plain.push(angle),
                other => plain.extend([Some(next), other].into_iter().flatten()),
            },
            ('[', Some((name, after))) if in_class => {
                plain.extend(["[:", name, ":]"]);
                rest = after.chars();
            }
            ('[' | '&' | '~', _) if in_class => plain.extend(['\\', next]),
            _ => {
                in_class = next == '[' || in_class && next != ']';
                plain.push(next);
            }
        }
    }
    plain
}

#[cfg(test)]
mod tests {
    use super::required_texts;

    #[test]
    fn only_plain_pieces_are_required() {
        assert_eq!(required_texts(".*<init>.*"), ["<init>"]);
        assert_eq!(required_texts(r"src/.*\.rs"), ["src/", ".rs"]);
        for pattern in [r"a\.*b", "a.*?b", "a|.*b", r"\d.*x", "[a.*]x", "(?i).*a", "ab?"] {
            assert!(required_texts(pattern).is_empty(), "{pattern}");
        }
    }
}
