//! The candidates of choice rules, and what has been chosen.

pub(crate) mod candidates;
mod chosen;
pub(crate) mod cost;
pub(crate) mod queue;
pub(crate) mod waiting;
