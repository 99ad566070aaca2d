//! `datalog explain`: prints one stage of the compilation.

use crate::arguments::Stage;
use datalog_frontend::{Diagnostics, Reported, Sources, Span, differential, rewrite};
use datalog_ir::program::{Program, Rewritten};
use datalog_ir::{PlannedProgram, plan, print};
use datalog_planner::{Calls, Draft, Planner, explain_choice, explain_dataflow, first_order_equivalent};

/// `query` narrows it to one query, and `args` are that one's arguments.
pub fn explain(
    program: &Program,
    sources: &Sources,
    stage: Stage,
    query: Option<&str>,
    args: &[String],
    report: &mut Diagnostics,
) -> Result<String, Reported> {
    let chosen = query.and_then(|name| find_query(program, name, report));
    report.checkpoint()?;
    let shown = chosen.map_or(&program.queries[..], |chosen| &program.queries[chosen..=chosen]);
    let plan = |report: &mut Diagnostics| Plans::of(program, chosen, sources, report);
    let each_draft = |plans: Plans, describe: fn(&Draft) -> String| {
        plans.sections(|query| describe(query.map_or(&plans.whole, |query| &plans.queries[query].1)))
    };
    rewrite::check_methods(program, report)?;
    Ok(match stage {
        Stage::Foe => print::program(&first_order_equivalent(program)),
        Stage::Choice => explain_choice(program),
        Stage::Adorned => Vec::from_iter(shown.iter().map(|query| rewrite::adorned(program, query))).join("\n"),
        Stage::Rewritten => print::program(&rewrite::for_display(program, chosen.map(|query| (query, args)), report)?),
        Stage::Strata => each_draft(plan(report)?, Draft::describe_strata),
        Stage::Delta => each_draft(plan(report)?, Draft::describe_deltas),
        Stage::Dot => each_draft(plan(report)?, Draft::describe_graph),
        Stage::Plan if program.settings.differential.is_some() => {
            let mut program = Program { queries: shown.into(), ..program.clone() };
            if chosen.is_some() {
                program.drop_outputs();
            }
            let (with_queries, given) = differential::prepare(&program, report)?;
            explain_dataflow(&program, with_queries, given)
        }
        Stage::Plan => {
            let plans = plan(report)?;
            let PlannedProgram { whole, queries, routines, .. } = &plans.planned;
            plans
                .sections(|query| plan::describe(query.map_or(whole, |query| &queries[query].answering.plan), routines))
        }
        Stage::Rust => {
            let tokens = datalog_codegen::executable(plan(report)?.planned, &[], sources, report)?;
            syn::parse2(tokens.clone()).map_or_else(|_| tokens.to_string(), |file| prettyplease::unparse(&file))
        }
    })
}

/// The drafts of the whole program and of each query, and what they complete to.
struct Plans {
    whole: Draft,
    queries: Vec<(Rewritten, Draft)>,
    planned: PlannedProgram,
    /// The one query to show, if it is not all.
    chosen: Option<usize>,
}

impl Plans {
    fn of(
        program: &Program,
        chosen: Option<usize>,
        sources: &Sources,
        report: &mut Diagnostics,
    ) -> Result<Plans, Reported> {
        let mut planner = Planner::new(program, &|span| sources.clause(span)).described();
        let mut queries = Vec::new();
        rewrite::each_query(program, report, |rewritten| {
            let draft = planner.add_query(&rewritten, Calls::One);
            queries.push((rewritten, draft));
        })?;
        Ok(Plans { whole: planner.add_whole(), queries, planned: planner.finish(), chosen })
    }

    /// What `describe` says of the program and then of each query, or only of the chosen query.
    fn sections(&self, describe: impl Fn(Option<usize>) -> String) -> String {
        let is_in_whole = |query: usize| self.planned.queries[query].in_whole.is_some();
        let whole = (self.chosen.is_none_or(is_in_whole) && !self.whole.strata.is_empty()).then(|| describe(None));
        let shown = (0..self.queries.len()).filter(|&query| self.chosen.is_none_or(|chosen| chosen == query));
        let queries = shown.map(|query| {
            let rewritten = &self.queries[query].0;
            if is_in_whole(query) {
                return format!("// query {}, by the plan above\n", rewritten.query.name);
            }
            let unrestricted = String::from_iter(rewritten.unrestricted.iter().map(|reason| format!("// {reason}\n")));
            let spreading = String::from_iter(rewritten.spreading.iter().map(|&id| {
                let name = rewritten.program.written_name(id);
                format!("// `{name}` is computed whole if a call comes to ask for much of it\n")
            }));
            format!(
                "// query {}, by {}\n{unrestricted}{spreading}{}",
                rewritten.query.name,
                rewritten.method,
                describe(Some(query))
            )
        });
        Vec::from_iter(whole.into_iter().chain(queries)).join("\n")
    }
}

fn find_query(program: &Program, name: &str, report: &mut Diagnostics) -> Option<usize> {
    let found = program.queries.iter().position(|query| query.name == name);
    if found.is_none() {
        let known = print::list(program.queries.iter().map(|query| format!("`{}`", query.name)));
        let help = if known.is_empty() { "it has no `.query`".into() } else { format!("it has {known}") };
        report.error(Span::default(), format!("the program has no query `{name}`")).help(help);
    }
    found
}
