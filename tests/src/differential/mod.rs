//! Compares random programs, interpreted or compiled, with the reference evaluator.
//!
//! | Variable | Meaning |
//! |---|---|
//! | `DATALOG_RANDOM_PROGRAMS` | How many programs each test takes. |
//! | `DATALOG_RANDOM_SEED` | The seed of the first; the others follow it. The default is 0. |
//! | `DATALOG_RANDOM_DATA_SETS` | How many data sets each program gets, from the smallest. Below all 8, it gets no twin. |
//! | `DATALOG_RUSTFLAGS` | Replaces the default, which compiles without optimisation and with debug assertions. |
//!
//! A seed alone decides its program and data, so a failure repeats with that seed and one program.

mod batch;
mod case;
mod files;
mod report;
mod run;
mod trial;
mod twins;
mod updates;

pub use case::{Backend, Executor};

use crate::random::Family;
use batch::Batch;
use case::Case;
use trial::Tally;

/// Checks `default_count` programs, unless the environment asks for another number.
///
/// # Panics
/// At the end, if any program disagreed with the reference. Each is printed as it is found.
pub fn check(family: Family, backend: Backend, executor: Executor, default_count: u64) {
    let seeds = Vec::from_iter(crate::seeds(default_count));
    let mut tally = Tally::default();
    for seeds in seeds.chunk_by(|a, b| case::pragmas(*a) == case::pragmas(*b)) {
        let cases: Vec<Case> = seeds.iter().map(|&seed| Case::new(family, backend, executor, seed)).collect();
        check_together(&cases, &mut tally);
        println!("{family:?} on {backend:?}, {executor:?}, up to seed {}: {tally:?}", seeds[seeds.len() - 1]);
    }
    assert!(tally.failed_seeds.is_empty(), "{family:?} programs went wrong, as printed above: {tally:?}");
    assert!(tally.undecided * 10 <= tally.models, "the reference gave up on too many results: {tally:?}");
}

/// Takes the cases as one program. If that fails, halves them until it is clear which is to blame.
fn check_together(cases: &[Case], tally: &mut Tally) {
    match (Batch::new(cases), cases) {
        (Ok(batch), _) => {
            trial::run_all(&batch, tally);
            if batch.has_twin() {
                cases.iter().for_each(|case| twins::compare(&batch, case, tally));
            }
            if batch.backend() == Backend::Differential {
                updates::follow(&batch, tally);
            }
        }
        (Err(message), [case]) => tally.fail(case, &report::describe(case, None, &message)),
        (Err(message), _) => {
            let (before, (first, second)) = (tally.failed_seeds.len(), cases.split_at(cases.len() / 2));
            check_together(first, tally);
            check_together(second, tally);
            assert!(tally.failed_seeds.len() > before, "programs compile apart, but not together: {message}");
        }
    }
}
