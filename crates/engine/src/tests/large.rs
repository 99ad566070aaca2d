//! The ways of building that only inputs beyond the cache take.

use super::*;

fn scattered(rows: usize, bounds: [u64; 2]) -> Rows {
    let mut random = Random(7);
    Rows::from_columns(bounds.map(|bound| (0..rows).map(|_| random.below(bound)).collect()).into())
}

fn by_key(rows: &Rows, keys: usize) -> Vec<Vec<u32>> {
    let mut lists = vec![Vec::new(); keys];
    rows.column(0).iter().zip(rows.column(1)).for_each(|(&key, &value)| lists[key as usize].push(value));
    lists
}

#[test]
fn rows_that_are_dealt_to_buckets_keep_their_order() {
    let rows = scattered(150_001, [70_000, 1 << 32]);
    for options in [Options::new(), Options::new().threads(3)] {
        let index = Index::new(&rows, &[0], Some(100_000), &[1], &Meter::start(&options).unwrap()).unwrap();
        assert!((0..).zip(by_key(&rows, 100_000)).all(|(key, values)| index.columns::<1>(key)[0] == values));
    }
}

#[test]
fn sets_that_are_made_by_groups_hold_each_row_once() {
    for (universe, threads) in [(Some(300), 1), (Some(300), 3), (None, 2)] {
        let rows = scattered(150_000, [40_000, 300]);
        let options = Options::new().threads(threads);
        let layout = Layout { name: "r", arity: 2, set_column: 1, dense_keys: Some(40_000), universe };
        let relation = Relation::from_rows(layout, &rows, &Meter::start(&options).unwrap()).unwrap();
        let expected = by_key(&rows, 40_000).into_iter().map(|ids| Vec::from_iter(BTreeSet::from_iter(ids)));
        assert_eq!(relation.len(), expected.clone().flatten().count());
        assert!((0..).zip(expected).all(|(slot, ids)| sorted(relation.set(slot)) == ids));
    }
}

#[test]
fn walks_visit_each_node_once_and_one_alone_follows_the_arcs() {
    let rows = scattered(3000, [2000, 2000]);
    let arcs = rows.column(0).iter().zip(rows.column(1)).filter(|(from, to)| *from % 97 < *to % 97);
    let (tails, heads): (Vec<u32>, Vec<u32>) = arcs.clone().unzip();
    let acyclic = Rows::from_columns(vec![tails, heads]);
    for walks in [1, 2, 16] {
        let order = unlimited(|meter| {
            flow::reverse_postorder(2000, &flow::graph_of(2000, &[(&acyclic, 0, 1)], meter)?, walks, meter)
        });
        assert_eq!((order.len(), BTreeSet::from_iter(&order).len()), (2000, 2000));
        let rank = unlimited(|meter| sweep::inverse(&order, meter));
        assert!(walks > 1 || arcs.clone().all(|(&from, &to)| rank[from as usize] < rank[to as usize]));
    }
}
