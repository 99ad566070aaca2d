//! Where the macro can stand, and which names can be around it and in it.

use datalog_runtime::datalog;

datalog! {
    struct Numbers;
    .decl edge(from: u32, to: u32)
    edge(1, 2). edge(2, 3).
    .include "tests/included/closure.dl"
}

datalog! {
    struct Letters;
    edge('a', 'b'). edge('b', 'c').
    .include "tests/included/closure.dl"
}

#[test]
fn two_programs_in_one_module_include_one_file() {
    assert_eq!(Numbers::default().run().unwrap().path.sorted(), [(1, 2), (1, 3), (2, 3)]);
    assert_eq!(Letters::default().run().unwrap().path.sorted(), [('a', 'b'), ('a', 'c'), ('b', 'c')]);
}

#[test]
fn inside_macro_rules() {
    macro_rules! filter {
        ($visibility:vis $name:ident, $input:ident: $ty:ty, $x:ident if $test:expr, $($more:tt)*) => {
            datalog! {
                $visibility struct $name;
                .decl $input(value: $ty)
                .input $input
                .output kept
                kept($x) :- $input($x), @{ $test }.
                $($more)*
            }
        };
    }
    filter!(pub(crate) Long, word: Vec<u8>, w if w.len() > 1, kept(@{ vec![] }).);
    let mut long = Long::default();
    long.word.extend([vec![1], vec![1, 2]]);
    assert_eq!(long.run().unwrap().kept.sorted(), [&vec![], &vec![1, 2]]);
}

#[test]
fn an_expression_from_macro_rules_stays_whole() {
    macro_rules! double {
        ($value:expr) => {{
            datalog! {
                struct Double;
                .decl n(value: i32)
                .output n
                n($value * 2).
                n(@{ $value * 3 }).
            }
            Double::default().run().unwrap().n.sorted()
        }};
    }
    assert_eq!(double!(1 + 2), [6, 9]);
}

#[test]
fn keywords_are_names() {
    datalog! {
        struct Keywords;
        .decl type(fn: u8, self: u8, Self: u8)
        .decl self(gen: u8)
        .decl run(new: u8)
        .input type, self, run
        .output super, a.b, a_b, stats
        super(match, in) :- type(match, in, not), self(not).
        a.b(query) :- run(query).
        a_b(2). stats(3).
    }
    let mut keywords = Keywords::default();
    keywords.r#type.insert((1, 2, 3));
    keywords.self_.insert(3);
    keywords.run.insert(1);
    let model = keywords.run().unwrap();
    assert_eq!(model.super_.rows().map(|row| (row.r#match, row.r#in)).collect::<Vec<_>>(), [(1, 2)]);
    assert_eq!((model.a_b_.to_vec(), model.a_b.to_vec(), model.stats.to_vec()), (vec![1], vec![2], vec![3]));
}

/// A module without the prelude, in which the names that generated code might use mean something else.
#[no_implicit_prelude]
#[allow(dead_code, non_camel_case_types, non_upper_case_globals, unused_macros)]
mod hostile {
    type Result = ();
    struct Option;
    struct Vec;
    struct Error;
    struct Ok;
    struct Err;
    struct Some;
    struct None;
    struct C0;
    trait Default {}
    trait Clone {}
    trait Iterator {}
    const total: () = ();
    mod core {}
    mod std {}
    macro_rules! format {
        () => {};
    }

    ::datalog_runtime::datalog! {
        pub struct Shadowed;
        .decl n(total: u32)
        .input n
        .output sums, cheapest, text
        sums(total, most) :- total = sum x : n(x), most = max x : n(x).
        cheapest(x) :- n(x), choice_least((), (x)).
        cheapest(x) :- cheapest(y), x = min(y + 1, 3), choice_least((), (x)).
        text(cat(substr(to_string(x), 0, 1), to_string(1.5))) :- n(x), x > 2, x = range(0, 9).
    }
}

#[test]
fn shadowed_names_do_not_reach_generated_code() {
    let mut shadowed = hostile::Shadowed::default();
    shadowed.n.extend([2, 3]);
    let model = shadowed.run().unwrap();
    assert_eq!((model.sums.to_vec(), model.cheapest.sorted()), (vec![(5, 3)], vec![2, 3]));
    assert_eq!(model.text.sorted(), ["31.500000"]);
}
