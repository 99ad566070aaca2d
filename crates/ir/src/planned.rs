//! A whole program, ready to run.

use crate::Name;
use crate::dataflow::Dataflow;
use crate::plan::{Plan, Routine};
use crate::program::Type;
use crate::schema::{Heading, Kind, Shape};
use crate::why::Explainable;
use std::sync::Arc;

/// All that a run needs, apart from its inputs and the user's Rust.
#[derive(Default)]
pub struct PlannedProgram {
    pub constants: Constants,
    pub shapes: Arc<[Shape]>,
    pub sites: Vec<Site>,
    pub inputs: Vec<Input>,
    pub facts: Vec<Facts>,
    /// These are the first results of `whole`.
    pub outputs: Vec<Output>,
    /// Computes the outputs, and the relations that queries need whole.
    pub whole: Plan,
    /// The relations of `whole` that the outputs need, in order.
    pub output_needs: Vec<usize>,
    /// For the command's search for models, if there are queries without parameters: computes the outputs, and then the
    /// answers of those.
    pub with_answers: Option<Plan>,
    pub kept: Vec<KeptRelation>,
    pub queries: Vec<PlannedQuery>,
    pub why: Option<Explainable>,
    pub dataflow: Option<Dataflow>,
    /// Those of all plans.
    pub routines: Vec<Routine>,
    /// The functors to find in C libraries before anything runs.
    pub library_functors: Vec<String>,
    /// Whether integers wrap.
    pub wraps: bool,
    /// Whether it is in Soufflé's dialect.
    pub is_souffle: bool,
    /// The inputs that no output needs. The command does not read their files, and must not replace them either.
    pub unread_inputs: Vec<Heading>,
    /// What `.pragma "fact-dir"` and `.pragma "output-dir"` say.
    pub fact_dir: Option<String>,
    pub output_dir: Option<String>,
}

/// The values that a new store interns first, in the order of their codes. So the plan can hold their codes.
#[derive(Default)]
pub struct Constants {
    pub texts: Vec<String>,
    pub wide: Vec<u64>,
    pub records: Vec<Vec<u32>>,
}

/// A rule as errors and profiles name it. For work on a relation that belongs to no rule, both texts are empty.
pub struct Site {
    pub relation: Name,
    pub rule: String,
    /// Its file and line.
    pub location: String,
}

pub struct Input {
    pub heading: Arc<Heading>,
    pub types: Arc<[Type]>,
}

/// The facts of one relation, as codes, row by row.
pub struct Facts {
    pub arity: usize,
    pub codes: Vec<u32>,
}

pub struct Output {
    pub heading: Heading,
    pub prints_size: bool,
}

/// A relation that is kept from one query to the next.
pub struct KeptRelation {
    pub recipe: Recipe,
    pub types: Arc<[Type]>,
}

pub enum Recipe {
    Facts(usize),
    Derived {
        /// Its number among the results of the whole plan.
        result: usize,
        /// The relations that it depends on, itself included, and the inputs among them.
        needs: Vec<usize>,
        inputs: Vec<usize>,
        uses_seed: bool,
        /// Whether it depends on the codes of values, through `ord`.
        uses_codes: bool,
        /// Whether it is an `eqrel`, whose table has each member with the root of its class.
        is_classes: bool,
    },
}

pub struct PlannedQuery {
    /// Its name and its answers.
    pub heading: Heading,
    pub parameters: Vec<(Name, Kind)>,
    /// The inputs to which a call brings rows.
    pub given: Vec<usize>,
    pub answering: Answering,
    /// If this is present, `answering` is empty.
    pub in_whole: Option<InWhole>,
    /// If each call repeats a search, or one may spread far, the way that reads the whole of that from kept relations.
    pub reusing: Option<Answering>,
    /// Whether that is tried once many calls have cost much.
    pub repeats: bool,
    /// Whether it is tried within one call that takes long.
    pub races: bool,
}

/// Where the whole plan has the answers to a query.
pub struct InWhole {
    /// Their number among its results.
    pub result: usize,
    /// The relations that they depend on.
    pub needs: Vec<usize>,
}

/// One way to answer a query.
#[derive(Default)]
pub struct Answering {
    pub method: Name,
    /// The kept relations that it reads.
    pub kept: Vec<usize>,
    pub plan: Plan,
}

impl PlannedQuery {
    /// The name with the parameters, as in `path(from, to)`.
    pub fn signature(&self) -> String {
        let parameters: Vec<&str> = self.parameters.iter().map(|parameter| parameter.0).collect();
        format!("{}({})", self.heading.name, parameters.join(", "))
    }
}
