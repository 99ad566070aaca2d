//! `match`, whose patterns are ECMAScript's as in Soufflé.

use super::fault::Fault;

/// The patterns that `match` has compiled.
#[derive(Default)]
pub struct Pattern {
    /// Nothing for a text that is no regular expression.
    #[cfg(feature = "regex")]
    compiled: std::collections::BTreeMap<Box<str>, Option<regex_lite::Regex>>,
}

impl Pattern {
    /// Whether all of `text` matches. As in Soufflé, a malformed pattern gives a warning and no answer, so that neither
    /// `match` nor its negation holds.
    #[cfg(feature = "regex")]
    #[inline]
    pub fn matches(&mut self, pattern: &str, text: &str) -> Result<Option<bool>, Fault> {
        let test = |regex: &Option<regex_lite::Regex>| regex.as_ref().map(|regex| regex.is_match(text));
        if let Some(known) = self.compiled.get(pattern) {
            return Ok(test(known));
        }
        Ok(test(self.compiled.entry(pattern.into()).or_insert(compile(pattern)?)))
    }

    #[cfg(not(feature = "regex"))]
    #[inline]
    pub fn matches(&mut self, _: &str, _: &str) -> Result<Option<bool>, Fault> {
        Err(Fault::new(format_args!("`match` needs the feature `regex` of the crate datalog-runtime")))
    }
}

/// A pattern that is well-formed but beyond the engine is a fault: no answer would be a wrong answer.
#[cfg(feature = "regex")]
#[inline]
fn compile(pattern: &str) -> Result<Option<regex_lite::Regex>, Fault> {
    let plain = with_literals_escaped(pattern);
    let anchored = regex_lite::Regex::new(&plain).and_then(|_| regex_lite::Regex::new(&format!("^(?:{plain})$")));
    match anchored.map_err(|error| error.to_string()) {
        Ok(regex) => Ok(Some(regex)),
        Err(reason) if ["not supported", "limit", "nesting"].iter().any(|sign| reason.contains(sign)) => {
            Err(Fault::new(format_args!("cannot match with {pattern:?}: {reason}")))
        }
        Err(reason) => {
            crate::files::print_warning(&format!("{pattern:?} is not a regular expression: {reason}"));
            Ok(None)
        }
    }
}

/// Respells what ECMAScript takes literally and Rust does not: `\<` and `\>`, and `[`, `&` and `~` in a class.
#[cfg(feature = "regex")]
#[inline]
fn with_literals_escaped(pattern: &str) -> String {
    let (mut plain, mut rest, mut in_class) = (String::new(), pattern.chars(), false);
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
