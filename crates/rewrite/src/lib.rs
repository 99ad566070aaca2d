//! Rewrites a program for one query, so that evaluating it computes only what the query needs.
//!
//! A rewrite only adds relations and rules. Where it still reads one of the program's own derived relations, that is
//! evaluated whole, once, and kept. The rewrites run at build time, and for `why` also at run time.
//!
//! One rewrite is for the whole program and comes before the others: [`merge_families`].
//!
//! This crate is an internal part of `datalog-runtime` and the `datalog` command, and has no stable interface.

#![forbid(unsafe_code)]

mod acyclic;
mod adorn;
mod counting;
mod display;
mod excerpt;
mod factor;
mod families;
mod fixed_columns;
mod given;
mod independence;
mod keys;
mod linear;
mod magic;
mod parts;
mod passing;
mod specialise;
mod tidy;
mod unfold;
mod waiting;

pub use display::{adorned, for_display};
pub use families::merge_families;
pub use independence::strata;
pub use keys::MOST_SEEDS;

use adorn::Adorner;
use datalog_ir::Span;
use datalog_ir::program::{
    Classification, Evaluation, Fold, Literal, Method, Program, Query, Relation, RelationId, Rewritten, Rule, Source,
};
use excerpt::{Excerpt, Excerpts};
use std::cell::LazyCell;
use waiting::Cycle;

/// A counting method that does not apply to its query.
pub struct Inapplicable {
    pub method: Method,
    /// Where the query names it.
    pub span: Span,
    /// The first reason why a recursion could not be counted, if the query reaches one.
    pub refusal: Option<(Span, String)>,
}

/// What may be asked of whoever evaluates the rewritten rules.
#[derive(Clone, Copy, PartialEq)]
enum Form {
    /// The fixpoint, which lets relations take turns within a stratum.
    Evaluated,
    /// Nothing that source cannot say.
    Stratified,
}

/// Which rows must be found in the rewritten relations afterwards.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Wanted {
    Answers,
    /// Also all that bear on the matches of the query's own rules, in [`Rewritten::versions`].
    Matches,
    /// Also all that are in a proof of one of those.
    Proofs,
}

/// For each of some of the program's `queries`, the rules that give its answers, in an excerpt of the program.
///
/// Each may be larger than the program, so they are made one at a time.
pub fn each_query(program: &Program, queries: &[Query]) -> impl Iterator<Item = Result<Rewritten, Inapplicable>> {
    let excerpts = LazyCell::new(|| Excerpts::of(program));
    let rewrite_excerpt = move |query| {
        let Excerpt { program, query, originals } = excerpts.for_query(query);
        let mut rewritten = rewrite(&program, &query, Wanted::Answers)?;
        if let Some(reusing) = &mut rewritten.reusing {
            reusing.originals = originals.clone();
        }
        Ok(Rewritten { originals, ..rewritten })
    };
    queries.iter().map(rewrite_excerpt)
}

/// The rules that answer a query. All else that is derived in them is kept.
pub fn rewrite(program: &Program, query: &Query, wanted: Wanted) -> Result<Rewritten, Inapplicable> {
    let mut rewritten = extend(program.clone(), query, Form::Evaluated, wanted, &[])?;
    // What depends on `given` rows is a new relation, which cannot be kept.
    let can_be_kept = |id: &RelationId| id.0 < program.relations.len();
    let may_race = query.method == Method::Auto && may_be_tried_whole(program);
    rewritten.spreading.retain(|id| may_race && can_be_kept(id));
    let whole = Vec::from_iter(rewritten.undivided.iter().chain(&rewritten.spreading).copied().filter(can_be_kept));
    if !whole.is_empty() && wanted == Wanted::Answers {
        let reusing = extend(program.clone(), query, Form::Evaluated, wanted, &whole);
        rewritten.reusing = reusing.ok().map(|reusing| Box::new(with_kept(reusing, program)));
    }
    Ok(with_kept(rewritten, program))
}

/// Whether a call of a query may compute whole relations on the side, with no effect on its answers.
///
/// The user's code may panic, or take any time, on a row that the query would never have met. And values would be numbered
/// after the arguments, not before.
fn may_be_tried_whole(program: &Program) -> bool {
    let runs_users_code = |literal: &Literal| match literal {
        Literal::Compute { op, .. } => op.is_users(),
        Literal::Aggregate(aggregate) => matches!(aggregate.fold, Fold::User(_) | Fold::Routine(_)),
        _ => false,
    };
    !program.shows_numbering()
        && !program.rules.iter().flat_map(Rule::literals).any(runs_users_code)
        && !program.relations.iter().any(Relation::joins_in_rust)
}

/// Takes away the rules of the program's own derived relations.
fn with_kept(mut rewritten: Rewritten, program: &Program) -> Rewritten {
    let answers = rewritten.query.answers;
    let is_kept = |id: RelationId| id.0 < program.relations.len() && id != answers && program[id].is_derived();
    rewritten.program.rules.retain(|rule| !is_kept(rule.head.relation));
    program.ids().filter(|&id| is_kept(id)).for_each(|id| rewritten.program[id].source = Source::Kept);
    rewritten
}

/// One program that also answers each query for the one row that its parameters have, by rules alone. With it come the
/// relations of each query's `given` rows.
pub fn with_all_queries(program: &Program) -> Result<(Program, Vec<Vec<RelationId>>), Inapplicable> {
    let mut whole = program.clone();
    let mut given = Vec::new();
    for query in &program.queries {
        let stratified = |whole, query: &Query| extend(whole, query, Form::Stratified, Wanted::Answers, &[]);
        let mut rewritten = stratified(whole.clone(), query)?;
        if !rewritten.classifications.is_empty() {
            rewritten = stratified(whole, &Query { method: Method::Magic, ..query.clone() })?;
        }
        whole = Program { settings: program.settings.clone(), ..rewritten.program };
        given.push(rewritten.given);
    }
    Ok((whole, given))
}

/// Adds the query's own rules to the program's. No binding passes into the relations that are to be `whole`.
///
/// A binding can put a relation into a cycle with one that needs it complete. This shows only in the result. Where the
/// reader cannot wait for it, the rewrite is tried again with that relation whole.
fn extend(
    mut program: Program,
    query: &Query,
    form: Form,
    wanted: Wanted,
    whole: &[RelationId],
) -> Result<Rewritten, Inapplicable> {
    let originals = Vec::from_iter(program.ids());
    let given = given::localise(&mut program, query);
    let mut cyclic = Vec::from_iter(whole.iter().copied().map(Cycle::Any));
    loop {
        let mut adorner = Adorner::new(&program, query, form, wanted, &cyclic);
        adorner.run();
        if let Err(culprit) = adorner.add_waits() {
            cyclic.push(culprit);
            continue;
        }
        let method = adorner.method()?;
        let versions = adorner.rows_of_originals();
        let undivided = adorner.undivided();
        let spreading = adorner.spreading();
        let Adorner { program: mut extended, classifications, adorned, unrestricted, .. } = adorner;
        match query.method {
            Method::Auto if wanted == Wanted::Answers => {
                let first = program.relations.len();
                fixed_columns::drop_fixed_columns(&mut extended, first, query, &classifications);
                let tidy =
                    |program: &mut Program| tidy::tidy(program, first, query.parameters, form == Form::Evaluated);
                tidy(&mut extended);
                unfold::unfold(&mut extended, first, &classifications);
                tidy(&mut extended);
            }
            Method::Qsq => extended.settings.evaluation = Evaluation::Rounds { semi_naive: false, in_place: true },
            _ => {}
        }
        let query = query.clone();
        return Ok(Rewritten {
            program: extended,
            originals,
            query,
            given,
            classifications,
            method,
            adorned,
            versions,
            unrestricted,
            undivided,
            spreading,
            reusing: None,
        });
    }
}

/// This crate's manifest, and its folder `src`.
#[cfg(feature = "sources")]
pub const SOURCES: (&str, include_dir::Dir) =
    (include_str!("../Cargo.toml"), include_dir::include_dir!("$CARGO_MANIFEST_DIR/src"));
