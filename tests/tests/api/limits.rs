//! `Options`, `Stats` and `Error`.

use datalog_runtime::{Error, ErrorKind, Options, datalog};
use std::collections::BTreeSet;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

datalog! {
    struct Counter;

    .decl limit(n: u64)
    .input limit
    .output natural

    natural(0).
    natural(n + 1) :- natural(n), limit(limit), n < limit.
    .pragma "allow" "cross-product"
}

fn count_to(limit: u64, options: &Options) -> Result<CounterModel, Error> {
    let mut counter = Counter::default();
    counter.limit.insert(limit);
    counter.run_with(options)
}

#[test]
fn each_limit_stops_an_endless_run_and_names_the_relation() {
    let soon = Duration::from_millis(200);
    for (options, kind) in [
        (Options::new().deadline(Instant::now() + soon * 3), ErrorKind::Deadline),
        (Options::new().timeout(soon), ErrorKind::Deadline),
        (Options::new().max_tuples(500), ErrorKind::TupleLimit),
    ] {
        let error = count_to(u64::MAX, &options).unwrap_err();
        assert_eq!((error.kind(), error.relation()), (kind, Some("natural")));
        assert!(error.to_string().contains("`natural`"), "{error}");
    }
}

#[test]
fn a_memory_cap_stops_an_endless_run() {
    let error = count_to(u64::MAX, &Options::new().max_memory(10_000).max_tuples(1_000_000)).unwrap_err();
    assert_eq!((error.kind(), error.relation()), (ErrorKind::MemoryLimit, Some("natural")));
}

#[test]
fn a_run_within_its_limits_reports_what_it_did() {
    let model = count_to(99, &Options::new().max_tuples(100).threads(4)).unwrap();
    assert_eq!((model.natural.len(), model.stats().tuples_derived, model.stats().method), (100, 100, None));
    assert!(model.stats().eval_time > Duration::ZERO);
    assert_eq!(count_to(100, &Options::new().max_tuples(100)).unwrap_err().kind(), ErrorKind::TupleLimit);
}

#[test]
fn a_progress_callback_can_cancel() {
    let (flag, seen) = (Arc::new(AtomicBool::new(false)), Arc::new(Mutex::new(None)));
    let (raise, note) = (flag.clone(), seen.clone());
    let options = Options::new().cancel(flag).progress(move |progress| {
        *note.lock().unwrap() = Some((progress.relation, progress.tuples_derived > 0));
        raise.store(true, Ordering::Relaxed);
    });
    assert_eq!(count_to(u64::MAX, &options).unwrap_err().kind(), ErrorKind::Cancelled);
    assert_eq!(*seen.lock().unwrap(), Some(("natural", true)));
    assert_eq!(count_to(0, &options).unwrap_err().kind(), ErrorKind::Cancelled);
}

#[test]
fn the_seed_picks_a_model() {
    datalog! {
        struct Die;
        .output face
        face(n) :- n = range(1, 7), choice((), (n)).
    }
    let roll = |seed| Die::default().run_with(&Options::new().seed(seed)).unwrap().face.to_vec();
    assert_eq!((0..100).flat_map(roll).collect::<BTreeSet<_>>(), (1..=6).collect());
    assert!((0..20).all(|seed| roll(seed).len() == 1 && roll(seed) == roll(seed)));
}

#[test]
fn a_failed_term_names_the_rule_and_the_values() {
    datalog! {
        struct Doubling;
        .decl n(value: u8)
        .input n
        .output double
        double(x * 2) :- n(x).
    }
    let (rule_line, mut doubling) = (line!() - 2, Doubling::default());
    doubling.n.insert(200);
    let error = doubling.run().unwrap_err();
    assert_eq!((error.kind(), error.relation()), (ErrorKind::Arithmetic, Some("double")));
    let message = Box::<dyn std::error::Error + Send + Sync>::from(error).to_string();
    for part in ["200 * 2", "double(x * 2) :- n(x).", &format!("limits.rs:{rule_line}")] {
        assert!(message.contains(part), "{message}");
    }
    doubling.n.clear();
    doubling.n.insert(100);
    assert_eq!(doubling.run().unwrap().double.to_vec(), [200]);
}

#[test]
fn subsumption_prunes_a_rule_with_two_recursive_atoms() {
    datalog! {
        struct Pareto;
        .decl arc(from: u32, to: u32)
        .input arc
        .output best

        best(x, y, y % 3, (x + 2) % 9) :- arc(x, y).
        best(x, z, max(a, c) + z % 2, max(b, d) + z * z) :- best(x, y, a, b), best(_, y, c, d), arc(z, _).
        best(x, y, a, b) <= best(x, y, c, d) :- c <= a, d <= b.
    }
    let mut pareto = Pareto::default();
    pareto.arc.extend([(0, 0), (0, 4), (1, 0), (2, 1), (4, 5), (5, 2)]);
    let model = pareto.run_with(&Options::new().max_tuples(3000)).unwrap();
    assert_eq!(model.best.starting_with((1, 5)).collect::<Vec<_>>(), [(1, 5, 1, 28)]);
}
