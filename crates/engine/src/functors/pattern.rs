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
    compiled: std::collections::BTreeMap<Box<str>, Option<Compiled>>,
}

#[cfg(feature = "regex")]
struct Compiled {
    regex: Regex,
    required: Vec<String>,
}

#[cfg(feature = "regex")]
impl Compiled {
    fn new(pattern: &str) -> Result<Compiled, BadPattern> {
        Ok(Compiled { regex: datalog_pattern::compile(pattern)?, required: datalog_pattern::required_texts(pattern) })
    }

    fn matches(&self, text: &str) -> bool {
        self.required.iter().all(|required| text.contains(required)) && self.regex.is_match(text)
    }
}

impl Pattern {
    /// Whether all of `text` matches.
    ///
    /// A malformed pattern is a fault. In Soufflé's dialect it gives a warning and no answer, so that neither `match`
    /// nor its negation holds.
    #[cfg(feature = "regex")]
    #[inline]
    pub fn matches(&mut self, pattern: &str, text: &str, is_souffle: bool) -> Result<Option<bool>, Fault> {
        let test = |compiled: &Option<Compiled>| compiled.as_ref().map(|compiled| compiled.matches(text));
        if let Some(known) = self.compiled.get(pattern) {
            return Ok(test(known));
        }
        let compiled = match Compiled::new(pattern) {
            Ok(compiled) => Some(compiled),
            Err(bad @ BadPattern::Malformed(_)) if is_souffle => {
                _ = writeln!(std::io::stderr(), "warning: {}", bad.describe(pattern));
                None
            }
            Err(bad) => return Err(Fault::new(format_args!("{}", bad.describe(pattern)))),
        };
        Ok(test(self.compiled.entry(pattern.into()).or_insert(compiled)))
    }

    /// What a group of the pattern matches, if the pattern matches all of `text` and the group takes part in that.
    #[cfg(feature = "regex")]
    pub fn capture<'t>(&mut self, pattern: &str, text: &'t str, group: i64) -> Result<Option<&'t str>, Fault> {
        let fault = |bad: BadPattern| Fault::new(format_args!("{}", bad.describe(pattern)));
        let Compiled { regex, .. } = match self.compiled.get(pattern) {
            Some(Some(known)) => known,
            _ => {
                let compiled = Compiled::new(pattern).map_err(fault)?;
                self.compiled.entry(pattern.into()).or_default().insert(compiled)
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
