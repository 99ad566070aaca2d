//! Runs the examples, each of which asserts its result.

#[path = "../../datalog-runtime/examples/a_star.rs"]
mod a_star;
#[path = "../../datalog-runtime/examples/authorization.rs"]
mod authorization;
#[path = "../../datalog-runtime/examples/bill_of_materials.rs"]
mod bill_of_materials;
#[path = "../../datalog-runtime/examples/borrow_check.rs"]
mod borrow_check;
#[path = "../../datalog-runtime/examples/constant_propagation.rs"]
mod constant_propagation;
#[path = "../../datalog-runtime/examples/knapsack.rs"]
mod knapsack;
#[path = "../../datalog-runtime/examples/kruskal.rs"]
mod kruskal;
#[path = "../../datalog-runtime/examples/matching.rs"]
mod matching;
#[path = "../../datalog-runtime/examples/points_to.rs"]
mod points_to;
#[path = "../../datalog-runtime/examples/prim.rs"]
mod prim;
#[path = "../../datalog-runtime/examples/reload.rs"]
mod reload;
#[path = "../../datalog-runtime/examples/scheduling.rs"]
mod scheduling;
#[path = "../../datalog-runtime/examples/shortest_paths.rs"]
mod shortest_paths;
#[path = "../../datalog-runtime/examples/sorting.rs"]
mod sorting;
#[path = "../../datalog-runtime/examples/tour.rs"]
mod tour;
