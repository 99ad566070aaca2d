//! What has no meaning on a dataflow, where a model must follow from the present inputs alone.

use crate::{Diagnostics, Reported, Span, rewrite};
use datalog_ir::program::{Literal, Method, Op, Origin, Program, RelationId, Semantics};
use datalog_ir::strata::Strata;

const ORDER: &str = "its result depends on the order of evaluation, which edits would change";

fn refuse(report: &mut Diagnostics, span: Span, what: &str, why: &str) {
    report
        .error(span, format!("the differential back end cannot run {what}"))
        .here(why)
        .help("the native back end can");
}

/// Checks a program for the differential back end, and adds the rules of its queries. With it come the relations of each
/// query's `given` rows.
pub fn prepare(program: &Program, report: &mut Diagnostics) -> Result<(Program, Vec<Vec<RelationId>>), Reported> {
    check(program, report);
    report.checkpoint()?;
    rewrite::with_all_queries(program, report)
}

fn check(program: &Program, report: &mut Diagnostics) {
    for relation in &program.relations {
        if let Semantics::Choice { .. } = relation.semantics {
            refuse(report, relation.span, "`choice-domain`", ORDER);
        }
        if relation.limit.is_some() {
            refuse(report, relation.span, "`.limitsize`", ORDER);
        }
    }
    let strata = Strata::of(program);
    for group in strata.groups.iter().filter(|group| strata.is_acyclic(program, group[0])) {
        refuse(report, program[group[0]].span, "`acyclic`", "its keys are put in order for one state of the inputs");
    }
    for query in program.queries.iter().filter(|query| query.method == Method::Counting) {
        refuse(report, query.method_span, "the method `counting`", "it answers queries by magic sets");
    }
    for rule in &program.rules {
        rule.goals.iter().take(1).for_each(|goal| refuse(report, goal.span, "choice", ORDER));
        rule.unless.iter().take(1).for_each(|atom| refuse(report, atom.span, "`unless`", ORDER));
        for (op, name) in [(Op::Autoinc, "`autoinc`"), (Op::Ord, "`ord`")] {
            if rule.uses(&op) {
                refuse(report, rule.span, name, ORDER);
            }
        }
        if program[rule.head.relation].origin == Origin::Dominated {
            refuse(report, rule.span, "subsumption", "`lattice(min)` or `lattice(max)` may do the same");
        }
        for literal in rule.literals() {
            if let Literal::Aggregate(aggregate) = literal
                && !rule.can_fold(aggregate)
            {
                refuse(
                    report,
                    aggregate.span,
                    "an aggregate over values of no known type",
                    "put them into a declared relation",
                );
            }
        }
    }
}
