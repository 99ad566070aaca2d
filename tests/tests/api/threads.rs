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
