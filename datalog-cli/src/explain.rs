//! `datalog explain`: prints one stage of the compilation.

use crate::arguments::Stage;
use datalog_frontend::{Diagnostics, Reported, Sources, Span, rewrite};
use datalog_ir::program::{Program, Rewritten};
use datalog_ir::{plan, print};
use datalog_planner::{Calls, Draft, Planner, explain_choice, first_order_equivalent};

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
    let mut planner = Planner::new(program, &|span| sources.clause(span)).described();
    let mut queries = Vec::new();
    rewrite::each_query(program, report, |rewritten| {
        let draft = planner.add_query(&rewritten, Calls::One);
        queries.push((rewritten, draft));
    })?;
    let drafts = Drafts { whole: planner.add_whole(), queries };
    let planned = planner.finish();
    let each_draft = |describe: fn(&Draft) -> String| {
        sections(&drafts, chosen, |query| describe(query.map_or(&drafts.whole, |query| &drafts.queries[query].1)))
    };
    Ok(match stage {
        Stage::Foe => print::program(&first_order_equivalent(program)),
        Stage::Choice => explain_choice(program),
        Stage::Adorned => {
            let queries =
                shown_queries(&drafts, chosen).map(|query| rewrite::adorned(program, &program.queries[query]));
            Vec::from_iter(queries).join("\n")
        }
        Stage::Rewritten => print::program(&rewrite::for_display(program, chosen.map(|query| (query, args)), report)?),
        Stage::Strata => each_draft(Draft::describe_strata),
        Stage::Delta => each_draft(Draft::describe_deltas),
        Stage::Dot => each_draft(Draft::describe_graph),
        Stage::Plan => {
            let plan_of =
                |query: Option<usize>| query.map_or(&planned.whole, |query| &planned.queries[query].answering.plan);
            sections(&drafts, chosen, |query| plan::describe(plan_of(query), &planned.routines))
        }
        Stage::Rust => {
            let tokens = datalog_codegen::executable(planned, &[], sources, report)?;
            syn::parse2(tokens.clone()).map_or_else(|_| tokens.to_string(), |file| prettyplease::unparse(&file))
        }
    })
}

/// Those of the whole program and of each query.
struct Drafts {
    whole: Draft,
    queries: Vec<(Rewritten, Draft)>,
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

fn shown_queries(drafts: &Drafts, chosen: Option<usize>) -> impl Iterator<Item = usize> {
    (0..drafts.queries.len()).filter(move |&query| chosen.is_none_or(|chosen| chosen == query))
}

/// What `describe` says of the program and then of each query, or only of the `chosen` query.
fn sections(drafts: &Drafts, chosen: Option<usize>, describe: impl Fn(Option<usize>) -> String) -> String {
    let whole = (chosen.is_none() && !drafts.whole.strata.is_empty()).then(|| describe(None));
    let queries = shown_queries(drafts, chosen).map(|query| {
        let rewritten = &drafts.queries[query].0;
        let unrestricted = String::from_iter(rewritten.unrestricted.iter().map(|reason| format!("// {reason}\n")));
        format!("// query {}, by {}\n{unrestricted}{}", rewritten.query.name, rewritten.method, describe(Some(query)))
    });
    Vec::from_iter(whole.into_iter().chain(queries)).join("\n")
}
