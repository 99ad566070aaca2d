use datalog_runtime::datalog;

datalog! {
    struct Goals;
    .type Pair = [a: number, b: number]
    .decl offer(item: u32, price: u32, size: u32)
    .decl boxed(item: u32, pair: Pair)
    .decl pick(item: u32)
    pick(x) :- offer(x, _, _), choice((x), (y)).
    pick(x) :- offer(x, p, _), choice((x), (x, p)).
    pick(x) :- offer(x, p, s), choice_least((x), (p)), choice_most((x), (s)).
    pick(x) :- boxed(x, pair), choice_least((x), (pair)).
    pick(x) :- offer(x, p, s), choice(x, p, s).
    pick(x) :- offer(x, p, _), !choice((x), (p)).
    pick(x) :- offer(x, _, _), choice((x), ()).
    pick(x) :- offer(x, p, s), choice_least((x), (p + s)).
}

datalog! {
    struct Domains;
    .type Pair = [a: number, b: number]
    .decl dist(city: String, km: u32) choice-domain ctiy least km
    .decl boxed(item: u32, pair: Pair) choice-domain item least pair
}

fn main() {}
