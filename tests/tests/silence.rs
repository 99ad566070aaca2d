//! Generated code builds without a word under the strictest lints that a user's crate may set.

#![forbid(unused, nonstandard_style, unreachable_patterns, missing_docs, unsafe_code)]
#![deny(warnings)]

use datalog_runtime::datalog;

fn twice(value: u32) -> u32 {
    2 * value
}

datalog! {
    struct Strict { limit: u32 }
    .pragma "why" "true"
    .type Pair = [left: u32, right: symbol]
    .decl Edge(From: u32, To: u32)
    .decl unread(x: Pair)
    .input Edge, unread
    .decl Path(From: u32, To: u32)
    .decl far(x: u32, n: number)
    .decl best(x: u32, cost: u32) lattice(min)
    .decl tree(x: u32, y: u32) choice-domain y
    .output Path, far, best, tree

    Path(X, Y) :- Edge(X, Y), @{ X < limit }.
    Path(X, Z) :- Path(X, Y), Edge(Y, Z), Step in @{ [X, Z] }, let Some(_sum) = @{ Step.checked_add(Y) }.
    // Existence tests and aggregates, each inside another.
    far(X, N) :- Edge(X, _), Edge(X, A), Edge(A, B), Edge(B, _), Edge(A, C), Path(C, _),
                 N = count : { Edge(X, Y), 0 < count : { Edge(Y, _) } }.
    best(X, @twice(Y)) :- Edge(X, Y), Edge(len, Y), Edge(len, _), @{ [X].len() == 1 }.
    tree(X, Y) :- Edge(X, Y).
    .query Reaches(X) ?- Path(X, Y).
    .query neverAsked(X) ?- far(X, N).
}

datalog! {
    struct Live;
    .pragma "backend" "differential"
    .decl Edge(From: u32, To: u32)
    .input Edge
    .decl Path(From: u32, To: u32)
    .output Path
    Path(X, Y) :- Edge(X, Y), @{ format!("{X}") != Y.to_string() }.
    Path(X, Z) :- Path(X, Y), Edge(Y, Z).
}

#[test]
fn the_programs_build_and_run() {
    let mut strict = Strict::new(10);
    strict.Edge.extend([(1, 2), (2, 3)]);
    assert_eq!(strict.Reaches(1).unwrap().sorted(), [2, 3]);
    assert_eq!(strict.run().unwrap().best.sorted(), [(1, 4), (2, 6)]);
    assert!(Live::default().run().unwrap().Path.is_empty());
}
