//! Why a row holds, or why it does not.
//!
//! A program with `.pragma "why"` has a method `why_NAME` for each relation, which returns an [`Explanation`].
//!
//! ```
//! # use datalog_runtime::{datalog, why::Explanation};
//! datalog! {
//!     struct Graph;
//!     .pragma "why"
//!     .output path
//!     edge(1, 2). edge(2, 3).
//!     path(x, y) :- edge(x, y).
//!     path(x, z) :- edge(x, y), path(y, z).
//! }
//! let Explanation::Holds(proof) = Graph::default().why_path((1, 3))? else { panic!("there is a path") };
//! let rows: Vec<String> = proof.steps.iter().map(|step| step.row.to_string()).collect();
//! assert_eq!(rows, ["path(1, 3)", "edge(1, 2)", "path(2, 3)", "edge(2, 3)"]);
//! # Ok::<(), datalog_runtime::Error>(())
//! ```

// The `model` is the slice that a question needs, which a query computes. `search` looks in it for a proof, from the row
// backwards. Where that would be dear, `rounds` derives the model again and notes how each row is first derived. `prove`
// makes a proof of what either has found, and `trace` prints the rounds. `refute` matches the rules against the model.
// Each match is a `question`, which the planner plans and the interpreter runs.

mod cache;
mod derived;
mod display;
mod explanation;
mod graph;
mod model;
mod prove;
mod question;
mod refute;
mod rounds;
mod search;
#[cfg(feature = "serde")]
mod serialize;
mod spelling;
mod trace;
mod tuples;

pub use explanation::*;
#[doc(hidden)]
pub use spelling::ESCAPES;

pub(crate) use cache::Cache;

use crate::race::Way;
use crate::{Error, Options, Run, State};
use datalog_ir::program::{Atom, Literal, RelationId, Rule as CoreRule, Term};
use datalog_ir::why::Explainable;
use datalog_planner::Wanted;
use model::Model;

/// A run whose program was planned with proofs.
#[doc(hidden)]
#[derive(Clone, Copy)]
pub struct Explainer<'a> {
    state: &'a State,
    pub run: Run<'a>,
    pub rules: &'a Explainable,
    /// Whether its Rust can read fields of the user's.
    has_fields: bool,
}

impl<'a> Explainer<'a> {
    pub fn new(state: &'a State, run: Run<'a>) -> Self {
        let rules = run.program.planned.why.as_ref().expect("the program was planned with proofs");
        Explainer { state, run, rules, has_fields: false }
    }

    pub fn with_fields(self, has_fields: bool) -> Self {
        Explainer { has_fields, ..self }
    }

    /// Explains whether the relation with this number has the row that `encode` gives.
    ///
    /// The row is encoded after what no slice can narrow, which includes the rules with `ord`. So asking for it does not change
    /// the codes that those see.
    pub fn explain(
        &self,
        relation: usize,
        encode: impl FnOnce() -> Result<Vec<u32>, Error>,
        options: &Options,
    ) -> Result<Explanation, Error> {
        let model = &mut Model::new(self, options)?;
        let slice = self.slice(relation, Wanted::Proofs, || vec![self.itself(relation, None)]);
        match &slice {
            Some(slice) => model.prepare(slice)?,
            None => model.compute_whole(&[relation])?,
        }
        let row = &encode()?;
        let way = slice.map_or(Ok(Way::Whole), |slice| model.compute_for(&slice, relation, row))?;
        if model.holds(relation, row)? {
            return prove::prove(model, relation, row).map(Explanation::Holds);
        }
        if way == Way::Narrow {
            match self.slice(relation, Wanted::Matches, || refute::probes(self, relation)) {
                Some(slice) => _ = model.prepare(&slice).and_then(|()| model.compute_for(&slice, relation, row))?,
                None => model.compute_whole(&[relation])?,
            }
        }
        refute::refute(model, relation, row).map(Explanation::Absent)
    }

    /// The rule whose body is its head, or the rows that agree with that in a `key`.
    fn itself(&self, relation: usize, key: Option<&[usize]>) -> CoreRule {
        let core = &self.rules.core.relations[self.rules.relations[relation].in_core.0];
        let mut rule = CoreRule::new(Atom::new(RelationId(relation), Vec::new()), core.span);
        rule.head.args = rule.add_vars(&core.columns);
        let mut atom = rule.head.clone();
        for column in (0..core.arity()).filter(|column| key.is_some_and(|key| !key.contains(column))) {
            atom.args[column] = Term::Any;
        }
        rule.body.push(Literal::Atom(atom));
        rule
    }
}
