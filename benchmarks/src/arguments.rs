//! The command line.

use crate::workload::Workload;
use crate::{Result, builds, features, generated, greedy, live, loading, plain, queries, stopping};
use std::path::PathBuf;

pub const USAGE: &str = "\
usage: datalog-benchmarks SUITE [NAME..] [--facts DIR] [--runs N]

  plain        tc sg andersen cspa liveness triangles reach
  scaling      the same
  interpreter  the same
  features     aggregates records lattice rust tiny bill hubs order analysis
  greedy       dijkstra prim kruskal matching tour sort spanning sequence
  queries      permission inherited routes churn methods
  generated    ontology classes grammar taint
  live         points_to ontology
  loading      numbers paths words keys
  stopping     barren product closure counter texts lists aggregate keys candidates
  builds       small large huge check start start_huge

  --facts DIR   read the inputs of one NAME from DIR/RELATION.facts instead of generating them
  --runs N      report the median of N runs (default 3)";

/// Workloads that are reported together.
pub struct Suite {
    pub name: &'static str,
    pub workloads: &'static [Workload],
    /// Measures the selected workloads and prints their tables.
    pub report: fn(&Arguments) -> Result,
}

const SUITES: &[Suite] = &[
    plain::SUITE,
    plain::scaling::SUITE,
    plain::interpreter::SUITE,
    features::SUITE,
    greedy::SUITE,
    queries::SUITE,
    generated::SUITE,
    live::SUITE,
    loading::SUITE,
    stopping::SUITE,
    builds::SUITE,
];

impl Suite {
    pub fn named(name: &str) -> Result<&'static Suite> {
        Ok(SUITES.iter().find(|suite| suite.name == name).ok_or_else(|| format!("there is no suite `{name}`"))?)
    }

    pub fn workload(&self, name: &str) -> Option<&Workload> {
        self.workloads.iter().find(|workload| workload.name == name)
    }

    /// Whether the command line may name it. Workloads called `NAME: PART` are selected together.
    fn offers(&self, name: &str) -> bool {
        self.workloads.iter().any(|workload| workload.name.split(':').next() == Some(name))
    }
}

pub struct Arguments {
    pub suite: &'static Suite,
    names: Vec<String>,
    pub facts: Option<PathBuf>,
    pub runs: usize,
}

impl Arguments {
    pub fn parse(words: &[String]) -> Result<Arguments> {
        let mut words = words.iter().map(String::as_str);
        let suite = Suite::named(words.next().ok_or("name a suite")?)?;
        let mut arguments = Arguments { suite, names: Vec::new(), facts: None, runs: 3 };
        while let Some(word) = words.next() {
            match word {
                "--facts" => arguments.facts = Some(words.next().ok_or("--facts needs a folder")?.into()),
                "--runs" => {
                    let runs = words.next().and_then(|runs| runs.parse().ok()).filter(|&runs| runs > 0);
                    arguments.runs = runs.ok_or("--runs needs a positive number")?;
                }
                name if suite.offers(name) => arguments.names.push(name.into()),
                other => return Err(format!("`{other}` is neither a flag nor a workload of this suite").into()),
            }
        }
        if arguments.facts.is_some() && arguments.names.len() != 1 {
            return Err("--facts goes with exactly one NAME".into());
        }
        Ok(arguments)
    }

    /// Whether the workload is to run. Naming none selects all.
    pub fn selects(&self, name: &str) -> bool {
        self.names.is_empty() || self.names.iter().any(|selected| selected == name)
    }
}
