use datalog_runtime::datalog;

datalog! {
    struct Unsafe;
    .decl edge, out(from: u32, to: u32)
    .decl parent(child: String, parent: String)
    out(from, target) :- edge(from, traget), edge(traget, _).
    out(x, x) :- edge(x, _), !edge(y, y).
    out(x, x) :- edge(x, _), x < y, y < 9.
    out(x, _) :- edge(x, _).
    out(x, n) :- n = count : edge(x, _).
    parent(alice, "Bob").
}

fn main() {}
