//! The candidates of choice rules, and what has been chosen.

mod admission;
pub(crate) mod candidates;
mod chosen;
pub(crate) mod cost;
mod density;
mod heap;
mod inlet;
pub(crate) mod queue;
mod sorting;
mod spanning;
pub(crate) mod ties;
pub(crate) mod waiting;
