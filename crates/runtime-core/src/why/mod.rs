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

// Generated code computes the `model` and gives a `description` of the rules. `rounds` interprets that, and notes how
// each row of the model is first derived; `prove` collects the notes. `refute` matches the rules against the model.

pub(crate) mod description;
mod display;
mod explanation;
mod matching;
pub(crate) mod model;
mod order;
mod prove;
mod refute;
pub(crate) mod rounds;
#[cfg(feature = "serde")]
mod serialize;
pub(crate) mod spelling;
mod tuples;

pub use explanation::*;

use crate::{Error, Options};
use description::Host;
use model::Model;

impl Host<'_> {
    /// Computes the relation with this number, and explains whether it has the row that `encode` gives.
    ///
    /// The row is encoded last, so that asking for it does not change the codes, and so `ord`, of the model's values.
    pub fn explain(
        &self,
        relation: usize,
        encode: impl FnOnce() -> Result<Vec<u32>, Error>,
        options: &Options,
    ) -> Result<Explanation, Error> {
        let model = Model::compute(self, &[relation], options)?;
        let row = encode()?;
        if model.finished[relation].find(&row).is_some() {
            prove::prove(&model, relation, &row).map(Explanation::Holds)
        } else {
            refute::refute(&model, relation, &row).map(Explanation::Absent)
        }
    }
}
