//! Several threads give the model of one.

use datalog_runtime::dynamic::Program;
use datalog_runtime::{Options, datalog};

datalog! {
    struct Flows;
    .decl edge(from: u32, to: u32)
    .input edge
    .output scanned, coarse, probed, mutual

    scanned(x, y) :- edge(x, y).
    scanned(x, z) :- edge(x, y), scanned(y, z).
    coarse(x % 7, z) :- scanned(x, z).

    probed(x, y) :- edge(y, x).
    probed(x, z) :- edge(y, x), probed(y, z).
    mutual(x, y) :- edge(x, y), probed(x, y).
}

#[test]
fn rules_read_a_closure_that_threads_computed_in_stripes() {
    let mut flows = Flows::default();
    flows.edge.extend((0..600).flat_map(|node| [(node, node * 7 % 601), (node, node / 2)]));
    let one = flows.run().unwrap();
    assert!(one.scanned.len() > 100_000 && !one.mutual.is_empty());
    for threads in [2, 5] {
        let several = flows.run_with(&Options::new().threads(threads).share_eagerly()).unwrap();
        assert_eq!(several.scanned.sorted(), one.scanned.sorted());
        assert_eq!(several.coarse.sorted(), one.coarse.sorted());
        assert_eq!(several.mutual.sorted(), one.mutual.sorted());
    }
}

datalog! {
    struct Routes;
    .type Leg = [from: symbol, to: symbol]
    .decl edge(from: u32, to: u32)
    .input edge
    .decl leg(leg: Leg, share: float)
    .output leg

    path(x, y) :- edge(x, y).
    path(x, z) :- edge(x, y), path(y, z).
    leg([to_string(x), cat("to ", to_string(y))], as(x, float) / 3.0) :- path(x, y).
}

#[test]
fn rows_with_values_that_threads_have_made_come_in_an_order_that_repeats() {
    let mut routes = Routes::default();
    routes.edge.extend((0..150).map(|node| (node, node + 1)));
    let one = routes.run().unwrap().leg;
    let [first, second] =
        [2, 2].map(|threads| routes.run_with(&Options::new().threads(threads).share_eagerly()).unwrap().leg);
    assert_eq!(format!("{:?}", first.sorted()), format!("{:?}", one.sorted()));
    assert_eq!(format!("{first:?}"), format!("{second:?}"));
    assert_ne!(format!("{first:?}"), format!("{one:?}"), "no rule that makes values was shared");
}

datalog! {
    struct Distances;
    .decl road(from: u32, to: u32, km: number)
    .input road
    .decl nearest(city: u32, km: number) lattice(min)
    .decl between(from: u32, to: u32, km: number) lattice(min)
    .decl longest(city: u32, km: number) lattice(max)
    .output nearest, between, longest

    both(x, y, km) :- road(x, y, km) ; road(y, x, km).
    nearest(0, 0).
    nearest(y, d + km) :- nearest(x, d), both(x, y, km).
    between(x, y, km) :- both(x, y, km), x < 9, !nearest(y, 0).
    between(x, z, d + km) :- between(x, y, d), both(y, z, km).
    // These sums differ by less than a float can tell.
    longest(x, 4611686018427387904 + a + b) :- both(x, y, a), both(y, _, b).
}

#[test]
fn lattices_end_with_the_values_of_one_thread() {
    let mut distances = Distances::default();
    let roads = |city: u32| [7, 11, 13].map(|step| (city, (city * step + 1) % 701, i64::from((city + step) % 4)));
    distances.road.extend((0..700).flat_map(roads));
    let one = distances.run().unwrap();
    assert_eq!((one.nearest.len(), one.between.len()), (701, 9 * 701));
    for threads in [2, 5] {
        let several = distances.run_with(&Options::new().threads(threads).share_eagerly()).unwrap();
        assert_eq!(several.nearest.sorted(), one.nearest.sorted());
        assert_eq!(several.between.sorted(), one.between.sorted());
        assert_eq!(several.longest.sorted(), one.longest.sorted());
        assert_eq!(several.stats().tuples_derived, one.stats().tuples_derived);
    }
}

/// Two lattices that do not read each other. The second improves for ever if `endless` has a row.
const NEIGHBOURS: &str = "
    .decl step(from: number, to: number)
    .decl endless(key: number)
    .input step, endless
    .decl doubled(key: number, value: number) lattice(max)
    .decl counted(key: number, value: number) lattice(max)
    .output doubled, counted

    doubled(x, 1) :- step(x, 1).
    doubled(y, 2 * n) :- doubled(x, n), step(x, y).
    counted(x, 0) :- step(x, _).
    counted(x, n + 1) :- counted(x, n), endless(x).";

#[test]
fn a_stratum_that_fails_stops_the_one_beside_it() {
    let with_a_small_one = NEIGHBOURS.replace("counted(x, 0) :- step(x, _)", "counted(x, 0) :- endless(x)");
    for (rules, threads) in [(NEIGHBOURS, 1), (NEIGHBOURS, 2), (&with_a_small_one, 2)] {
        let mut program = Program::new(rules).unwrap();
        program.input("step").unwrap().extend((0..9000).map(|node| (node, node + 1))).unwrap();
        program.input("endless").unwrap().insert(0).unwrap();
        let error = program.run_with(&Options::new().threads(threads)).expect_err("doubling overflows");
        assert!(error.to_string().contains("overflow"), "{error}");
    }
}

#[test]
fn strata_side_by_side_share_one_limit() {
    let mut program = Program::new(NEIGHBOURS).unwrap();
    program.input("step").unwrap().extend((1..9000).map(|node| (node, node + 1))).unwrap();
    program.input("endless").unwrap().insert(1).unwrap();
    let error = program.run_with(&Options::new().threads(2).max_tuples(50_000)).expect_err("counting never ends");
    assert!(error.to_string().contains("`counted`"), "{error}");
}

#[test]
fn ord_gives_the_numbers_of_one_thread() {
    let mut program = Program::new(
        ".decl link(a: symbol, b: symbol) .input link .output number
        linked(a, b) :- link(a, b).
        linked(a, c) :- linked(a, b), link(b, c).
        label(cat(a, b)) :- linked(a, b).
        number(text, ord(text)) :- label(text).",
    )
    .unwrap();
    let links = (0..120).map(|node| (format!("{node}:"), format!("{}:", node + 1)));
    program.input("link").unwrap().extend(links).unwrap();
    let [one, several] = [Options::new(), Options::new().threads(3).share_eagerly()]
        .map(|options| program.run_with(&options).unwrap().output("number").unwrap().sorted());
    assert_eq!(one.len(), 120 * 121 / 2);
    assert_eq!(several, one);
}

#[test]
fn a_lattice_with_a_negative_factor_ends_as_on_one_thread() {
    let program = Program::new(
        ".decl value(key: number, least: number) lattice(min) .output value
        value(3 * n, 5), value(3 * n + 1, 5), link(3 * n, 3 * n + 1, 0, 1), link(3 * n + 1, 3 * n + 2, -1, 0) :- n = range(0, 900).
        value(y, v * factor + term) :- value(x, v), link(x, y, factor, term).",
    )
    .unwrap();
    let [one, several] = [Options::new(), Options::new().threads(3).share_eagerly()]
        .map(|options| program.run_with(&options).unwrap().output("value").unwrap().sorted());
    assert_eq!(several, one);
}
