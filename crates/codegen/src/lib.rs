//! From a core program to a plan, and from the plan to Rust tokens.
//!
//! This crate knows nothing of the surface syntax. It is an internal part of `datalog-runtime` and the `datalog`
//! command, and has no stable interface.

mod emit;
mod failure;
#[cfg(any(feature = "differential", feature = "why"))]
mod function;
#[cfg(feature = "differential")]
pub mod live;
pub mod plan;
mod text;
#[cfg(feature = "why")]
mod why;

#[cfg(feature = "why")]
pub use emit::explainer;
#[cfg(feature = "differential")]
pub use emit::live_executable;
pub use emit::{Header, executable, library, stub};
pub use text::source_text;

use datalog_frontend::program::{Program, RelationId, Source, distinct};
use datalog_frontend::rewrite::{Rewritten, rewrite};
use datalog_frontend::{Diagnostics, Reported};
use plan::Plan;

/// All the plans of one program.
pub struct Plans {
    /// Computes the outputs, and the relations that queries need whole.
    pub whole: Plan,
    pub queries: Vec<(Rewritten, Plan)>,
}

impl Plans {
    /// For code that is generated without the native evaluation.
    #[cfg(any(feature = "differential", feature = "why"))]
    fn none(program: &Program) -> Plans {
        Plans { whole: Plan::of_program(program, Vec::new()), queries: Vec::new() }
    }
}

/// Rewrites each query, and plans it and the program.
pub fn plan(program: &Program, report: &mut Diagnostics) -> Result<Plans, Reported> {
    let rewritten: Vec<_> = program.queries.iter().map(|query| rewrite(program, query, report)).collect();
    let queries =
        rewritten.into_iter().map(|rewritten| rewritten.map(|rewritten| (Plan::of_query(&rewritten), rewritten)));
    let queries: Vec<_> =
        queries.map(|planned| planned.map(|(plan, rewritten)| (rewritten, plan))).collect::<Result<_, _>>()?;
    let is_kept = |plan: &Plan, id: RelationId| matches!(plan.program[id].source, Source::Kept);
    let kept = queries.iter().flat_map(|(_, plan)| plan.sources.iter().copied().filter(move |&id| is_kept(plan, id)));
    let results = distinct(program.ids().filter(|&id| program[id].is_output()).chain(kept));
    Ok(Plans { whole: Plan::of_program(program, results), queries })
}
