//! The second back end, on differential dataflow.
//!
//! Generated code gives a `flow` as data, and a function for each literal that computes. Each worker renders the flow
//! as operators (`render`), over one type of `row`. An `engine` feeds the workers one batch of edits at a time, and a
//! `view` keeps the inputs and outputs beside it, so that a batch that fails can be taken back.

mod calls;
pub(crate) mod engine;
pub mod flow;
mod render;
pub(crate) mod row;
mod typed;
pub(crate) mod view;
pub(crate) mod wire;

pub use typed::{Change, LiveInput};
