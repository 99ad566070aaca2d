//! Queries as methods.

#![deny(warnings)]

use datalog_runtime::{ErrorKind, Options, datalog};
use std::collections::HashSet;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};

datalog! {
    struct Graph;

    .decl edge(from: String, to: String)
    .decl closed(node: String)
    .input edge, closed

    path(x, y) :- edge(x, y), !closed(y).
    path(x, z) :- path(x, y), edge(y, z), !closed(z).
    level(x, x) :- edge(x, _).
    level(x, y) :- edge(a, x), level(a, b), edge(b, y).

    .query from(node) ?- path(node, to).
    .query linked(a, b) ?- path(a, b).
    .query detour(a, b) ?- path(a, via), edge(via, _next), path(_next, b).
    .query what_if(node) given edge, closed ?- path(node, to).
    .query by_magic(node) using magic ?- path(node, to).
    .query by_qsq(node) using qsq ?- path(node, to).
    .query peers(node) using counting ?- level(node, peer).
    .query shout(word) ?- loud = cat(word, "!").
    ?- path(x, x).
}

fn graph() -> Graph {
    let mut graph = Graph::default();
    graph.edge.extend([("a", "b"), ("b", "c"), ("c", "d"), ("a", "e")]);
    graph
}

#[test]
fn answers_behave_like_an_output() {
    let graph = graph();
    let answers = graph.from(String::from("b")).unwrap();
    assert_eq!(graph.detour("a", "d").unwrap().rows().map(|row| row.via).collect::<Vec<_>>(), ["b"]);
    drop(graph);
    assert_eq!(answers.sorted(), ["c", "d"]);
    assert!(answers.contains("d") && !answers.contains("a"));
}

#[test]
fn a_query_without_columns_says_yes_or_no() {
    assert!(graph().linked("a", "d").unwrap());
    assert!(!graph().linked("d", "a").unwrap());
}

#[test]
fn a_parameter_can_be_a_value_never_seen() {
    let graph = graph();
    assert!(graph.from("nowhere").unwrap().is_empty() && !graph.linked("nowhere", "nowhere").unwrap());
    assert_eq!(graph.shout("new").unwrap().sorted(), ["new!"]);
}

#[test]
fn given_rows_count_for_one_call() {
    let graph = graph();
    assert_eq!(graph.what_if("new", [("new", "a")], ["c"]).unwrap().sorted(), ["a", "b", "e"]);
    assert_eq!(graph.what_if("c", [("d", "new")], None::<&str>).unwrap().sorted(), ["d", "new"]);
    assert_eq!((graph.from("c").unwrap().sorted(), graph.edge.len()), (vec!["d"], 4));
}

#[test]
fn each_call_sees_the_edits_before_it() {
    let mut graph = graph();
    let before = graph.from("b").unwrap();
    assert!(graph.answer().unwrap().is_empty());
    graph.edge.insert(("c", "b"));
    assert_eq!(graph.answer().unwrap().sorted(), ["b", "c"]);
    graph.edge.remove(("c", "d"));
    graph.edge.extend([("b", "fresh")]);
    assert_eq!(graph.from("b").unwrap().sorted(), ["b", "c", "fresh"]);
    graph.closed.insert("c");
    assert_eq!(graph.from("b").unwrap().sorted(), ["fresh"]);
    graph.edge.clear();
    assert!(graph.from("b").unwrap().is_empty());
    assert_eq!(before.sorted(), ["c", "d"]);
}

#[test]
fn stats_name_the_method_and_count_only_what_was_needed() {
    let mut graph = graph();
    graph.edge.extend((0..1000).map(|n| (n.to_string(), (n + 1).to_string())));
    let (magic, qsq) = (graph.by_magic("b").unwrap(), graph.by_qsq("b").unwrap());
    for (stats, method) in [(magic.stats(), "magic"), (qsq.stats(), "qsq")] {
        assert_eq!(stats.method, Some(method));
        assert!((2..20).contains(&stats.tuples_derived), "{stats:?}");
    }
    let error = graph.from_with("0", &Options::new().max_tuples(100)).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::TupleLimit);
    assert_eq!(graph.from("0").unwrap().len(), 1000);
}

#[test]
fn counting_refuses_cyclic_data() {
    let mut graph = graph();
    assert_eq!(graph.peers("b").unwrap().sorted(), ["b", "e"]);
    graph.edge.insert(("c", "a"));
    assert_eq!(graph.peers("b").unwrap_err().kind(), ErrorKind::CyclicData);
}

#[test]
fn many_threads_ask_at_once() {
    let mut graph = Graph::default();
    graph.edge.extend((0..50).map(|n| (n.to_string(), (n + 1).to_string())));
    let ask = || {
        for n in 0..50 {
            assert_eq!(graph.from(n.to_string()).unwrap().len(), 50 - n);
            assert_eq!(graph.shout(n.to_string()).unwrap().to_vec(), [format!("{n}!")]);
        }
    };
    std::thread::scope(|scope| (0..8).for_each(|_| _ = scope.spawn(ask)));
}

#[test]
fn kept_relations_are_recomputed_only_when_an_input_that_they_read_changes() {
    static EVALUATIONS: AtomicUsize = AtomicUsize::new(0);
    struct Rules {
        least: u32,
    }
    impl datalog_runtime::PlainData for Rules {}
    datalog! {
        struct Shop<'a> { rules: &'a Rules, withdrawn: Vec<u8> }
        .decl offer(item: u8, price: u32)
        .decl wish(user: u8, item: u8)
        .input offer, wish
        .decl best(item: u8, price: u32) choice-domain item least price
        best(item, price) :- offer(item, price), @{
            EVALUATIONS.fetch_add(1, Ordering::Relaxed);
            price >= rules.least && !withdrawn.contains(&item)
        }.
        .query prices(user) using full ?- wish(user, _item), best(_item, price).
    }
    let mut shop = Shop::new(&Rules { least: 1 }, Vec::new());
    let ask = |shop: &Shop| (shop.prices(1).unwrap().sorted(), EVALUATIONS.swap(0, Ordering::Relaxed) > 0);
    shop.offer.extend([(1, 10), (1, 8), (2, 5)]);
    shop.wish.insert((1, 1));
    assert_eq!([ask(&shop), ask(&shop)], [(vec![8], true), (vec![8], false)]);
    shop.wish.insert((1, 2));
    assert_eq!(ask(&shop), (vec![5, 8], false));
    shop.offer.remove((1, 8));
    assert_eq!([ask(&shop), ask(&shop)], [(vec![5, 10], true), (vec![5, 10], false)]);
}

#[test]
fn a_changed_field_leaves_nothing_stale() {
    datalog! {
        struct Sale { now: u32, withdrawn: HashSet<u32> }
        .decl offer(item: u8, price: u32, until: u32)
        .input offer
        .decl best(item: u8, price: u32) choice-domain item least price
        best(item, price) :- offer(item, price, until), @{ now < until }.
        .query price(item) ?- best(item, price).
        .decl dearest(item: u8, price: u32) choice-domain item most price
        dearest(item, price) :- offer(item, price, _), !@{ self.withdrawn.contains(&price) }.
        .query top(item) ?- dearest(item, price).
    }
    let mut sale = Sale::new(0, HashSet::new());
    sale.offer.extend([(1, 5, 10), (1, 9, 20)]);
    assert_eq!(sale.price(1).unwrap().to_vec(), [5]);
    sale.now = 10;
    assert_eq!([sale.price(1).unwrap().to_vec(), sale.top(1).unwrap().to_vec()], [[9], [9]]);
    sale.withdrawn.insert(9);
    assert_eq!(sale.top(1).unwrap().to_vec(), [5]);
}

#[test]
fn a_change_behind_a_lock_leaves_nothing_stale() {
    datalog! {
        struct Door<'a> { banned: &'a Mutex<Vec<u32>> }
        .decl badge(user: u32, issued: u32)
        .input badge
        .decl valid(user: u32, issued: u32) choice-domain user most issued
        valid(user, issued) :- badge(user, issued), !@{ banned.lock().unwrap().contains(&user) }.
        .query opens(user) ?- valid(user, _).
    }
    let banned = Mutex::new(Vec::new());
    let mut door = Door::new(&banned);
    door.badge.insert((7, 1));
    assert!(door.opens(7).unwrap());
    banned.lock().unwrap().push(7);
    assert!(!door.opens(7).unwrap());
}

#[test]
fn queries_read_user_types_lattices_and_aggregates() {
    #[derive(Clone, Debug, PartialEq, Eq, Hash)]
    struct Town(u8);
    datalog! {
        struct Map<K: Clone + Eq + std::hash::Hash>;
        .syntax prolog
        .decl road(from: K, to: K, km: u32)
        .input road
        .decl dist(from: K, to: K, km: u32) lattice(min)
        dist(X, Y, D) :- road(X, Y, D).
        dist(X, Z, D + E) :- dist(X, Y, D), road(Y, Z, E).
        .query distance(Town, To) ?- dist(Town, To, Km).
        .query at(Km) ?- dist(From, To, Km).
        .query reach(Town) ?- N = count : dist(Town, _, _).
    }
    let mut map = Map::default();
    map.road.extend([(Town(1), Town(2), 1), (Town(2), Town(3), 1), (Town(1), Town(3), 5)]);
    assert_eq!(map.distance(Town(1), Town(3)).unwrap().to_vec(), [2]);
    assert_eq!((map.at(2).unwrap().to_vec(), map.at(5).unwrap().len()), (vec![(Town(1), Town(3))], 0));
    assert_eq!([1, 9].map(|town| map.reach(Town(town)).unwrap().to_vec()), [[2], [0]]);
}

#[test]
fn a_query_sees_the_choices_of_the_run_with_its_seed() {
    datalog! {
        struct Pairs;
        .output pair
        pair(x, y) :- x = range(0, 6), y = range(0, 6), choice((x), (y)), choice((y), (x)).
        .query partner(x) ?- pair(x, y).
    }
    let pairs = Pairs::default();
    for options in (0..10).map(|seed| Options::new().seed(seed)).chain([Options::new()]) {
        let asked = (0..6).map(|x| (x, pairs.partner_with(x, &options).unwrap().to_vec()[0]));
        assert_eq!(asked.collect::<Vec<_>>(), pairs.run_with(&options).unwrap().pair.sorted());
    }
}

#[test]
fn a_cross_product_of_what_is_asked_is_not_stored() {
    datalog! {
        struct Thirds;
        .decl node(x: u32)
        .input node

        pair(x, x) :- node(x).
        pair(third, x) :- node(x), pair(x, y), third = y / 3.
        .query of(third) ?- pair(third, x).
    }
    let mut thirds = Thirds::default();
    thirds.node.extend(0..300);
    let answers = thirds.of(20).unwrap();
    assert_eq!(answers.sorted(), [20, 60, 61, 62]);
    assert!(answers.stats().tuples_derived < 3000, "{:?}", answers.stats());
}

#[test]
fn a_choice_is_the_runs_though_the_rewrite_makes_its_body_a_product() {
    datalog! {
        struct Teams;
        member(1, 2). member(2, 3). member(3, 4). member(4, 5).
        belongs(who, group) :- member(who, group).
        belongs(who, outer) :- belongs(who, inner), member(inner, outer).
        .decl main_group(who: number, group: number) choice-domain who
        .output main_group
        main_group(who, group) :- belongs(who, group).
        .query group_of(who) ?- main_group(who, group).
    }
    let teams = Teams::default();
    for options in (0..8).map(|seed| Options::new().seed(seed)).chain([Options::new()]) {
        let group = teams.group_of_with(1, &options).unwrap().to_vec()[0];
        assert!(teams.run_with(&options).unwrap().main_group.contains((1, group)));
    }
}

#[test]
fn a_guard_protects_a_term_whose_value_is_asked_for() {
    datalog! {
        struct Shares;
        open(1). open(2). open(3). open(4).
        guests(1, 4). guests(9, 0).
        table(party, n) :- guests(party, n).
        table(party, 5) :- share(4, party).
        share(12 / n, party) :- open(party), table(party, n).
        .query all() using supplementary_magic ?- table(9, n), party = n + 1, share(3, party).
    }
    assert_eq!(Shares::default().all().unwrap().sorted(), [(0, 1)]);
}
