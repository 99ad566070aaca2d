//! Lists the rows that each round of semi-naive evaluation adds.

use super::Explainer;
use super::model::Model;
use super::rounds::Rounds;
use crate::{Error, Options};
use datalog_ir::why::Table;
use std::cmp::Ordering;

impl Explainer<'_> {
    /// Gives `print` each line of the trace, for as long as it says that it wants more.
    pub fn trace(&self, options: &Options, print: &mut dyn FnMut(&str) -> bool) -> Result<(), Error> {
        let mut model = Model::new(self, options)?;
        // Unlike a proof, a trace also lists what only an `unless` tests.
        let is_planned = self.rules.needed_by(&self.rules.roots);
        let relations = &self.rules.relations;
        model.compute_whole(&Vec::from_iter(
            (0..relations.len()).filter(|&number| is_planned[relations[number].planned]),
        ))?;
        let mut rounds = Rounds::new(&mut model, true)?;
        let mut wants_more = self.print_round(0, &rounds, print);
        let mut number = 0;
        let highest = self.rules.clauses.iter().map(|clause| clause.level).max().unwrap_or(0);
        for level in 0..=highest {
            let mut has_grown = rounds.start(|own| own == level)?;
            while has_grown && wants_more {
                number += 1;
                wants_more = self.print_round(number, &rounds, print);
                has_grown = rounds.advance()?;
            }
        }
        Ok(())
    }

    /// Prints the last round's rows, in order. A relation that only holds an input or facts is left out.
    fn print_round(&self, number: usize, rounds: &Rounds, print: &mut dyn FnMut(&str) -> bool) -> bool {
        let mut new = Vec::new();
        for (relation, derived) in rounds.notes.relations.iter().enumerate() {
            if matches!(self.rules.relations[relation].table, Table::Result(_)) {
                new.extend(
                    derived
                        .delta
                        .clone()
                        .map(|row| (relation, derived.rows.row(row), derived.entries[row].is_superseded)),
                );
            }
        }
        new.sort_by(|a, b| a.0.cmp(&b.0).then_with(|| self.compare(a.0, a.1, b.1)));
        let line = |&(relation, row, is_superseded): &(usize, &[u32], bool)| {
            format!("  {}{}", self.row(relation, row), if is_superseded { "  [superseded]" } else { "" })
        };
        new.is_empty()
            || print(&format!("round {number}: {} new", new.len())) && new.iter().all(|row| print(&line(row)))
    }

    fn compare(&self, relation: usize, left: &[u32], right: &[u32]) -> Ordering {
        let Some(column) = (0..left.len()).find(|&column| left[column] != right[column]) else {
            return Ordering::Equal;
        };
        self.run.store.compare(self.rules.relations[relation].columns[column].kind(), left[column], right[column])
    }
}
