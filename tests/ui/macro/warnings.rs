#![deny(deprecated)]

use datalog_runtime::datalog;

datalog! {
    struct Suspect;
    .pragma "overflwo" "wrap"
    .decl road(from: u32, to: u32, km: u32)
    .output near, pairs, dist
    near(from) :- road(from, target, _), road(traget, from, _).
    pairs(x, y) :- road(x, _, _), near(y).
    .decl dist(city: u32, km: u32)
    near(total) :- road(_, _, km), total = sum km : road(_, _, km).
    dist(0, 0).
    dist(y, d) :- dist(x, base), road(x, y, km), d = base + km, choice_least((y), (d)).
}

datalog! {
    struct Silenced;
    .pragma "allow" "singleton-variable"
    .decl road(from: u32, to: u32)
    .output start
    start(from) :- road(from, to).
}

fn main() {}
