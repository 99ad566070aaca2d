//! Each form of Rust inside rules.

#![deny(warnings)]

use datalog_runtime::{ErrorKind, Lattice, datalog};
use std::collections::{BTreeSet, HashMap};
use std::hash::Hash;

#[test]
fn functions_are_terms_and_conditions() {
    fn repeat(word: &str, times: usize) -> String {
        word.repeat(times)
    }
    fn is_short(word: &str) -> bool {
        word.len() < 3
    }
    datalog! {
        struct Calls;
        .decl word(text: String)
        .decl echo, long(text: String)
        .decl ones(count: u32)
        .output echo, long, ones
        word("ab"). word(" cde ").
        echo(@repeat(w, 2)) :- word(w), @is_short(w).
        long(@str::trim(w)) :- word(w), !@is_short(w).
        ones(@u8::count_ones(7) + 1).
    }
    let model = Calls::default().run().unwrap();
    assert_eq!((model.echo.sorted(), model.long.sorted(), model.ones.sorted()), (vec!["abab"], vec!["cde"], vec![4]));
}

#[test]
fn blocks_are_terms_and_conditions() {
    const OFFSET: u32 = 100;
    datalog! {
        struct Blocks;
        .decl n(value: u32)
        .decl label(value: u32, text: String)
        .output label, square
        n(1). n(2). n(3). n(4).
        label(@{ x + OFFSET }, @{ format!("{x:02}") }) :- n(x), @{ x % 2 == 0 }, !@{ let four = 4; x == four }.
        square(x) :- n(x), n(y), x = @{ y.pow(2) }.
    }
    let model = Blocks::default().run().unwrap();
    assert_eq!((model.label.sorted(), model.square.sorted()), (vec![(102, "02")], vec![1, 4]));
}

#[test]
fn a_question_mark_ends_the_run_with_its_error() {
    datalog! {
        struct Parse;
        .decl text, skipped(text: String)
        .decl number(value: u8)
        .input text, skipped
        .output number
        number(@{ t.parse()? }) :- text(t), !skipped(t).
    }
    let mut parse = Parse::default();
    parse.text.extend(["7", "seven"]);
    let error = parse.run().unwrap_err();
    assert_eq!((error.kind(), error.relation()), (ErrorKind::User, Some("number")));
    assert!(std::error::Error::source(&error).unwrap().is::<std::num::ParseIntError>());
    parse.skipped.insert("seven");
    assert_eq!(parse.run().unwrap().number.to_vec(), [7]);
}

#[test]
fn a_question_mark_works_in_every_form() {
    datalog! {
        struct Forms;
        .decl text(text: String)
        .decl n(value: u8)
        .input text
        .output n
        n(x) :- text(t), x in @{ 0..t.parse::<u8>()? }.
        n(x) :- text(t), let Some(x) = @{ t.parse::<u8>()?.checked_mul(100) }.
        n(50) :- text(t), @{ t.chars().next().ok_or("empty")? == '2' }.
    }
    let mut forms = Forms::default();
    forms.text.extend(["2", "3"]);
    assert_eq!(forms.run().unwrap().n.sorted(), [0, 1, 2, 50, 200]);
}

#[test]
fn generators_bind_or_test() {
    datalog! {
        struct Generators;
        .decl line(text: String)
        .decl list(items: Vec<u8>)
        .decl word(text: String)
        .decl item, weighted(value: u8)
        .input line, list
        .output word, item, has_two, weighted
        word(w) :- line(l), w in @{ l.to_lowercase().split(' ') }.
        item(x) :- list(items), x in @{ items }.
        has_two(items) :- list(items), 2 in @{ items.iter() }, x in @{ items }, x > 1, x + 1 = 3.
        weighted(@{ pair.0 * pair.1 }) :- list(items), pair in @{ items.iter().copied().zip(0u8..) }.
    }
    let mut program = Generators::default();
    program.line.insert("To be or not to be");
    program.list.extend([vec![1, 2], vec![3, 4]]);
    let model = program.run().unwrap();
    assert_eq!(model.word.sorted(), ["be", "not", "or", "to"]);
    assert_eq!((model.item.sorted(), model.weighted.sorted()), (vec![1, 2, 3, 4], vec![0, 2, 4]));
    assert_eq!(model.has_two.to_vec(), [[1, 2]]);
}

#[test]
fn patterns_match_and_bind() {
    #[derive(Clone, Debug, PartialEq, Eq, Hash)]
    enum Expr {
        Number(i32),
        Name { text: String },
        Sum(Box<Expr>, Box<Expr>),
    }
    datalog! {
        struct Terms;
        .decl part(expr: Expr)
        .decl number, small(value: i32)
        .decl name(text: String)
        .input part
        .output number, small, name, twice
        part(@{ &**a }), part(@{ &**b }) :- part(e), let Expr::Sum(a, b) = @{ e }.
        number(n) :- part(e), let Expr::Number(n) = @{ e }.
        small(n) :- part(e), let Expr::Number(n @ (0..=9 | 11)) = @{ e }.
        name(text) :- part(e), let Expr::Name { text } = @{ e }.
        twice(n) :- number(n), number(m), let Some(m) = @{ n.checked_mul(2) }.
    }
    let (sum, mut terms) = (|a, b| Expr::Sum(Box::new(a), Box::new(b)), Terms::default());
    terms.part.insert(sum(Expr::Number(5), sum(Expr::Name { text: "x".into() }, Expr::Number(10))));
    let model = terms.run().unwrap();
    assert_eq!([model.number.sorted(), model.small.sorted(), model.twice.sorted()], [&[5, 10][..], &[5], &[5]]);
    assert_eq!(model.name.sorted(), ["x"]);
}

#[test]
fn a_function_can_be_an_aggregate() {
    fn median(values: impl Iterator<Item = u32>) -> Option<u32> {
        let mut values: Vec<u32> = values.collect();
        values.sort();
        values.get(values.len() / 2).copied()
    }
    fn first_two<'a>(names: impl Iterator<Item = &'a str>) -> Vec<&'a str> {
        names.collect::<BTreeSet<_>>().into_iter().take(2).collect()
    }
    datalog! {
        struct Pay;
        .decl pay(team: String, name: String, amount: u32)
        .decl middle(team: String, amount: u32)
        .decl first(name: String)
        .output middle, first
        team("lab"). team("empty").
        pay("lab", "d", 1). pay("lab", "c", 1). pay("lab", "b", 1). pay("lab", "a", 8). pay("lab", "e", 9).
        middle(t, m) :- team(t), m = @median x : { pay(t, _, x) }.
        first(n) :- n = @first_two name : pay(_, name, _).
    }
    let model = Pay::default().run().unwrap();
    assert_eq!((model.middle.sorted(), model.first.sorted()), (vec![("lab", 1)], vec!["a", "b"]));
}

#[test]
fn lattices_join_their_last_column() {
    #[derive(Clone, Debug, PartialEq, Eq, Hash)]
    struct Seen(BTreeSet<u8>);
    impl Lattice for Seen {
        fn join(&self, other: &Self) -> Self {
            Seen(&self.0 | &other.0)
        }
    }
    datalog! {
        struct Lattices;
        .decl edge(from: u8, to: u8, cost: u32)
        .decl best(node: u8, cost: u32) lattice(min)
        .decl last(name: String) lattice(max)
        .decl latest(time: std::time::Duration) lattice(max)
        .decl above(node: u8, nodes: Seen) lattice
        .output best, last, latest, above
        edge(0, 1, 9). edge(0, 2, 1). edge(2, 1, 1). edge(1, 2, 1).
        best(0, 0).
        best(y, c + w) :- best(x, c), edge(x, y, w).
        last("b"). last("c"). last("a").
        latest(@{ std::time::Duration::from_secs(c.into()) }) :- best(_, c).
        above(y, @{ Seen([x].into()) }) :- edge(x, y, _).
        above(y, seen) :- above(x, seen), edge(x, y, _).
    }
    let model = Lattices::default().run().unwrap();
    assert_eq!((model.best.sorted(), model.last.sorted()), (vec![(0, 0), (1, 2), (2, 1)], vec!["c"]));
    assert_eq!(model.latest.to_vec(), [std::time::Duration::from_secs(2)]);
    let all = Seen([0, 1, 2].into());
    assert_eq!(HashMap::from_iter(model.above), HashMap::from([(1, all.clone()), (2, all)]));
}

trait Facts {
    type Key: Clone + Eq + Hash;
}

struct ByName;

impl Facts for ByName {
    type Key = &'static str;
}

datalog! {
    struct Leases<'a, T: Facts, Cost, const GRACE: u64>
    where
        Cost: Clone + Ord + Hash,
    {
        expiry: &'a HashMap<T::Key, u64>,
        /// Not `Copy`, so that rules get a reference.
        pinned: Vec<T::Key>,
        pub now: u64,
    }

    .decl lease(key: T::Key, cost: Cost)
    .input lease
    .output live, cheapest

    live(k) :- lease(k, _), let Some(end) = @{ expiry.get(k) }, @{ end + GRACE > now }.
    live(k) :- lease(k, _), @{ pinned.contains(k) && self.now < 100 }.
    cheapest(k) :- live(k), lease(k, cost), choice_least((), (cost)).
}

#[test]
fn a_program_has_generics_lifetimes_and_fields() {
    let expiry = HashMap::from([("a", 10), ("b", 20)]);
    let mut leases = Leases::<ByName, (u8, char), 2>::new(&expiry, vec!["c"], 11);
    leases.lease.extend([("a", (1, 'x')), ("b", (1, 'y')), ("c", (2, 'a'))]);
    let model = leases.run().unwrap();
    assert_eq!((model.live.sorted(), model.cheapest.to_vec()), (vec![&"a", &"b", &"c"], vec!["a"]));
    leases.now = 12;
    assert_eq!(leases.run().unwrap().cheapest.to_vec(), ["b"]);
}

#[test]
fn columns_can_borrow_and_fields_can_be_derived_over() {
    datalog! {
        #[derive(Clone, Debug, Default)]
        struct Slices<'a> { skip: usize }
        .decl bytes(slice: &'a [u8])
        .input bytes
        .output bytes
        bytes(@{ &b[skip..] }) :- bytes(b), @{ b.len() > skip }.
    }
    let (data, mut slices) = (vec![1, 2, 3], Slices::default());
    slices.skip = 2;
    slices.bytes.insert(&data[..]);
    assert_eq!(format!("{:?}", slices.clone()), "Slices { bytes: {[1, 2, 3]}, skip: 2 }");
    assert_eq!(slices.run().unwrap().bytes.len(), 2);
}

#[test]
fn included_rules_see_the_rust_of_each_program() {
    macro_rules! reached {
        ($is_open:expr, $limit:expr) => {{
            fn is_open(node: u8) -> bool {
                $is_open(node)
            }
            datalog! {
                struct Walk { limit: u8 }
                .decl edge(from: u8, to: u8)
                start(0).
                edge(x, x + 1), edge(x, x + 2) :- x = range(0, 20).
                .include "tests/included/reachable.dl"
            }
            Walk::new($limit).run().unwrap().reached.sorted()
        }};
    }
    assert_eq!(reached!(|_| true, 3), [0, 1, 2, 3]);
    assert_eq!(reached!(|node| node % 2 == 0, 7), [0, 2, 4, 6]);
}

#[test]
fn variables_are_hygienic() {
    fn step(x: u32) -> u32 {
        x + 1
    }
    datalog! {
        struct Hygiene { now: u32 }
        .decl n(value: u32)
        .decl out(case: u8, value: u32)
        .output out
        n(1).
        // Generated code has locals of these names.
        out(1, @{ __store + __db + __meter + __v0 }) :- n(__store), n(__db), n(__meter), n(__v0).
        // A variable hides a field or a function, but only from its own rule's blocks.
        out(2, @{ now + self.now }) :- n(now).
        out(3, @step(y)) :- n(step), y = @{ step * 5 }.
        // A block's own bindings are its own.
        out(4, @{ (0..3).map(|x| x * 2).sum::<u32>() + x }) :- n(x).
        out(5, @{ r#type + 1 }) :- n(type).
        .pragma "allow" "cross-product"
    }
    assert_eq!(Hygiene::new(10).run().unwrap().out.sorted(), [(1, 4), (2, 11), (3, 6), (4, 7), (5, 2)]);
}
