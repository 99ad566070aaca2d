//! Runs the examples, each of which asserts its result.

#[path = "../../crates/runtime/examples/authorization.rs"]
mod authorization;
#[path = "../../crates/runtime/examples/borrow_check.rs"]
mod borrow_check;
#[path = "../../crates/runtime/examples/constant_propagation.rs"]
mod constant_propagation;
#[path = "../../crates/runtime/examples/knapsack.rs"]
mod knapsack;
#[path = "../../crates/runtime/examples/matching.rs"]
mod matching;
#[path = "../../crates/runtime/examples/points_to.rs"]
mod points_to;
#[path = "../../crates/runtime/examples/prim.rs"]
mod prim;
#[path = "../../crates/runtime/examples/scheduling.rs"]
mod scheduling;
#[path = "../../crates/runtime/examples/shortest_paths.rs"]
mod shortest_paths;
#[path = "../../crates/runtime/examples/sorting.rs"]
mod sorting;
#[path = "../../crates/runtime/examples/tour.rs"]
mod tour;
