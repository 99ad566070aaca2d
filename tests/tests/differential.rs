//! Random programs, compiled and compared with a naive evaluator. For a longer run:
//!
//! ```sh
//! DATALOG_RANDOM_SEED=1000 DATALOG_RANDOM_PROGRAMS=500 cargo test -p datalog-tests --test differential -- --nocapture
//! ```

use datalog_tests::differential::{Backend, check};
use datalog_tests::random::Family;

/// This many programs take in every evaluation strategy, and wrapping arithmetic.
#[test]
fn plain_programs_give_the_least_model() {
    check(Family::Plain, Backend::Native, 48);
}

#[test]
fn extended_programs_give_the_least_model() {
    check(Family::Extended, Backend::Native, 16);
}

#[test]
fn choice_programs_give_a_stable_and_greedy_model() {
    check(Family::Choice, Backend::Native, 16);
}

#[test]
fn queries_answer_from_the_whole_model() {
    check(Family::Queries, Backend::Native, 8);
}

#[test]
fn the_differential_back_end_follows_edits() {
    check(Family::Extended, Backend::Differential, 6);
}

#[test]
fn the_differential_back_end_answers_queries() {
    check(Family::Queries, Backend::Differential, 2);
}
