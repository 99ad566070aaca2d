//! Cuts out of a program the part that one query reads.
//!
//! Rewriting and planning take time and memory in proportion to the program that they are given. With excerpts, a query
//! costs nothing for the rules that only others read.

use super::independence;
use datalog_ir::graph;
use datalog_ir::program::{Origin, Program, Query, RelationId};

/// A program of its own, whose relations and rules keep their order.
pub struct Excerpt {
    pub program: Program,
    pub query: Query,
    /// For each of its relations, the number of that in the whole program.
    pub originals: Vec<RelationId>,
}

/// What the excerpts of one program share.
pub struct Excerpts<'a> {
    whole: &'a Program,
    /// For each relation, those that an excerpt must have with it.
    companions: Vec<Vec<usize>>,
    /// For each relation, the numbers of its rules.
    rules: Vec<Vec<usize>>,
}

impl<'a> Excerpts<'a> {
    pub fn of(whole: &'a Program) -> Excerpts<'a> {
        let mut companions = independence::strata(whole).reads;
        for id in whole.ids() {
            // Messages and profiles name a part after its written relation.
            if let Origin::PartOf(written) = whole[id].origin {
                companions[id.0].push(written.0);
            }
        }
        let mut rules = vec![Vec::new(); whole.relations.len()];
        for (number, rule) in whole.rules.iter().enumerate() {
            rules[rule.head.relation.0].push(number);
        }
        Excerpts { whole, companions, rules }
    }

    pub fn for_query(&self, query: &Query) -> Excerpt {
        let whole = self.whole;
        let roots = query.given.iter().chain([&query.parameters, &query.answers]);
        let is_taken = graph::reachable(&self.companions, roots.map(|root| root.0));
        let originals = Vec::from_iter(whole.ids().filter(|id| is_taken[id.0]));
        let renumbered = |id: RelationId| RelationId(originals.partition_point(|&earlier| earlier < id));

        let mut program = Program {
            shapes: whole.shapes.clone(),
            own_types: whole.own_types.clone(),
            settings: whole.settings.clone(),
            ..Program::default()
        };
        for &id in &originals {
            let mut relation = whole[id].clone();
            if let Origin::PartOf(written) = &mut relation.origin {
                *written = renumbered(*written);
            }
            program.relations.push(relation);
        }
        let mut rule_numbers = Vec::from_iter(originals.iter().flat_map(|id| &self.rules[id.0]));
        rule_numbers.sort_unstable();
        for &number in rule_numbers {
            let mut rule = whole.rules[number].clone();
            rule.head.relation = renumbered(rule.head.relation);
            rule.redirect(renumbered);
            program.rules.push(rule);
        }

        let query = Query {
            parameters: renumbered(query.parameters),
            answers: renumbered(query.answers),
            given: query.given.iter().copied().map(renumbered).collect(),
            ..query.clone()
        };
        Excerpt { program, query, originals }
    }
}
