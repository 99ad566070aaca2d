//! What `--stats` writes.

use crate::Stats;
use std::time::Duration;

/// The sums over `run` and each query that was answered.
#[derive(Default)]
pub(super) struct Totals {
    /// Reading and parsing files, and interning their text.
    pub load_time: Duration,
    pub write_time: Duration,
    /// Everything from the loaded inputs to the finished model.
    eval_time: Duration,
    tuples_derived: u64,
    methods: Vec<&'static str>,
}

impl Totals {
    pub fn add(&mut self, stats: &Stats) {
        self.eval_time += stats.eval_time;
        self.tuples_derived += stats.tuples_derived;
        self.methods.extend(stats.method);
    }

    /// The object has `method` if exactly one query was answered.
    pub fn to_json(&self) -> String {
        let seconds = [("load", self.load_time), ("eval", self.eval_time), ("write", self.write_time)];
        let mut members = seconds.map(|(name, time)| format!("\"{name}_seconds\": {:.9}", time.as_secs_f64())).to_vec();
        members.push(format!("\"tuples_derived\": {}", self.tuples_derived));
        if let [method] = self.methods[..] {
            members.push(format!("\"method\": \"{method}\""));
        }
        format!("{{{}}}\n", members.join(", "))
    }
}
