use datalog_runtime::datalog;

datalog! {
    struct Clauses;
    a(x) :- b(x) c(x).
    a(x) :- b(x), x == 1.
    done :- a(_).
    a(x) :- b(x), x < .
    a(b"bytes").
    a(999999999999999999999999999999999999999999).
    a(x) :- b(x)
}

datalog! {
    struct Directives;
    .decl edge(from, to)
    .ouptut edge
    .syntax lisp
    .plan 0: (1)
    .include "missing.dl"
}

datalog! {
    struct Chained;
    near(a, b) :- at(a), at(b), a < b < a + 9.
}

fn main() {}
