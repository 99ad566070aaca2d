//! What `--stats` writes.

use crate::{Cost, Profile, Stats};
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
    pub profiles: Vec<Arc<Profile>>,
}

impl Totals {
    pub fn add(&mut self, stats: &Stats) {
        self.eval_time += stats.eval_time;
        self.tuples_derived += stats.tuples_derived;
        self.methods.extend(stats.method);
        self.profiles.extend(stats.profile.clone());
    }

    /// The object has `method` if exactly one query was answered, and `rules` and `relations` if there is a profile.
    pub fn to_json(&self) -> String {
        let seconds = [("load", self.load_time), ("eval", self.eval_time), ("write", self.write_time)];
        let mut members = seconds.map(|(name, time)| format!("\"{name}_seconds\": {:.9}", time.as_secs_f64())).to_vec();
        members.push(format!("\"tuples_derived\": {}", self.tuples_derived));
        if let [method] = self.methods[..] {
            members.push(format!("\"method\": \"{method}\""));
        }
        if !self.profiles.is_empty() {
            let rules = self.profiles.iter().flat_map(|profile| &profile.rules);
            let relations = self.profiles.iter().flat_map(|profile| &profile.relations);
            let rules = rules.map(|rule| entry(&[("rule", rule.text), ("location", rule.location)], rule.cost));
            let relations = relations.map(|relation| entry(&[("name", relation.name)], relation.cost));
            members.push(format!("\"rules\": [{}]", Vec::from_iter(rules).join(", ")));
            members.push(format!("\"relations\": [{}]", Vec::from_iter(relations).join(", ")));
        }
        format!("{{{}}}\n", members.join(", "))
    }
}

fn entry(names: &[(&str, &str)], Cost { time, tuples, bytes }: Cost) -> String {
    let names: String = names.iter().map(|(key, text)| format!("\"{key}\": \"{}\", ", escaped(text))).collect();
    format!("{{{names}\"seconds\": {:.9}, \"tuples\": {tuples}, \"bytes\": {bytes}}}", time.as_secs_f64())
}

fn escaped(text: &str) -> String {
    let spell = |character| match character {
        '"' | '\\' => format!("\\{character}"),
        ..' ' => format!("\\u{:04x}", u32::from(character)),
        _ => character.to_string(),
    };
    text.chars().map(spell).collect()
}
