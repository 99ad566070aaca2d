//! What `--stats` writes and `--profile` prints.

use super::flags::RunFlags;
use datalog_engine::{Cost, Error, ErrorKind, Profile, Stats};
use datalog_files::output::Staged;
use serde_json::{Value, json};
use std::io::{self, Write};
use std::sync::Arc;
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
    profiles: Vec<Arc<Profile>>,
    /// Which limit stopped the run, if one did.
    stopped: Option<String>,
}

impl Totals {
    pub fn add(&mut self, stats: &Stats) {
        self.eval_time += stats.eval_time;
        self.tuples_derived += stats.tuples_derived;
        self.methods.extend(stats.method);
        self.profiles.extend(stats.profile.clone());
    }

    /// Prints the profiles, and stages the file of `--stats`.
    pub fn report(&self, flags: &RunFlags, staged: &mut Staged) -> Result<(), Error> {
        self.profiles.iter().for_each(|profile| _ = writeln!(io::stderr(), "{profile}"));
        let Some(path) = &flags.stats else { return Ok(()) };
        let written = staged.add(path, |file| writeln!(file, "{}", self.to_json()));
        written.map_err(|cause| Error::new(ErrorKind::Io, format!("cannot write {}: {cause}", path.display())))
    }

    /// Reports on a run that ended with `error`, if that is a limit. Returns the error.
    pub fn report_stop(mut self, error: Error, flags: &RunFlags) -> Error {
        if matches!(error.kind(), ErrorKind::Deadline | ErrorKind::TupleLimit | ErrorKind::MemoryLimit) {
            self.stopped = Some(error.to_string());
            let mut staged = Staged::default();
            if let Err(failure) = self.report(flags, &mut staged).and_then(|()| staged.commit()) {
                _ = writeln!(io::stderr(), "error: {failure}");
            }
        }
        error
    }

    /// The object has `method` if exactly one query was answered, and `rules` and `relations` if there is a profile.
    fn to_json(&self) -> Value {
        let mut stats = json!({
            "load_seconds": self.load_time.as_secs_f64(),
            "eval_seconds": self.eval_time.as_secs_f64(),
            "write_seconds": self.write_time.as_secs_f64(),
            "tuples_derived": self.tuples_derived,
        });
        if let [method] = self.methods[..] {
            stats["method"] = method.into();
        }
        if let Some(reason) = &self.stopped {
            stats["stopped"] = reason.as_str().into();
        }
        if !self.profiles.is_empty() {
            let rules = self.profiles.iter().flat_map(|profile| &profile.rules);
            let relations = self.profiles.iter().flat_map(|profile| &profile.relations);
            stats["rules"] = rules
                .map(|rule| with_cost(json!({ "rule": rule.text, "location": rule.location }), rule.cost))
                .collect();
            stats["relations"] =
                relations.map(|relation| with_cost(json!({ "name": relation.name }), relation.cost)).collect();
        }
        stats
    }
}

fn with_cost(mut entry: Value, cost: Cost) -> Value {
    entry["seconds"] = cost.time.as_secs_f64().into();
    entry["tuples"] = cost.tuples.into();
    entry["bytes"] = cost.bytes.into();
    entry
}
