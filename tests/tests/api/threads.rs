//! Several threads give the model of one.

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
