datalog_runtime::datalog! {
    struct Ordered;
    .pragma "backend" "differential"

    .decl road(from: u32, to: u32)
    .input road
    .decl next(from: u32, to: u32) choice-domain from
    .decl offer(price: u32)
    .output next, paired, numbered, offer
    .limitsize offer(n=3)

    next(x, y) :- road(x, y).
    paired(x, y) :- road(x, y), choice((x), (y)).
    numbered(x, autoinc(), ord(y)) :- road(x, y).
    offer(x) :- road(x, _).
    offer(a) <= offer(b) :- b < a.
    same(x, y) :- road(x, y).
    same(x, y) :- road(x, a), same(a, b), road(y, b).
    .query from(x) using counting ?- same(x, y).
}

fn main() {}
