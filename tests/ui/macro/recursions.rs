use datalog_runtime::datalog;

datalog! {
    struct CouldBeAcyclic;
    .decl uses(part: u32, sub: u32)
    .input uses
    .output depth
    depth(p, n + 1) :- uses(p, _), n = max d : { uses(p, sub), depth(sub, d) }.
}

datalog! {
    struct Keys;
    .decl link(from: u32, to: u32)
    .input link
    .decl wins(at: u32) acyclic at
    .decl loses(at: u32)
    .decl reached(at: u32) acyclic at
    .decl picked(at: u32, to: u32) acyclic at
    .output wins, reached, picked
    wins(x) :- link(x, y), loses(y).
    loses(x) :- link(x, _), !wins(x).
    reached(x + 1) :- reached(x).
    picked(x, y) :- link(x, y), !picked(y, _), choice((x), (y)).
}

datalog! {
    struct Unless;
    .decl link(from: u32, to: u32)
    .input link
    .decl plain(at: u32)
    .decl hidden(at: u32, rank: u32) choice-domain at
    .output plain, hidden
    plain(x) :- link(x, y), unless plain(y).
    hidden(x, 1) :- link(x, y), unless hidden(y, _).
}

fn main() {}
