//! A naive evaluator, slow and plain enough to be believed.
//!
//! It has its own [`Program`], which prints as source, and shares no code with the compiler or the runtime.

mod choice;
mod database;
mod fixpoint;
mod functors;
mod matching;
mod order;
mod print;
mod program;
#[cfg(test)]
mod tests;
mod value;

pub use choice::{Verdict, every_model, judge, some_model};
pub use database::{Database, Row, Rows};
pub use fixpoint::{Evaluator, Stop, strata};
pub use print::{PRELUDE, Source};
pub use program::*;
pub use value::{Constructor, Float, Type, Value};
