//! The query rewrites, with their refusals as diagnostics.

pub use datalog_rewrite::adorned;

use crate::{Diagnostics, Reported, Span};
use datalog_ir::print;
use datalog_ir::program::{Column, Constant, Program, Query, RelationId, Rewritten, Scalar, Type, Value};
use datalog_rewrite::Inapplicable;

/// Rewrites each query in turn for `take`, and reports the faults of all.
pub fn each_query(program: &Program, report: &mut Diagnostics, take: impl FnMut(Rewritten)) -> Result<(), Reported> {
    rewrite(program, &program.queries, report, take)
}

/// Reports the same faults, and rewrites only the queries that could have one.
pub fn check_methods(program: &Program, report: &mut Diagnostics) -> Result<(), Reported> {
    let counting = Vec::from_iter(program.queries.iter().filter(|query| query.method.counts()).cloned());
    rewrite(program, &counting, report, drop)
}

fn rewrite(
    program: &Program,
    queries: &[Query],
    report: &mut Diagnostics,
    mut take: impl FnMut(Rewritten),
) -> Result<(), Reported> {
    let mut outcome = Ok(());
    for rewritten in datalog_rewrite::each_query(program, queries) {
        outcome = outcome.and(reported(rewritten, report).map(&mut take));
    }
    outcome
}

/// See [`datalog_rewrite::with_all_queries`].
pub fn with_all_queries(
    program: &Program,
    report: &mut Diagnostics,
) -> Result<(Program, Vec<Vec<RelationId>>), Reported> {
    reported(datalog_rewrite::with_all_queries(program), report)
}

/// See [`datalog_rewrite::for_display`]. The chosen query's arguments are text here.
pub fn for_display(
    program: &Program,
    chosen: Option<(usize, &[String])>,
    report: &mut Diagnostics,
) -> Result<Program, Reported> {
    let mut parse = |(query, arguments): (usize, &[String])| match arguments {
        [] => Ok((query, Vec::new())),
        _ => parse_arguments(&program[program.queries[query].parameters].columns, arguments, report)
            .map(|row| (query, row)),
    };
    let chosen = chosen.map(&mut parse).transpose()?;
    reported(datalog_rewrite::for_display(program, chosen), report)
}

fn reported<T>(outcome: Result<T, Inapplicable>, report: &mut Diagnostics) -> Result<T, Reported> {
    outcome.map_err(|Inapplicable { method, span, refusal }| {
        let error = report.error(span, format!("the method `{}` does not apply to this query", method.name()));
        match refusal {
            Some((span, reason)) => error.label(span, reason),
            None => error.here("it needs a recursive relation without choice, called with a constant or a parameter"),
        };
        error.help("`using auto` always works, and counts where it can");
        report.checkpoint().expect_err("an error has just been reported")
    })
}

fn parse_arguments(
    columns: &[Column],
    arguments: &[String],
    report: &mut Diagnostics,
) -> Result<Vec<Constant>, Reported> {
    let parse = |(column, text): (&Column, &String)| {
        let value = match column.ty {
            Type::Text => Some(Value::Text(text.clone())),
            Type::BOOL => text.parse().ok().map(Value::Bool),
            Type::Scalar(Scalar::Char) => text.parse().ok().map(Value::Char),
            ty if ty.is_float() => text.parse().ok().map(|value: f64| Value::Float(value.to_bits())),
            ty => text.parse().ok().filter(|_| ty.is_integer()).map(Value::Integer),
        };
        value.map(|value| Constant { ty: column.ty, value })
    };
    let row: Vec<Constant> = columns.iter().zip(arguments).filter_map(parse).collect();
    if row.len() != columns.len() || row.len() != arguments.len() {
        let names = print::list(columns.iter().map(|column| format!("`{}`", column.name)));
        report
            .error(Span::default(), format!("the query takes one number or text for each of its parameters ({names})"));
    }
    report.checkpoint().map(|()| row)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Environment, Sources, from_text};

    #[test]
    fn a_query_is_rewritten_without_the_rules_that_only_others_read() {
        let relations_of_last_query = |count: usize| {
            let part =
                |nth| format!("r{nth}(x, z) :- e(x, y), e(y, z), z != {nth}. .query q{nth}(x) ?- r{nth}(x, _). ");
            let text = format!(".decl e(x: number, y: number) .input e {}", String::from_iter((0..count).map(part)));
            let mut report = Diagnostics::default();
            let program = from_text("p", &text, &Environment::default(), &mut Sources::default(), &mut report).unwrap();
            let mut relations = 0;
            each_query(&program, &mut report, |query| relations = query.program.relations.len()).unwrap();
            relations
        };
        assert_eq!(relations_of_last_query(100), relations_of_last_query(1));
    }
}
