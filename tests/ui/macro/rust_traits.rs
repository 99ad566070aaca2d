use datalog_runtime::datalog;

#[derive(Clone, PartialEq, Eq, Hash)]
struct Point;

#[derive(Clone, PartialEq, Eq)]
struct Opaque;

datalog! {
    struct NoOrder;
    .decl point(name: u8, point: Point)
    .output before, first
    before(m, n) :- point(m, a), point(n, b), a < b.
    first(n) :- point(n, cost), choice_least((), (cost)).
}

datalog! {
    struct NoJoin;
    .decl joined(key: u8, point: Point) lattice
    .output joined
    joined(1, @{ Point }).
}

datalog! {
    struct NoHash;
    .decl thing(value: Opaque)
    .input thing
    .output thing
}

datalog! {
    struct NoType;
    .decl thing(value: Missing)
    .input thing
}

fn main() {}
