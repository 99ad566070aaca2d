use datalog_runtime::datalog;

datalog! {
    struct Cycles;
    .decl step(from: u32, to: u32)
    .output wins, size, id
    wins(x) :- step(x, y), loses(y).
    loses(x) :- step(_, x), !wins(x).
    size(n) :- n = count : size(_).
    id(0).
    id(autoinc()) :- id(_).
}

fn main() {}
