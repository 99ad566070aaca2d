//! Rewrites a program for one query, so that evaluating it computes only what the query needs.
//!
//! A rewrite only adds relations and rules. Where it still reads one of the program's own derived relations, that is
//! evaluated whole, once, and kept.

mod adorn;
mod counting;
mod display;
mod factor;
mod given;
mod linear;
mod magic;
mod passing;
mod specialise;
mod unfold;

pub use display::{adorned, for_display};

use crate::{Diagnostics, Reported};
use adorn::Adorner;
use datalog_ir::program::{Classification, Evaluation, Method, Program, Query, RelationId, Rewritten, Source};
use datalog_ir::strata::Strata;

/// Rewrites each query in turn, and reports the faults of all.
pub fn each_query(program: &Program, report: &mut Diagnostics) -> Result<Vec<Rewritten>, Reported> {
    let rewritten = Vec::from_iter(program.queries.iter().map(|query| rewrite(program, query, report)));
    rewritten.into_iter().collect()
}

fn rewrite(program: &Program, query: &Query, report: &mut Diagnostics) -> Result<Rewritten, Reported> {
    let mut rewritten = extend(program.clone(), query, report)?;
    let is_kept = |id: RelationId| id.0 < program.relations.len() && id != query.answers && program[id].is_derived();
    rewritten.program.rules.retain(|rule| !is_kept(rule.head.relation));
    program.ids().filter(|&id| is_kept(id)).for_each(|id| rewritten.program[id].source = Source::Kept);
    Ok(rewritten)
}

/// One program that also answers each query for the rows that its parameters have, by rules alone. With it come the
/// relations of each query's `given` rows.
pub fn with_all_queries(
    program: &Program,
    report: &mut Diagnostics,
) -> Result<(Program, Vec<Vec<RelationId>>), Reported> {
    let mut whole = program.clone();
    let mut given = Vec::new();
    for query in &program.queries {
        let mut rewritten = extend(whole.clone(), query, report)?;
        if !rewritten.classifications.is_empty() {
            rewritten = extend(whole, &Query { method: Method::Magic, ..query.clone() }, report)?;
        }
        whole = Program { settings: program.settings.clone(), ..rewritten.program };
        given.push(rewritten.given);
    }
    Ok((whole, given))
}

/// Adds the query's own rules to the program's.
///
/// A binding is pushed into a negated or aggregated relation unless that breaks stratification. This shows only in the
/// result, so the rewrite is tried again, with that relation whole, until none does.
fn extend(mut program: Program, query: &Query, report: &mut Diagnostics) -> Result<Rewritten, Reported> {
    let given = given::localise(&mut program, query);
    let mut negated_whole = Vec::new();
    loop {
        let mut adorner = Adorner::new(&program, query, &negated_whole);
        adorner.run();
        let strata =
            Strata::with(&adorner.program, adorner.classifications.iter().flat_map(Classification::dependencies));
        let Some(culprit) =
            strata.violations(&adorner.program).first().map(|(_, atom, _)| adorner.original(atom.relation))
        else {
            let method = adorner.method(report)?;
            let Adorner { program: mut extended, classifications, adorned, .. } = adorner;
            match query.method {
                Method::Auto => unfold::unfold(&mut extended, program.relations.len(), &classifications),
                Method::Qsq => extended.settings.evaluation = Evaluation::Rounds { semi_naive: false, in_place: true },
                _ => {}
            }
            return Ok(Rewritten { program: extended, query: query.clone(), given, classifications, method, adorned });
        };
        negated_whole.push(culprit);
    }
}
