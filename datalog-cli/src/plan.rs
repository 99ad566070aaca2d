//! Plans a checked program for what the command is to do with it.

use datalog_frontend::{Diagnostics, Reported, Sources, differential, rewrite};
use datalog_ir::PlannedProgram;
use datalog_ir::program::{Program, Query, Rule, Rust};
use datalog_ir::strata::{needed_calls, without_unread_inputs};
use datalog_planner::{Calls, Planner};

/// Reports what only the rewrites can find.
pub fn check(program: &Program, report: &mut Diagnostics) -> Result<(), Reported> {
    rewrite::check_methods(program, report)?;
    program.settings.differential.map_or(Ok(()), |_| differential::prepare(program, report).map(drop))
}

/// For the back end that the program asks for, with all its queries.
pub fn for_run(program: &Program, sources: &Sources, report: &mut Diagnostics) -> Result<PlannedProgram, Reported> {
    with_queries(program, &|_| true, sources, report)
}

/// The same for one run, which answers the query that is `named`, or else those without parameters.
pub fn for_one_run(
    program: &Program,
    named: Option<&str>,
    sources: &Sources,
    report: &mut Diagnostics,
) -> Result<PlannedProgram, Reported> {
    // The error for an unknown name lists all queries.
    let is_unknown = named.is_some_and(|name| program.queries.iter().all(|query| query.name != name));
    // The other queries' constants and needs have a part in the order in which values are met.
    if is_unknown || program.shows_numbering() {
        return for_run(program, sources, report);
    }
    rewrite::check_methods(program, report)?;
    let is_answered = |query: &Query| named.map_or(program[query.parameters].arity() == 0, |name| query.name == name);
    with_queries(program, &is_answered, sources, report)
}

/// The native back end plans only the queries that are wanted, since each may take as long as the whole program.
fn with_queries(
    program: &Program,
    is_wanted: &dyn Fn(&Query) -> bool,
    sources: &Sources,
    report: &mut Diagnostics,
) -> Result<PlannedProgram, Reported> {
    let clause_at = |span| sources.clause(span);
    let library_functors = functors_among(&needed_calls(program), program);
    if program.settings.differential.is_some() {
        let (with_queries, given) = differential::prepare(program, report)?;
        let mut planner = Planner::new(program, &clause_at);
        planner.add_dataflow(with_queries, given);
        return Ok(PlannedProgram { library_functors, ..planner.finish() });
    }
    let mut program = without_unread_inputs(program);
    program.queries.retain(is_wanted);
    let mut planner = Planner::new(&program, &clause_at);
    rewrite::each_query(&program, report, |query| _ = planner.add_query(&query, Calls::One))?;
    planner.add_whole();
    planner.add_answers_of_models();
    Ok(PlannedProgram { library_functors, ..planner.finish() })
}

pub fn for_proofs(program: &Program, sources: &Sources) -> PlannedProgram {
    let mut planner = Planner::new(program, &|span| sources.clause(span));
    planner.add_proofs();
    let calls = Vec::from_iter(program.rules.iter().flat_map(Rule::foreign_calls));
    PlannedProgram { library_functors: functors_among(&calls, program), ..planner.finish() }
}

fn functors_among(calls: &[&Rust], program: &Program) -> Vec<String> {
    program.library_functors.iter().filter(|name| calls.iter().any(|call| call.text == **name)).cloned().collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use datalog_frontend::{Environment, from_text};
    use datalog_ir::dataflow::Op;

    #[test]
    fn a_run_plans_only_its_query_unless_the_others_could_change_its_model() {
        let planned_queries = |pragma: &str| {
            let text = format!(
                r#"{pragma} .decl offer(k: number, v: symbol) .input offer
                .decl pick(k: number, v: symbol) choice-domain k
                pick(k, v) :- offer(k, v).
                .query chosen(k) ?- pick(k, v).
                .query other(k) ?- offer(k, v), v != "zebra"."#
            );
            let (mut sources, mut report) = (Sources::default(), Diagnostics::default());
            let program = from_text("pick", &text, &Environment::default(), &mut sources, &mut report).unwrap();
            for_one_run(&program, Some("chosen"), &sources, &mut report).unwrap().queries.len()
        };
        assert_eq!(planned_queries(""), 1);
        assert_eq!(planned_queries(r#".pragma "dialect" "souffle""#), 2);
    }

    #[test]
    fn an_equation_is_a_key_on_the_differential_back_end() {
        for equation in ["x = y + 3", "x - y = 3", "x * 2 = y + 4"] {
            // Where a term can fail, a product without a key looks for the rows to report.
            let text = format!(
                r#".pragma "backend" "differential" .pragma "overflow" "wrap"
                .decl a, b(n: number) .input a, b
                .output near near(x, y) :- a(x), b(y), {equation}."#
            );
            let (mut sources, mut report) = (Sources::default(), Diagnostics::default());
            let program = from_text("near", &text, &Environment::default(), &mut sources, &mut report).unwrap();
            let dataflow = for_run(&program, &sources, &mut report).unwrap().dataflow.unwrap();
            let key_widths = Vec::from_iter(dataflow.nodes.iter().filter_map(|node| match node.op {
                Op::Join { widths: [key, _], .. } => Some(key),
                _ => None,
            }));
            assert_eq!(key_widths, [1], "{equation}");
        }
    }
}
