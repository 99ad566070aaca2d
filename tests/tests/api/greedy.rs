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

datalog! {
    struct Chains;
    .decl item(x: u32)
    .decl start(x: u32)
    .decl falling(x: u32, y: u32)
    .decl rising(x: u32, y: u32)
    .input item, start
    .output falling, rising

    falling(x, x), rising(x, x) :- start(x).
    falling(x, y) :- falling(_, x), item(y), choice_most((x), (y)), choice((y), (x)).
    rising(y, x) :- item(y), rising(x, _), choice((y), (x)), choice_least((x), (y)).
}

/// The odd numbers below twice this are the items.
const ITEMS: u32 = 3000;

fn chains(starts: &[u32]) -> [Vec<(u32, u32)>; 2] {
    let mut chains = Chains::default();
    chains.item.extend((0..ITEMS).map(|seed| 2 * (seed * 7919 % ITEMS) + 1));
    chains.start.extend(starts);
    let model = chains.run().unwrap();
    let mut rising: Vec<_> = model.rising.iter().map(|(y, x)| (x, y)).collect();
    rising.sort_unstable();
    [model.falling.sorted(), rising]
}

/// The rows that lead from `start` through `items`, in order.
fn links(start: u32, items: impl Iterator<Item = u32> + Clone) -> Vec<(u32, u32)> {
    let mut links: Vec<_> = [start].into_iter().chain(items.clone()).zip(items).chain([(start, start)]).collect();
    links.sort_unstable();
    links.dedup();
    links
}

#[test]
fn a_chain_takes_all_items_in_order() {
    let items = (1..2 * ITEMS).step_by(2);
    assert_eq!(chains(&[0]), [links(0, items.clone().rev()), links(0, items)]);
}

#[test]
fn a_chain_ends_where_it_meets_its_start() {
    for start in [1, 2501, 2 * ITEMS - 1] {
        let falling = links(start, (start..2 * ITEMS).step_by(2).rev());
        assert_eq!(chains(&[start]), [falling, links(start, (1..=start).step_by(2))]);
    }
}

#[test]
fn several_chains_share_the_items() {
    for rows in chains(&[0, 2, 4]) {
        let links: Vec<_> = rows.into_iter().filter(|(x, y)| x != y).collect();
        assert!(links.is_sorted_by(|one, next| one.0 < next.0), "an end has one successor");
        assert!(links.iter().map(|link| link.0).filter(|x| x % 2 == 0).eq([0, 2, 4]), "each start has one");
        let mut items: Vec<_> = links.iter().map(|link| link.1).collect();
        items.sort_unstable();
        assert!(items.into_iter().eq((1..2 * ITEMS).step_by(2)), "each item is taken once");
    }
}
