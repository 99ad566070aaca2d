//! Limits reach work that derives nothing, and a program is as good as new after any stop.

use datalog_runtime::{ErrorKind, Options, datalog};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed};
use std::time::Duration;

datalog! {
    struct Huge;
    .pragma "allow" "cross-product"

    .decl n(x: u32)
    .input n

    .query barren() ?- n(_x), n(_y), n(_z), _x bxor _y bxor _z > 1000000.
    .query summed() ?- total = sum to_float(x band y band 1) : { n(x), n(y) }.
    .query joined() ?- n(_x), n(_y), cat(to_string(_x), " ", to_string(_y)) = "none".

    pair(x, y) :- n(x), n(y), x != y, choice_least((), (x, y)).
    .query chosen() ?- pair(x, y).

    text("ab").
    text(cat(t, t)) :- text(t).
    .query doubled() ?- text(t).

    .decl same(x: u32, y: u32) eqrel
    same(0, x) :- n(x).
    .query member(x) ?- same(x, y).

    every(x, y) :- n(x), n(y).
    .query listed(x) using full ?- every(x, y).

    .query known(x) ?- n(x).
}

fn huge() -> Huge {
    let mut huge = Huge::default();
    huge.n.extend(0..30_000);
    huge
}

#[test]
fn a_deadline_stops_a_join_without_results() {
    let (huge, options) = (huge(), Options::new().timeout(Duration::from_millis(50)));
    assert_eq!(huge.barren_with(&options).unwrap_err().kind(), ErrorKind::Deadline);
    assert!(huge.known(7).unwrap());
}

#[test]
fn the_cap_on_memory_covers_more_than_relations() {
    let (huge, options) = (huge(), Options::new().max_memory(4 << 20));
    let errors = [
        huge.summed_with(&options).unwrap_err(),
        huge.joined_with(&options).unwrap_err(),
        huge.chosen_with(&options).unwrap_err(),
        huge.doubled_with(&options).unwrap_err(),
        huge.listed_with(0, &options).unwrap_err(),
    ];
    assert_eq!(errors.map(|error| error.kind()), [ErrorKind::MemoryLimit; 5]);
    assert!(huge.known_with(7, &options).unwrap());
}

#[test]
fn a_class_with_too_many_pairs_to_list_is_asked_all_the_same() {
    let mut huge = huge();
    huge.n.extend(0..50_000);
    assert_eq!(huge.member(0).unwrap().len(), 50_000);
}

datalog! {
    struct Calling<'a> { test: &'a (dyn Fn(u32) -> bool + Sync) }

    .decl n(x: u32)
    .input n
    .output passed

    passed(x) :- n(x), @{ test(x) }.
    .query all() ?- passed(x).
}

#[test]
fn a_flag_is_seen_within_a_few_calls_of_rust() {
    let (flag, calls) = (Arc::new(AtomicBool::new(false)), AtomicU32::new(0));
    let test = |_| {
        flag.store(true, Relaxed);
        calls.fetch_add(1, Relaxed) == u32::MAX
    };
    let mut calling = Calling::new(&test);
    calling.n.extend(0..10_000);
    assert_eq!(calling.run_with(&Options::new().cancel(flag.clone())).unwrap_err().kind(), ErrorKind::Cancelled);
    assert!(calls.load(Relaxed) <= 64);
}

#[test]
fn a_panic_in_rust_leaves_the_program_usable() {
    let is_broken = AtomicBool::new(true);
    let test = |x| if x == 2 && is_broken.load(Relaxed) { panic!("the user's own") } else { x > 0 };
    let mut calling = Calling::new(&test);
    calling.n.extend(0..4);
    assert!(catch_unwind(AssertUnwindSafe(|| calling.run().map(drop))).is_err());
    assert!(catch_unwind(AssertUnwindSafe(|| calling.all().map(drop))).is_err());
    is_broken.store(false, Relaxed);
    assert_eq!(calling.all().unwrap().sorted(), [1, 2, 3]);
    calling.n.insert(9);
    assert_eq!(calling.run().unwrap().passed.sorted(), [1, 2, 3, 9]);
}
