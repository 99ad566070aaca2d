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

// The plan computes the `model`. `rounds` derives that again, and notes how each row is first derived; `prove` collects
// the notes, and `trace` prints them. `refute` matches the rules against the model. Each match is a `question`, which
// the planner plans and the interpreter runs.

mod derived;
mod display;
mod explanation;
mod model;
mod prove;
mod question;
mod refute;
mod rounds;
#[cfg(feature = "serde")]
mod serialize;
mod spelling;
mod trace;
mod tuples;

pub use explanation::*;
#[doc(hidden)]
pub use spelling::ESCAPES;

use crate::{Error, Options, Program, Run};
use datalog_ir::why::Explainable;
use model::Model;
use std::sync::Arc;

/// A run whose program was planned with proofs.
#[doc(hidden)]
#[derive(Clone, Copy)]
pub struct Explainer<'a> {
    program: &'a Arc<Program>,
    pub run: Run<'a>,
    pub rules: &'a Explainable,
}

impl<'a> Explainer<'a> {
    pub fn new(program: &'a Arc<Program>, run: Run<'a>) -> Self {
        Explainer {
            program,
            run,
            rules: run.program.planned.why.as_ref().expect("the program was planned with proofs"),
        }
    }

    /// Computes the relation with this number, and explains whether it has the row that `encode` gives.
    ///
    /// The row is encoded last, so that asking for it does not change the codes, and so `ord`, of the model's values.
    pub fn explain(
        &self,
        relation: usize,
        encode: impl FnOnce() -> Result<Vec<u32>, Error>,
        options: &Options,
    ) -> Result<Explanation, Error> {
        let mut model = Model::compute(self, &[relation], options)?;
        let row = encode()?;
        if model.holds(relation, &row) {
            prove::prove(&mut model, relation, &row).map(Explanation::Holds)
        } else {
            refute::refute(&mut model, relation, &row).map(Explanation::Absent)
        }
    }
}
