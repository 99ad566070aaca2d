//! The containers against their models in `std`.

mod large;
mod stopping;

use crate::choice::candidates::{Candidate, Candidates};
use crate::fixpoint::{reverse_postorder as flow, sweep};
use crate::sets::vector;
use crate::storage::domain::Domain;
use crate::storage::index::Index;
use crate::storage::keys::Keys;
use crate::storage::relation::{Layout, Relation};
use crate::storage::sorting::Sorting;
use crate::values::Store;
use crate::{Meter, Options, Refusal, Rows, Scratch, Set, Table};
use datalog_ir::plan::Clustering;
use datalog_ir::plan::Discipline;
use std::collections::{BTreeMap, BTreeSet};

pub struct Random(pub u64);

impl Random {
    pub fn below(&mut self, bound: u64) -> u32 {
        self.0 = self.0.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        ((self.0 >> 24) % bound) as u32
    }
}

fn sorted(set: Set) -> Vec<u32> {
    let mut ids: Vec<u32> = set.ids().collect();
    ids.sort_unstable();
    ids
}

/// Domains in which sets stay lists, become tables, become bitmaps, and hold codes of all 32 bits.
const DOMAINS: [(Option<usize>, u64); 5] =
    [(Some(40), 40), (Some(700), 700), (Some(20_000), 20_000), (None, 5_000), (None, 1 << 32)];

#[test]
fn sets_and_deltas_follow_a_btree_set() {
    let options = Options::default();
    for ((universe, bound), is_portable) in DOMAINS.into_iter().flat_map(|domain| [(domain, false), (domain, true)]) {
        vector::PORTABLE.set(is_portable);
        let mut random = Random(bound);
        let meter = &mut Meter::start(&options).unwrap();
        let mut relation = Relation::new(Layout { name: "r", arity: 2, set_column: 1, dense_keys: Some(30), universe });
        relation.track();
        let mut model = vec![BTreeSet::new(); 30];
        let mut popped = vec![BTreeSet::new(); 30];
        let mut scratch = Scratch::new(universe);
        for step in 0..2000 {
            let spread = u64::from(random.below(30)) + 1;
            let slot = random.below(spread);
            let ids: Vec<u32> =
                (0..random.below(if step % 50 == 0 { 200 } else { 4 })).map(|_| random.below(bound)).collect();
            scratch.start();
            ids.iter().for_each(|&id| scratch.add(id));
            relation.union(slot, scratch.finish(), meter).unwrap();
            model[slot as usize].extend(ids);
            if step == 1000 {
                relation.sweep(sweep::Order::new((0..30).rev().collect(), Vec::new(), meter).unwrap(), None);
            }
            while let Some(slot) = (step % 7 == 4).then(|| relation.pop(&mut scratch)).flatten() {
                scratch.set().ids().for_each(|id| assert!(popped[slot as usize].insert(id), "{id} was new twice"));
            }
        }
        assert_eq!(popped, model);
        assert_eq!(relation.len(), model.iter().map(BTreeSet::len).sum::<usize>());
        for (slot, ids) in (0..).zip(&model) {
            let set = relation.set(slot);
            let other = random.below(30);
            assert_eq!(sorted(set), Vec::from_iter(ids.iter().copied()));
            assert!(ids.iter().all(|&id| set.contains(id) && set.contains(id ^ 33) == ids.contains(&(id ^ 33))));
            let common = Vec::from_iter(ids.intersection(&model[other as usize]).copied());
            assert_eq!(sorted(scratch.intersect(set, relation.set(other))), common);
            let rest = Vec::from_iter(ids.difference(&model[other as usize]).copied());
            assert_eq!(sorted(scratch.subtract(set, relation.set(other))), rest);
        }
    }
}

pub(crate) fn unlimited<T>(work: impl FnOnce(&mut Meter) -> Result<T, crate::Error>) -> T {
    work(&mut Meter::start(&Options::new()).unwrap()).unwrap()
}

#[test]
fn an_index_groups_distinct_rows() {
    let mut random = Random(1);
    for (keys, values, sort) in [(5, 4, false), (300, 50, false), (7, 2000, true), (40_000, 2, false)] {
        let mut rows: Vec<[u32; 3]> = (0..900).map(|_| [keys, values, 2].map(|bound| random.below(bound))).collect();
        if sort {
            rows.sort_by_key(|row| row[0]);
        }
        let columns = Rows::from_columns((0..3).map(|number| rows.iter().map(|row| row[number]).collect()).collect());
        let one = &Options::new();
        let several = &Options::new().threads(3).share_eagerly();
        for (dense, options) in [(Some(keys as usize), one), (Some(keys as usize), several), (None, several)] {
            let meter = &Meter::start(options).unwrap();
            let index = Index::new(&columns, &[0], dense, &[1, 2], meter).unwrap().distinct(meter).unwrap();
            for key in rows.iter().map(|row| row[0]).chain(0..20) {
                let [a, b] = index.columns(if dense.is_some() { key } else { index.find([key]) });
                let mut found: Vec<[u32; 3]> = a.iter().zip(b).map(|(&a, &b)| [key, a, b]).collect();
                found.sort_unstable();
                assert_eq!(
                    found,
                    Vec::from_iter(BTreeSet::from_iter(rows.iter().copied().filter(|row| row[0] == key)))
                );
            }
        }
    }
}

#[test]
fn a_table_keeps_its_index_through_edits() {
    let mut random = Random(2);
    let mut table = Table::new(Rows::new(3));
    let mut model = BTreeSet::new();
    for step in 0..20_000 {
        let row = [random.below(9), random.below(5), random.below(4)];
        if step < 50 || random.below(2) == 0 {
            table.insert(&row);
            model.insert(row);
        } else {
            assert_eq!(table.remove(&row), model.remove(&row));
            let lookup = unlimited(|meter| table.lookup(&[1], meter));
            let mut found = Vec::from_iter(lookup.rows(lookup.find([row[1]])).iter().map(|&[a, c]| [a, row[1], c]));
            found.sort_unstable();
            assert_eq!(found, Vec::from_iter(model.iter().copied().filter(|other| other[1] == row[1])));
            assert_eq!(table.len(), model.len());
        }
    }
}

#[test]
fn a_gathered_set_contains_its_ids_when_blocks_collide() {
    let mut random = Random(7);
    let mut scratch = Scratch::new(None);
    let blocks = Vec::from_iter((0..200).map(|_| random.below(1 << 27)));
    scratch.start();
    (0..2).for_each(|bit| blocks.iter().for_each(|block| scratch.add(block * 32 + bit)));
    let set = scratch.finish();
    assert!(set.words().len() > blocks.len(), "no block is split over two words");
    for block in blocks {
        assert_eq!([0, 1, 2].map(|bit| set.contains(block * 32 + bit)), [true, true, false]);
    }
}

#[test]
fn two_values_are_equivalent_if_they_have_had_one_root() {
    for (dense, spread) in [(Some(300), 1), (None, 1), (None, 1_000_003)] {
        let layout = Layout { name: "same", arity: 2, set_column: 1, dense_keys: dense, universe: dense };
        let mut random = Random(5);
        let mut same = Relation::new(layout);
        same.track_roots();
        let mut new = Scratch::new(dense);
        let mut labels = BTreeMap::new();
        let mut popped = BTreeSet::new();
        let mut pop = |same: &mut Relation, most: usize| {
            for _ in 0..most {
                let Some(slot) = same.pop_moved(&mut new) else { return };
                let member = if dense.is_some() { slot } else { same.key::<1>(slot)[0] };
                new.set().ids().for_each(|id| assert!(popped.insert((member, id)), "({member}, {id}) was new twice"));
            }
        };
        for _ in 0..260 {
            let [a, b] = [(); 2].map(|()| random.below(300) * spread);
            unlimited(|meter| same.equate(a, b, meter));
            let [kept, dropped] = [a, b].map(|id| *labels.entry(id).or_insert(id));
            labels.values_mut().filter(|label| **label == dropped).for_each(|label| *label = kept);
            pop(&mut same, random.below(12) as usize);
        }
        pop(&mut same, usize::MAX);
        let pairs = labels.iter().flat_map(|a| labels.iter().filter(move |b| a.1 == b.1).map(move |b| (*a.0, *b.0)));
        let met = BTreeSet::from_iter(
            popped.iter().flat_map(|a| popped.iter().filter(move |b| a.1 == b.1).map(move |b| (a.0, b.0))),
        );
        assert_eq!(met, BTreeSet::from_iter(pairs));
        assert_eq!(same.len(), met.len());
    }
}

#[test]
fn a_domain_numbers_scattered_codes_densely() {
    let mut random = Random(3);
    for bound in [100, 1500, 9000, 1 << 32] {
        let codes: Vec<u32> = (0..2000).map(|_| random.below(bound)).collect();
        let mut sources = [Rows::from_columns(vec![codes.clone(), codes.iter().rev().copied().collect()])];
        let columns = [(0, 0), (0, 1)];
        let domain = unlimited(|meter| {
            let clustering = Clustering { links: vec![(0, 0, 1)], members: vec![(0, 1)] };
            Domain::number(&mut sources, &columns, &[7], meter)?.cluster(&mut sources, &columns, &clustering, meter)
        });
        assert!(domain.size() <= 2 * BTreeSet::from_iter(&codes).len() + 2);
        assert_eq!(domain.code(domain.id(7)), 7);
        assert!(sources[0].column(0).is_sorted() || domain.size() < 1024, "linking rows follow the new numbering");
        assert!(codes.iter().all(|&code| domain.code(domain.id(code)) == code));
        let decoded = |number| sources[0].column(number).iter().map(|&id| domain.code(id));
        let given = codes.iter().copied().zip(codes.iter().rev().copied());
        assert_eq!(BTreeSet::from_iter(decoded(0).zip(decoded(1))), BTreeSet::from_iter(given));
    }
}

#[test]
fn the_few_values_that_sets_can_hold_get_the_first_ids() {
    let objects = Vec::from_iter((0..4000).step_by(20));
    let mut sources = [Vec::from_iter(0..4000), objects.clone()].map(|codes| Rows::from_columns(vec![codes]));
    let columns = [(0, 0), (1, 0)];
    let clustering = Clustering { links: Vec::new(), members: vec![(1, 0)] };
    let domain = unlimited(|meter| {
        Domain::number(&mut sources, &columns, &[], meter)?.cluster(&mut sources, &columns, &clustering, meter)
    });
    assert_eq!(sources[1].column(0), Vec::from_iter(0..200));
    assert_eq!(Vec::from_iter((0..200).map(|id| domain.code(id))), objects);
    assert!((0..4000).all(|code| domain.code(domain.id(code)) == code));
}

#[test]
fn every_discipline_picks_like_a_sorted_list() {
    for discipline in [Discipline::Batches, Discipline::Sorted, Discipline::Heap, Discipline::DelayedMerge] {
        let mut random = Random(4);
        let mut candidates = Candidates::<_, 1, true>::new(discipline, None);
        let costs = if discipline == Discipline::Batches { 1 } else { 50 };
        let offer = |_| Candidate { cost: random.below(costs), tie: random.below(1 << 32), row: [random.below(900)] };
        let mut offers: Vec<_> = (0..6000).map(offer).collect();
        unlimited(|meter| offers.iter().try_for_each(|&offer| candidates.push(offer, meter)));
        let mut expected = BTreeMap::new();
        let mut picked = BTreeMap::new();
        offers.sort();
        offers.iter().for_each(|offer| _ = expected.entry(offer.row).or_insert(offer.tie));
        while let Some(least) =
            unlimited(|meter| Ok(candidates.peek(|row| !picked.contains_key(&row), meter)?.copied()))
        {
            picked.insert(least.row, least.tie);
        }
        assert_eq!(picked, expected);
    }
}

#[test]
fn one_long_list_is_numbered_in_order() {
    let mut random = Random(5);
    let mut codes: Vec<u32> = (0..70_000).map(|_| random.below(1 << 32)).collect();
    let few = vec![codes[9], 5, codes[2]];
    let column = |codes: &[u32]| Rows::from_columns(vec![codes.to_vec()]);
    let mut sources = [Rows::from_columns(vec![few.clone(), vec![0, 1, 2]]), column(&codes)];
    let domain = unlimited(|meter| Domain::number(&mut sources, &[(0, 0), (1, 0)], &[], meter));
    let decoded = |ids: &[u32]| Vec::from_iter(ids.iter().map(|&id| domain.code(id)));
    let in_order = decoded(&Vec::from_iter(0..domain.size() as u32));
    assert_eq!(in_order, Vec::from_iter(BTreeSet::from_iter(codes.iter().chain(&few).copied())));
    assert!((0..).zip(&in_order).all(|(id, &code)| domain.id(code) == id));
    assert_eq!(decoded(sources[0].column(0)), few);
    codes.sort_unstable();
    assert_eq!(decoded(sources[1].column(0)), codes);
}

#[test]
fn an_index_on_small_codes_takes_large_ones_later() {
    let mut table = Table::new(Rows::from_columns(vec![vec![0, 3, 3], vec![7, 8, 9]]));
    let values = |table: &Table, key: u32| {
        let lookup = unlimited(|meter| table.lookup(&[0], meter));
        lookup.rows::<1>(lookup.find([key])).concat()
    };
    assert_eq!([3, 2, 4].map(|key| values(&table, key)), [vec![8, 9], vec![], vec![]]);
    [[2, 1], [4, 2], [u32::MAX, 3]].iter().for_each(|row| table.insert(row));
    assert!(table.remove(&[3, 8]) && table.remove(&[4, 2]));
    assert_eq!(
        [0, 2, 3, 4, 5, u32::MAX].map(|key| values(&table, key)),
        [vec![7], vec![1], vec![9], vec![], vec![], vec![3]]
    );
}

#[test]
fn a_hub_loses_its_repeats() {
    let values = Vec::from_iter((0..100_000).map(|number| number * 7 % 30_011));
    let rows =
        Rows::from_columns(vec![Vec::from_iter((0..100_000).map(|number| u32::from(number % 1000 == 0))), values]);
    let index = unlimited(|meter| Index::new(&rows, &[0], Some(2), &[1], meter)?.distinct(meter));
    for key in [0, 1] {
        let own = rows.column(1).iter().zip(rows.column(0)).filter(|row| *row.1 == key);
        let mut found = index.columns::<1>(key)[0].to_vec();
        found.sort_unstable();
        assert_eq!(found, Vec::from_iter(BTreeSet::from_iter(own.map(|row| *row.0))));
    }
}

#[test]
fn queries_that_are_all_stopped_build_an_index_between_them() {
    let keys = (0..200_000).map(|number| number % 50_000).collect();
    let values = (0..200_000).collect();
    let mut table = Table::new(Rows::from_columns(vec![keys, values]));
    let options = Options::new().cancel(Default::default());
    let meter = &Meter::start(&options).unwrap();
    options.cancel.as_ref().unwrap().store(true, std::sync::atomic::Ordering::Relaxed);
    let mut stops = 0;
    while table.lookup(&[0], meter).is_err() {
        stops += 1;
        table.insert(&[7, 1_000_000 + stops]);
        assert!(stops != 5 || table.remove(&[7, 7]));
    }
    let lookup = table.lookup(&[0], meter).unwrap();
    assert!(stops > 5);
    let expected = [50_007, 100_007, 150_007].into_iter().chain(1_000_001..=1_000_000 + stops);
    assert_eq!(lookup.rows::<1>(lookup.find([7])).concat(), Vec::from_iter(expected));
}

#[test]
fn a_full_dictionary_ends_a_run_and_an_input() {
    let store = Store::new(&Default::default(), [].into());
    let options = Options::new();
    let mut meter = Meter::start(&options).unwrap();
    meter.watch(&store);
    let error = (0..).try_for_each(|number| (store.pack(&[number]), meter.work(1)).1).unwrap_err();
    assert!(error.to_string().contains("more than 262144 distinct"), "{error}");
    assert_eq!(store.unpack(262_150), Some(&[262_150][..]));

    assert_eq!(
        Refusal::unless_room(&store, 0).map_err(|full| full.error("words").kind()),
        Err(crate::ErrorKind::MemoryLimit)
    );
}

#[test]
fn a_large_batch_without_costs_goes_by_its_ties() {
    let mut random = Random(6);
    let mut candidates = Candidates::<(), 1, true>::new(Discipline::Batches, None);
    let mut offers =
        Vec::from_iter((0..3000).map(|number| Candidate { cost: (), tie: random.below(1 << 32), row: [number] }));
    unlimited(|meter| offers.iter().try_for_each(|&offer| candidates.push(offer, meter)));
    offers.sort();
    let mut picked = BTreeSet::new();
    for offer in offers {
        let least = unlimited(|meter| candidates.peek(|row| !picked.contains(&row), meter));
        assert_eq!(least.map(|least| least.row), Some(offer.row));
        picked.insert(offer.row);
    }
}
