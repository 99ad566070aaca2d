//! What `datalog!` generates, used as a Rust programmer would use it.

#![deny(warnings, missing_docs, clippy::pedantic)]

mod churn;
mod columns;
mod depth;
mod dynamic;
mod greedy;
mod inputs;
mod limits;
mod live;
mod names;
mod outputs;
mod places;
mod saving;
mod stopping;
mod surface;
mod threads;
mod typed;
mod why;
