//! The stages of a draft that `explain` prints.

use super::{Draft, RelationId, Stratum, distinct};
use datalog_ir::print::{self, Printer, list};
use std::fmt::Write;

impl Draft {
    fn name(&self, relation: RelationId) -> &str {
        &self.program[relation].name
    }

    /// The relations of each stratum, in the order of evaluation.
    pub fn describe_strata(&self) -> String {
        let line = |(stratum_number, stratum): (usize, &Stratum)| {
            let kind = if self.dependencies.is_recursive(stratum.relations[0]) { " (recursive)" } else { "" };
            format!(
                "{}: {}{kind}\n",
                stratum_number + 1,
                list(stratum.relations.iter().map(|&id| self.name(id).into()))
            )
        };
        self.strata.iter().enumerate().map(line).collect()
    }

    /// The Δ-transformation: each recursive rule once for each of its recursive atoms.
    pub fn describe_deltas(&self) -> String {
        let mut out = String::new();
        for rule in &self.program.rules {
            let is_recursive = |position: &usize| {
                rule.body[*position]
                    .atom()
                    .is_some_and(|atom| self.dependencies.together(atom.relation, rule.head.relation))
            };
            let variants: Vec<String> = (0..rule.body.len())
                .filter(is_recursive)
                .map(|position| format!("Δ'{}", Printer::new(&self.program, rule).rule(Some(position))))
                .collect();
            _ = writeln!(
                out,
                "{}",
                if variants.is_empty() { print::rule(&self.program, rule) } else { variants.join("\n") }
            );
        }
        out
    }

    /// The relations and their dependencies for Graphviz, with a box round each recursive stratum.
    pub fn describe_graph(&self) -> String {
        let mut out = String::from("digraph program {\n");
        self.sources.iter().for_each(|&id| _ = writeln!(out, "  {:?} [shape=box];", self.name(id)));
        for (stratum_number, stratum) in
            self.strata.iter().enumerate().filter(|(_, stratum)| self.dependencies.is_recursive(stratum.relations[0]))
        {
            let members: String = self
                .dependencies
                .group(stratum.relations[0])
                .iter()
                .map(|&id| format!(" {:?};", self.name(id)))
                .collect();
            _ = writeln!(out, "  subgraph cluster_{0} {{ label=\"stratum {0}\";{members} }}", stratum_number + 1);
        }
        let edges = self
            .program
            .rules
            .iter()
            .flat_map(|rule| rule.reads().into_iter().map(|(atom, how)| (atom.relation, rule.head.relation, how)));
        for (from, to, how) in distinct(edges) {
            let label = ["", "not", "aggregate", "unless"][how as usize];
            let style = if label.is_empty() { String::new() } else { format!(" [style=dashed, label={label:?}]") };
            _ = writeln!(out, "  {:?} -> {:?}{style};", self.name(from), self.name(to));
        }
        out + "}\n"
    }
}
