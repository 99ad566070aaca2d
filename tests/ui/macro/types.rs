use datalog_runtime::datalog;

datalog! {
    struct Definitions;
    .type number <: symbol
    .type Twice <: number
    .type Twice <: symbol
    .type Loop <: Loop
    .type Mixed = number | symbol
    .type Pair = [a: number, b: number]
    .type Small <: Pair
    .type Even <: number
    .type Odd <: number
    .type Either = Even | Odd
    .type Part <: Either
    .type One = Leaf {} | Node {}
    .type Other = Leaf {} | Tip {}
    .decl a(x: nubmer, y: string, z: my_type)
}

datalog! {
    struct Clashes;
    .decl person(name: String, age: u8, height: f32)
    .decl out(x: u8)
    out(x) :- person(x, _, _).
    out(x) :- person(_, x, x).
    out(256).
    out(1.5).
    out(1kg).
    out(x) :- person(name, x, _), name + 1 > 2.
    out(x) :- person(_, x, height), height band 1 = 0.
}

datalog! {
    struct Subtypes;
    .type City <: symbol
    .type Person <: symbol
    .decl city(name: City)
    .decl person(name: Person)
    .decl name(text: symbol)
    city(x) :- name(x).
    name(x) :- city(x), person(x).
}

datalog! {
    struct Records;
    .type Pair = [a: number, b: number]
    .type Tree = Leaf {} | Node { left: Tree, right: Tree }
    .decl pair(p: Pair)
    .decl tree(t: Tree)
    .decl n(x: number)
    pair([1, 2, 3]).
    n([1, 2]).
    tree($Laef).
    n(1) :- pair(a), pair(b), a < b.
    pair(@{ (1, 2) }).
}

datalog! {
    struct OpenRecord;
    .decl n(x: number)
    n(x) :- [x, _] = [1, 2].
}

datalog! {
    struct Open;
    .output a, b, c
    a(x) :- a(x).
    b(1) :- nil = nil.
    c(1) :- x in @{ 0..3 }, choice((), (x)).
}

fn main() {}
