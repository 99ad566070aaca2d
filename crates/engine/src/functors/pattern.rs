//! `match`, with a cache of compiled patterns.

use super::fault::Fault;
#[cfg(feature = "regex")]
use {
    datalog_pattern::{BadPattern, Regex},
    std::io::Write,
};

/// The patterns that `match` has compiled.
#[derive(Default)]
pub struct Pattern {
    /// Nothing for a malformed pattern that is tolerated.
    #[cfg(feature = "regex")]
    compiled: std::collections::BTreeMap<Box<str>, Option<Regex>>,
}

impl Pattern {
    /// Whether all of `text` matches.
    ///
    /// A malformed pattern is a fault. In Soufflé's dialect it gives a warning and no answer, so that neither `match`
    /// nor its negation holds.
    #[cfg(feature = "regex")]
    #[inline]
    pub fn matches(&mut self, pattern: &str, text: &str, is_souffle: bool) -> Result<Option<bool>, Fault> {
        let test = |regex: &Option<Regex>| regex.as_ref().map(|regex| regex.is_match(text));
        if let Some(known) = self.compiled.get(pattern) {
            return Ok(test(known));
        }
        let regex = match datalog_pattern::compile(pattern) {
            Ok(regex) => Some(regex),
            Err(bad @ BadPattern::Malformed(_)) if is_souffle => {
                _ = writeln!(std::io::stderr(), "warning: {}", bad.describe(pattern));
                None
            }
            Err(bad) => return Err(Fault::new(format_args!("{}", bad.describe(pattern)))),
        };
        Ok(test(self.compiled.entry(pattern.into()).or_insert(regex)))
    }

    #[cfg(not(feature = "regex"))]
    #[inline]
    pub fn matches(&mut self, _: &str, _: &str, _: bool) -> Result<Option<bool>, Fault> {
        Err(Fault::new(format_args!("`match` needs the feature `regex` of the crate datalog-runtime")))
    }
}
