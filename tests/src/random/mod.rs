//! Random programs and data. The same seed always gives the same case.

mod acyclic;
mod classics;
mod data;
mod draft;
mod extras;
mod families;
mod programs;
mod queries;
mod recursions;
mod rng;
mod shapes;
mod tenants;
mod terms;

pub use data::{Scale, inputs, no_inputs};
pub use queries::arguments;
pub use rng::Rng;
pub use shapes::shapes_for_seed;
pub use tenants::with_tenants;

use datalog_reference::Program;

/// What a program may use.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Family {
    /// Recursion, negation, comparisons and arithmetic.
    Plain,
    /// The same with Soufflé's other features, lattices, functions and `acyclic`.
    Extended,
    /// Choice goals, `choice-domain` and `unless`, with some of the above.
    Choice,
    /// Queries of a program of any other family, or of a textbook recursion.
    Queries,
    /// Long bodies, comparisons, offsets and equivalences, in the shapes that the planner treats specially.
    Shapes,
}

/// A safe and stratified program, which may fail or never end on some data.
pub fn program(rng: &mut Rng, family: Family) -> Program {
    let program = match family {
        Family::Queries => queries::program(rng),
        Family::Shapes => {
            let seed = rng.bits();
            shapes_for_seed(rng, seed)
        }
        Family::Choice if rng.percent(35) => classics::program(rng),
        _ => programs::program(rng, family),
    };
    // Counting refuses a second recursive rule.
    let counts = program.queries.iter().any(|query| query.method.contains("counting"));
    if rng.percent(12) && !counts { families::with_family(rng, program) } else { program }
}

/// A plain closure or the like. Its keys are swept in flow order, which other programs seldom have the shape for.
pub fn textbook_recursion(rng: &mut Rng) -> Program {
    Program { queries: Vec::new(), ..recursions::program(rng) }
}
