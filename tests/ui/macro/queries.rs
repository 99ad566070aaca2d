use datalog_runtime::datalog;

datalog! {
    struct Heads;
    .decl edge(from: u32, to: u32)
    .output edge
    .query edge() ?- edge(x, y).
    .query twice(a, a) ?- edge(a, b).
    .query unused(form) ?- edge(from, to).
    .query chooses() ?- edge(x, y), choice((x), (y)).
    .query extra() given edge ?- edge(x, y).
    .query how() using magic_sets ?- edge(x, y).
    .query nested() ?- how(x, y).
}

datalog! {
    struct Uncountable;
    .decl up, down(from: u32, to: u32)
    .input up, down
    even(x, y), odd(x, y), twice(x, y), square(x, y), linked(x, y), still(x, y) :- up(x, y).
    even(x, y) :- up(x, a), odd(a, b), down(b, y).
    odd(x, y) :- up(x, a), even(a, b), down(b, y).
    twice(x, y) :- up(x, a), twice(a, b), down(b, y).
    twice(x, y) :- down(x, a), twice(a, b), up(b, y).
    square(x, z) :- square(x, y), square(y, z).
    linked(x, y) :- up(x, a), linked(a, b), down(b, y), x != y.
    still(x - 1, y) :- still(x, b), down(b, y).
    .query mutual(x) using counting ?- even(x, y).
    .query two_rules(x) using counting ?- twice(x, y).
    .query not_linear(x) using magic_counting(basic, integrated) ?- square(x, y).
    .query shares(x) using counting ?- linked(x, y).
    .query no_step(x) using counting ?- still(x, y).
    .query no_recursion(x) using counting ?- up(x, y).
}

datalog! {
    struct NoSuchRow;
    at(1).
    ?- at(a), !(at(b), b > a).
    .type Pair = [first: i64, second: i64]
    .decl pair(p: Pair)
    .query unpaired() ?- at(a), !pair([_, a]).
}

fn main() {}
