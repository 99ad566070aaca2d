//! Greedy rules on more candidates than are sorted by comparing them.

use datalog_runtime::datalog;

datalog! {
    struct Forest;
    .decl road(x: u32, y: u32, km: i64)
    .input road
    .decl joined(x: u32, y: u32) eqrel
    .output tree, joined

    joined(x, y) :- tree(x, y, _).
    tree(x, y, km) :- road(x, y, km), unless joined(x, y), choice_least((x, y), (km)).
}

datalog! {
    struct Longest;
    .decl road(x: u32, name: symbol)
    .input road
    .decl last(x: u32, name: symbol) choice-domain x most name
    .output last

    last(x, name) :- road(x, name).
}

const CITIES: u32 = 1500;

/// Distinct pairs of cities, with a number that is the same for some and far from zero for others.
fn roads() -> Vec<(u32, u32, i64)> {
    let length = |seed: u32| (i64::from(seed * 7919 % 4001) - 2000) << (seed % 3 * 20);
    (0..6 * CITIES).map(|seed| (seed % CITIES, (seed * 31 + seed / CITIES + 1) % CITIES, length(seed))).collect()
}

#[test]
fn kruskal_gives_a_forest_of_the_least_length() {
    let mut roads = roads();
    roads.retain(|(x, y, _)| x != y);
    let mut forest = Forest::default();
    forest.road.extend(&roads);
    let model = forest.run().unwrap();

    roads.sort_by_key(|road| road.2);
    let mut classes: Vec<u32> = (0..CITIES).collect();
    roads.retain(|&(x, y, _)| {
        let [kept, merged] = [x, y].map(|city| classes[city as usize]);
        classes.iter_mut().filter(|class| **class == merged).for_each(|class| *class = kept);
        kept != merged
    });
    assert_eq!(model.tree.len(), roads.len());
    assert_eq!(model.tree.iter().map(|road| road.2).sum::<i64>(), roads.iter().map(|road| road.2).sum::<i64>());
    let pairs: usize = classes.iter().map(|own| classes.iter().filter(|other| *other == own).count()).sum();
    assert_eq!(model.joined.len(), pairs);
}

#[test]
fn texts_that_start_alike_are_ordered_by_their_ends() {
    let named: Vec<_> = roads().into_iter().map(|(x, _, km)| (x, format!("road {km}"))).collect();
    let mut longest = Longest::default();
    longest.road.extend(&named);
    let last = longest.run().unwrap().last;
    assert_eq!(last.len(), CITIES as usize);
    assert!(named.iter().all(|(x, name)| last.get(*x).all(|(_, chosen)| chosen >= name.as_str())));
}
