//! `match` and `capture`, with a cache of compiled patterns.

use super::fault::Fault;
#[cfg(feature = "regex")]
use {
    datalog_pattern::{BadPattern, Regex},
    std::io::Write,
};

/// The patterns that rules have compiled.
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

    /// What a group of the pattern matches, if the pattern matches all of `text` and the group takes part in that.
    #[cfg(feature = "regex")]
    pub fn capture<'t>(&mut self, pattern: &str, text: &'t str, group: i64) -> Result<Option<&'t str>, Fault> {
        let fault = |bad: BadPattern| Fault::new(format_args!("{}", bad.describe(pattern)));
        let regex = match self.compiled.get(pattern) {
            Some(Some(known)) => known,
            _ => {
                let regex = datalog_pattern::compile(pattern).map_err(fault)?;
                self.compiled.entry(pattern.into()).or_default().insert(regex)
            }
        };
        let group = datalog_pattern::group_number(regex, group.into()).map_err(fault)?;
        Ok(regex.captures(text).and_then(|groups| groups.get(group)).map(|found| found.as_str()))
    }

    #[cfg(not(feature = "regex"))]
    #[inline]
    pub fn matches(&mut self, _: &str, _: &str, _: bool) -> Result<Option<bool>, Fault> {
        Err(Fault::lacks_feature("regex"))
    }

    #[cfg(not(feature = "regex"))]
    pub fn capture<'t>(&mut self, _: &str, _: &'t str, _: i64) -> Result<Option<&'t str>, Fault> {
        Err(Fault::lacks_feature("regex"))
    }
}
