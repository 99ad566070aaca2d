//! Random programs, compiled and compared with a naive evaluator. For a longer run:
//!
//! ```sh
//! DATALOG_RANDOM_SEED=1000 DATALOG_RANDOM_PROGRAMS=500 cargo test -p datalog-tests --test differential -- --nocapture
//! ```

use datalog_tests::differential::check;
use datalog_tests::random::Family;

/// This many programs take in every evaluation strategy, and wrapping arithmetic.
#[test]
fn plain_programs_give_the_least_model() {
    check(Family::Plain, 48);
}

#[test]
fn extended_programs_give_the_least_model() {
    check(Family::Extended, 24);
}

#[test]
fn choice_programs_give_a_stable_and_greedy_model() {
    check(Family::Choice, 24);
}

#[test]
fn queries_answer_from_the_whole_model() {
    check(Family::Queries, 8);
}
