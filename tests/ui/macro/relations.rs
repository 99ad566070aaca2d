use datalog_runtime::datalog;

datalog! {
    struct Names;
    .decl edge(from: u32, to: u32)
    .decl edge(from: u32)
    .decl twice(x: u32, x: u32)
    .output path, nothing
    path(x, y) :- egde(x, y).
    path(x, y) :- edge(x, y, 1).
    path(x, x) :- path(x).
    paht(x, y) :- edge(x, y).
}

datalog! {
    struct Strict;
    .pragma "strict"
    .output fact
    fact(1).
}

datalog! {
    struct Qualifiers;
    .type Pair = [a: number, b: number]
    .decl same(a: u32, b: String) eqrel
    .decl stored(a: u32) btree brie
    .decl both(a: u32, b: u32) eqrel choice-domain a
    .decl empty() lattice(min)
    .decl pairs(key: u32, pair: Pair) lattice(min)
    .decl bare(key: u32, cost: u32) lattice
    .decl odd(key: u32, cost: u32) lattice(sum)
    .decl first(cost: number<>, key: u32)
    .decl last(key: u32, cost: number<>)
}

fn main() {}
