//! Refuses a recursion through negation or an aggregate.

use super::acyclic;
use crate::{Diagnostic, Diagnostics};
use datalog_ir::graph;
use datalog_ir::program::{Atom, Program, Reading, RelationId, Rule};
use datalog_ir::strata::Strata;
use std::collections::BTreeMap;

/// Reports each negation or aggregate in a cycle.
pub fn check(strata: &Strata, program: &Program, report: &mut Diagnostics) {
    let mut suggestions = BTreeMap::new();
    for (rule, atom, how) in strata.violations(program) {
        let head = rule.head.relation;
        let error = report_cycle(strata, program, head, atom, how, report);
        let keys = suggestions.entry(strata.number(head)).or_insert_with(|| acyclic::suggestion(program, strata, head));
        if let Some(keys) = keys {
            error.help(format!("or, if the data lead from key to key without a cycle, declare {keys}"));
        }
    }
}

fn report_cycle<'r>(
    strata: &Strata,
    program: &Program,
    head: RelationId,
    atom: &Atom,
    how: Reading,
    report: &'r mut Diagnostics,
) -> &'r mut Diagnostic {
    let (what, verb, help) = match how {
        Reading::Negated => (
            "negation",
            "negated",
            "negate a relation that does not depend on this rule, or use `choice` to pick one of several rows",
        ),
        _ => (
            "an aggregate",
            "aggregated",
            "aggregate after the recursion, or declare the relation `lattice(min)` or `lattice(max)`",
        ),
    };
    let cycle = Vec::from_iter(graph::path(&strata.reads, atom.relation.0, head.0).into_iter().map(RelationId));
    let name = |relation| program.written_name(relation);
    let head = name(head);
    let shown = Vec::from_iter(cycle.iter().copied().map(name)).join(" -> ");
    let error = report.error(atom.span, format!("`{head}` depends on itself through {what}: {head} -> {shown}"));
    error.here(format!("`{}` must be complete before it is {verb}", name(atom.relation))).help(help);
    for pair in cycle.windows(2).take(4) {
        let mut reads = program.rules_of(pair[0]).flat_map(Rule::reads);
        if let Some((step, _)) = reads.find(|(atom, _)| atom.relation == pair[1]) {
            error.label(step.span, format!("`{}` depends on `{}` here", name(pair[0]), name(pair[1])));
        }
    }
    error
}
