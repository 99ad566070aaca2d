//! Where a run's time, tuples and memory went.

use std::fmt;
use std::time::Duration;

/// The costs of a run or a query, the dearest in time first. It displays as two tables.
///
/// ```
/// # use datalog_runtime::{Options, datalog};
/// datalog! {
///     struct Counting;
///     .output below
///     below(0).
///     below(n + 1) :- below(n), n < 99.
/// }
/// let model = Counting::default().run_with(&Options::new().profile())?;
/// let profile = model.stats().profile.as_ref().unwrap();
/// assert!(profile.rules.iter().any(|rule| rule.cost.tuples == 99 && rule.text.contains("n < 99")));
/// assert_eq!((profile.relations[0].name, profile.relations[0].cost.tuples), ("below", 100));
/// # Ok::<(), datalog_runtime::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Profile {
    /// Each rule that ran.
    pub rules: Vec<RuleCost>,
    /// Each relation that was derived or indexed.
    pub relations: Vec<RelationCost>,
}

/// What one rule cost, with all that the compiler made of it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RuleCost {
    /// The rule as it is written.
    pub text: &'static str,
    /// Its file and line.
    pub location: &'static str,
    /// What it took and gave.
    pub cost: Cost,
}

/// What one relation's rules and indexes cost.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RelationCost {
    /// The relation's name.
    pub name: &'static str,
    /// What it took and gave.
    pub cost: Cost,
}

/// The share of a rule or a relation in a run.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Cost {
    /// The time spent on it.
    pub time: Duration,
    /// The tuples that it was the first to derive, auxiliary ones included.
    pub tuples: u64,
    /// The memory that was taken for it, whether or not it was freed later.
    pub bytes: usize,
}

impl fmt::Display for Profile {
    #[inline]
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let heading =
            |f: &mut fmt::Formatter, what| writeln!(f, "{:>12} {:>12} {:>11}  {what}", "time", "tuples", "memory");
        heading(f, "rule")?;
        for RuleCost { text, location, cost } in &self.rules {
            writeln!(f, "{}  {location}: {}", cost.cells(), Vec::from_iter(text.lines().map(str::trim)).join(" "))?;
        }
        writeln!(f)?;
        heading(f, "relation")?;
        self.relations.iter().try_for_each(|RelationCost { name, cost }| writeln!(f, "{}  {name}", cost.cells()))
    }
}

impl Cost {
    fn cells(self) -> String {
        let milliseconds = self.time.as_secs_f64() * 1e3;
        let kilobytes = self.bytes.div_ceil(1024);
        format!("{milliseconds:9.2} ms {:12} {kilobytes:8} kB", self.tuples)
    }
}
