//! Random programs, compared with a naive evaluator. For a longer run:
//!
//! ```sh
//! DATALOG_RANDOM_SEED=1000 DATALOG_RANDOM_PROGRAMS=500 cargo test -p datalog-tests --test differential -- --nocapture
//! ```

use datalog_tests::differential::Backend::{Differential, Native};
use datalog_tests::differential::Executor::{Compiled, Interpreted};
use datalog_tests::differential::check;
use datalog_tests::random::Family::{Choice, Extended, Plain, Queries, Shapes};

/// Each test has its family, back end, executor and number of programs.
macro_rules! tests {
    ($($name:ident: $arguments:tt;)*) => {$(
        #[test]
        fn $name() {
            check $arguments;
        }
    )*};
}

// It takes 56 programs of a family to meet every evaluation strategy, 32 to meet wrapping arithmetic, and 40 to meet every
// shape. The other numbers are what CI has time for.
tests! {
    interpreted_plain_programs_give_the_least_model: (Plain, Native, Interpreted, 56);
    interpreted_extended_programs_give_the_least_model: (Extended, Native, Interpreted, 32);
    interpreted_choice_programs_give_a_stable_and_greedy_model: (Choice, Native, Interpreted, 32);
    interpreted_shapes_that_are_rewritten_give_the_least_model: (Shapes, Native, Interpreted, 40);
    interpreted_queries_answer_from_the_whole_model: (Queries, Native, Interpreted, 8);
    the_interpreted_differential_back_end_follows_edits: (Extended, Differential, Interpreted, 8);
    the_interpreted_differential_back_end_answers_queries: (Queries, Differential, Interpreted, 4);
    compiled_plain_programs_give_the_least_model: (Plain, Native, Compiled, 8);
    compiled_extended_programs_give_the_least_model: (Extended, Native, Compiled, 8);
    compiled_choice_programs_give_a_stable_and_greedy_model: (Choice, Native, Compiled, 8);
    compiled_shapes_that_are_rewritten_give_the_least_model: (Shapes, Native, Compiled, 8);
    compiled_queries_answer_from_the_whole_model: (Queries, Native, Compiled, 4);
    the_compiled_differential_back_end_follows_edits: (Extended, Differential, Compiled, 4);
}
