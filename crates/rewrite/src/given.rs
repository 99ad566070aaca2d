//! `given`: rows that exist for one call only.

use datalog_ir::program::{Origin, Program, Query, Relation, RelationId, Rule, Source};
use datalog_ir::strata::Strata;

/// Gives the query its own copy of each relation that a `given` input can change, and returns the relations of the
/// given rows. All else stays shared with other calls.
pub fn localise(program: &mut Program, query: &Query) -> Vec<RelationId> {
    if query.given.is_empty() {
        return Vec::new();
    }
    let strata = Strata::of(program);
    let needed = strata.needed_by([query.answers]);
    let mut copies = vec![None; program.relations.len()];
    for group in strata.groups.iter().filter(|group| needed[group[0].0] && group[0] != query.answers) {
        if group
            .iter()
            .any(|id| query.given.contains(id) || strata.reads[id.0].iter().any(|&read| copies[read].is_some()))
        {
            group.iter().for_each(|&id| copies[id.0] = Some(copy_of(program, id, query)));
        }
    }
    let local = |id: RelationId| copies[id.0].unwrap_or(id);
    let mut rules: Vec<Rule> =
        program.rules.iter().filter(|rule| copies[rule.head.relation.0].is_some()).cloned().collect();
    for rule in rules.iter_mut().chain(program.rules.iter_mut().filter(|rule| rule.head.relation == query.answers)) {
        rule.head.relation = local(rule.head.relation);
        rule.redirect(local);
    }
    program.rules.extend(rules);
    let rows_of = |&input: &RelationId| {
        let rows = program.add_relation(
            &format!("{}_given", program[input].name),
            program[input].columns.clone(),
            Origin::PartOf(input),
        );
        program[rows].source = Source::Call;
        if let Some(copy) = copies[input.0] {
            program.rules.extend([program.copy_rule(input, copy), program.copy_rule(rows, copy)]);
        }
        rows
    };
    query.given.iter().map(rows_of).collect()
}

fn copy_of(program: &mut Program, id: RelationId, query: &Query) -> RelationId {
    let Relation { name, columns, origin, semantics, limit, acyclic, span, .. } = program[id].clone();
    let copy = program.add_relation(
        &format!("{name}_in_{}", query.name),
        columns,
        if origin == Origin::Dominated { origin } else { Origin::PartOf(id) },
    );
    program[copy] = Relation { semantics, limit, acyclic, span, ..program[copy].clone() };
    copy
}
