//! Where a run's time, tuples and memory went.

use std::fmt;
use std::time::Duration;

/// The costs of a run or a query, the dearest in time first. It displays as two tables, and the steps of the dearest rules.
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
    /// The steps of each join order that ran for it, the busiest first. Those with your Rust in them are missing.
    pub routines: Vec<Vec<StepRows>>,
}

/// How often one step of a join ran. A set that moves whole counts as one row.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct StepRows {
    /// The step, as `datalog explain` prints it.
    pub text: String,
    /// The rows that reached it.
    pub rows_in: u64,
    /// The rows that it passed on, unless it is a last step.
    pub rows_out: Option<u64>,
}

/// A displayed profile has the steps of so many rules, and for each of so many of its routines.
const RULES_SHOWN: usize = 5;
const ROUTINES_SHOWN: usize = 3;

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
        for RuleCost { text, location, cost, .. } in &self.rules {
            writeln!(f, "{}  {location}: {}", cost.cells(), Vec::from_iter(text.lines().map(str::trim)).join(" "))?;
        }
        writeln!(f)?;
        heading(f, "relation")?;
        self.relations.iter().try_for_each(|RelationCost { name, cost }| writeln!(f, "{}  {name}", cost.cells()))?;
        for rule in self.rules.iter().take(RULES_SHOWN) {
            for steps in rule.routines.iter().take(ROUTINES_SHOWN) {
                writeln!(f, "\n{:>12} {:>12}  steps of {}", "rows in", "rows out", rule.location)?;
                for StepRows { text, rows_in, rows_out } in steps {
                    writeln!(
                        f,
                        "{rows_in:12} {:>12}  {text}",
                        rows_out.map(|rows| rows.to_string()).unwrap_or_default()
                    )?;
                }
            }
        }
        Ok(())
    }
}

impl Cost {
    fn cells(self) -> String {
        let milliseconds = self.time.as_secs_f64() * 1e3;
        let kilobytes = self.bytes.div_ceil(1024);
        format!("{milliseconds:9.2} ms {:12} {kilobytes:8} kB", self.tuples)
    }
}
