//! Operations on text. Positions and lengths are in bytes.

use super::fault::Fault;
use super::number::{Exact, Number};
use std::borrow::Cow;

/// Up to `len` bytes from `start`; all the rest if `len` is negative, and nothing if `start` is outside the text.
/// The part of a character that is cut becomes U+FFFD.
pub fn substr(text: &str, start: i64, len: i64) -> Cow<'_, str> {
    let rest = usize::try_from(start).ok().and_then(|start| text.as_bytes().get(start..)).unwrap_or_default();
    String::from_utf8_lossy(&rest[..usize::try_from(len).unwrap_or(usize::MAX).min(rest.len())])
}

/// Reads a decimal number, or an integer after `0x` or `0b`.
pub fn parse_number<T: Number + std::str::FromStr>(text: &str) -> Result<T, Fault> {
    let trimmed = text.trim();
    let in_radix = |prefix, radix| i128::from_str_radix(trimmed.strip_prefix(prefix)?, radix).ok();
    let other = || T::from_exact::<false>(Exact::Signed(in_radix("0x", 16).or_else(|| in_radix("0b", 2))?));
    let failed = || Fault::new(format_args!("{text:?} is not a number of type `{}`", std::any::type_name::<T>()));
    trimmed.parse().ok().or_else(other).ok_or_else(failed)
}

/// The patterns that `match` has compiled.
#[derive(Default)]
pub struct Pattern {
    #[cfg(feature = "regex")]
    compiled: std::collections::BTreeMap<Box<str>, regex_lite::Regex>,
}

impl Pattern {
    /// Whether all of `text` matches.
    #[cfg(feature = "regex")]
    pub fn matches(&mut self, pattern: &str, text: &str) -> Result<bool, Fault> {
        if !self.compiled.contains_key(pattern) {
            let anchored =
                regex_lite::Regex::new(pattern).and_then(|_| regex_lite::Regex::new(&format!("^(?:{pattern})$")));
            let failed = |error| Fault::new(format_args!("{pattern:?} is not a regular expression: {error}"));
            self.compiled.insert(pattern.into(), anchored.map_err(failed)?);
        }
        Ok(self.compiled[pattern].is_match(text))
    }

    #[cfg(not(feature = "regex"))]
    pub fn matches(&mut self, _: &str, _: &str) -> Result<bool, Fault> {
        Err(Fault::new(format_args!("`match` needs the feature `regex` of the crate datalog-runtime")))
    }
}
