//! Queries and explanations derive only what bears on them, whatever features lie on the way.

use datalog_runtime::dynamic::{Output, Program, Value};
use datalog_runtime::why::Explanation;
use datalog_runtime::{ErrorKind, Options, datalog};

const CITIES: i64 = 20_000;

/// Far fewer than there are cities.
const HANDFUL: u64 = 200;

/// The rules, with a road of 2 km from each city to the next, and a binary tree of `parent`s.
fn on_a_chain(rules: &str) -> Program {
    let source = format!(
        ".decl road(from: number, to: number, km: number) .input road .decl parent(child: number, folder: number) .input parent {rules}"
    );
    let mut program = Program::new(&source).unwrap();
    program.input("road").unwrap().extend((0..CITIES).map(|city| (city, city + 1, 2))).unwrap();
    program.input("parent").unwrap().extend((2..CITIES).map(|child| (child, child / 2))).unwrap();
    program
}

fn handful() -> Options {
    Options::new().max_tuples(HANDFUL)
}

fn numbers(answers: &Output) -> Vec<i64> {
    let number = |value: &Value| value.to_string().parse().unwrap();
    answers.sorted().iter().flatten().map(number).collect()
}

/// The rules have a query `ask` with two parameters.
macro_rules! from_a_handful {
    ($($name:ident: $rules:literal, $arguments:expr => $answers:expr;)*) => {$(
        #[test]
        fn $name() {
            let answers = on_a_chain($rules).query_with("ask", $arguments, &handful()).unwrap();
            assert_eq!(numbers(&answers), $answers);
        }
    )*};
}

from_a_handful! {
    a_search_from_any_origin_stops_at_its_target: "
        .decl best(origin: number, city: number, km: number) choice-domain (origin, city) least km
        best(s, s, 0) :- road(s, _, _).
        best(s, y, d + km) :- best(s, x, d), road(x, y, km).
        .query ask(s, t) ?- best(s, t, km).", (7, 10) => [6];
    a_search_from_one_origin_stops_at_its_target: "
        .decl best(city: number, km: number) choice-domain city least km
        best(0, 0).
        best(y, d + km) :- best(x, d), road(x, y, km).
        .query ask(a, b) ?- best(a, near), best(b, far).", (3, 5) => [6, 10];
    a_greedy_goal_stops_at_its_target: "
        dist(0, 0).
        dist(y, d) :- dist(x, base), road(x, y, km), y != 0, d = base + km, choice_least((y), (d)).
        .query ask(a, b) ?- dist(a, near), dist(b, far).", (3, 5) => [6, 10];
    a_route_is_followed_back_through_the_choices_made: "
        .decl best(origin: number, city: number, previous: number, km: number) choice-domain (origin, city) least km
        best(s, s, s, 0) :- road(s, _, _).
        best(s, y, x, d + km) :- best(s, x, _, d), road(x, y, km).
        on_route(s, t, t) :- best(s, t, _, _).
        on_route(s, t, x) :- on_route(s, t, y), best(s, y, x, _).
        .query ask(s, t) ?- on_route(s, t, city).", (7, 10) => [7, 8, 9, 10];
    a_lattice_has_only_the_key_that_is_asked: "
        .decl best(origin: number, city: number, km: number) lattice(min)
        best(s, s, 0) :- road(s, _, _).
        best(s, y, d + km) :- best(s, x, d), road(x, y, km).
        .query ask(s, t) ?- best(s, t, km).", (CITIES - 9, CITIES - 6) => [6];
    a_subsumption_has_only_the_shared_value_that_is_asked: "
        .decl best(origin: number, city: number, km: number)
        best(s, s, 0) :- road(s, _, _).
        best(s, y, d + km) :- best(s, x, d), road(x, y, km).
        best(s, y, worse) <= best(s, y, better) :- better < worse.
        .query ask(s, t) ?- best(s, t, km).", (CITIES - 9, CITIES - 6) => [6];
    an_aggregate_has_only_the_group_that_is_asked: "
        ahead(x, y) :- road(x, y, _).
        ahead(x, z) :- ahead(x, y), road(y, z, _).
        left(x, n) :- road(x, _, _), n = count : { ahead(x, _) }.
        .query ask(a, b) ?- left(a, m), left(b, n).", (CITIES - 9, CITIES - 6) => [9, 6];
    a_negation_in_a_recursion_is_a_subquery: "
        closed(x) :- road(x, _, _), x % 8 = 0.
        diverted(x) :- closed(x).
        diverted(y) :- closed(x), road(x, y, _).
        reaches(x, x) :- road(x, _, _).
        reaches(s, y) :- reaches(s, x), road(x, y, _), !diverted(y).
        .query ask(s, t) ?- reaches(s, city), city >= t.", (3, 6) => [6, 7];
    a_closure_between_two_joins_is_searched_upwards: "
        inside(x, y) :- parent(x, y).
        inside(x, z) :- inside(x, y), parent(y, z).
        .query ask(a, b) ?- road(a, x, _), road(b, y, _), inside(x, y).", (999, 0) => [1000, 1];
    a_depth_is_counted_upwards: "
        depth(x, x, 0) :- road(x, _, _).
        depth(top, x, n + 1) :- parent(x, y), depth(top, y, n).
        .query ask(top, x) ?- depth(top, x, n).", (1, 1024) => [10];
    a_bound_range_is_a_test: "
        .query ask(a, b) ?- a = range(0, 1000000000000, 3), b = range(0, 1000000000000), n = a + b.", (9, 5) => [14];
}

#[test]
fn a_key_that_a_head_computes_is_followed_backwards() {
    let recursions = [
        "total(x + 1, t + km) :- total(x, t), road(x, _, km).",
        "total(1 + x, s) :- road(x, _, km), s = sum t + km : { total(x, t) }. .decl total(x: number, t: number) acyclic x",
        "total(x - back, t + km) :- total(x, t), road(x, _, km), back = -1.",
    ];
    for recursion in recursions {
        let program = on_a_chain(&format!("total(0, 0). {recursion} .query ask(x) ?- total(x, t)."));
        // The first call also builds the indexes.
        let [_, answers] = [0, 20].map(|city| program.query("ask", city).unwrap());
        assert_eq!(numbers(&answers), [40]);
        assert!(answers.stats().work < CITIES as u64 / 10, "{recursion} took {}", answers.stats().work);
        assert!(program.query("ask", i64::MIN).unwrap().is_empty());
    }
}

#[test]
fn a_proof_of_kruskals_choice_lists_no_pairs() {
    let program = on_a_chain(
        ".decl joined(a: number, b: number) eqrel
        .output tree, joined
        tree(a, b) :- road(a, b, km), unless joined(a, b), choice_least((a, b), (km)).
        joined(a, b) :- tree(a, b).",
    );
    let linear = Options::new().max_memory(20 << 20);
    assert!(program.why_with("tree", (3, 4), &linear).unwrap().holds());
    assert!(!program.why_with("tree", (3, 5), &linear).unwrap().holds());
    let linear = Options::new().max_memory(100 << 20);
    assert!(program.why_with("joined", (3, 500), &linear).unwrap().holds());
    assert!(!program.why_with("joined", (3, -1), &linear).unwrap().holds());
}

#[test]
fn a_class_is_not_kept_as_pairs() {
    let mut program = on_a_chain(
        ".decl linked(a: number, b: number) eqrel
        linked(x, y) :- road(x, y, _).
        .query pair(a, b) ?- linked(a, b).
        .query class(a) ?- linked(a, b).",
    );
    let linear = Options::new().max_memory(20 << 20);
    assert_eq!(program.query_with("pair", (CITIES, 0), &linear).unwrap().len(), 1);
    assert!(program.input("road").unwrap().remove((4, 5, 2)).unwrap());
    assert!(program.query_with("pair", (CITIES, 0), &linear).unwrap().is_empty());
    assert_eq!(numbers(&program.query_with("class", 2, &handful()).unwrap()), [0, 1, 2, 3, 4]);
}

#[test]
fn why_and_why_not_derive_what_a_query_would() {
    let program = on_a_chain(
        ".output reaches, best
        closed(x) :- road(x, _, _), x % 8 = 0.
        reaches(x, x) :- road(x, _, _).
        reaches(s, y) :- reaches(s, x), road(x, y, _), !closed(y).
        .decl best(origin: number, city: number, km: number) choice-domain (origin, city) least km
        best(s, s, 0) :- road(s, _, _).
        best(s, y, d + km) :- best(s, x, d), road(x, y, km).",
    );
    assert!(program.why_with("reaches", (3, 6), &handful()).unwrap().holds());
    assert!(program.why_with("best", (3, 6, 6), &handful()).unwrap().holds());
    let blocked = program.why_with("reaches", (3, 8), &handful()).unwrap().to_string();
    assert!(blocked.contains("the negated closed(8) holds"), "{blocked}");
    let one_origin = Options::new().max_tuples(10 * CITIES as u64);
    let beaten = program.why_with("best", (3, 6, 7), &one_origin).unwrap().to_string();
    assert!(beaten.starts_with("best(3, 6, 7) does not hold"), "{beaten}");
}

datalog! {
    struct Chain;
    .pragma "why"

    .decl next(from: u32, to: u32)
    .input next
    .output reached

    reached(0).
    reached(y) :- reached(x), next(x, y).
}

/// In quadratic time, this would not end.
#[test]
fn a_proof_of_a_hundred_thousand_steps_needs_no_deep_stack() {
    const DEPTH: u32 = 100_000;
    let mut chain = Chain::default();
    chain.next.extend((0..DEPTH).map(|node| (node, node + 1)));
    let prove = move || match chain.why_reached(DEPTH).unwrap() {
        Explanation::Holds(proof) => proof.steps.len(),
        Explanation::Absent(_) => 0,
    };
    let steps = std::thread::Builder::new().stack_size(512 << 10).spawn(prove).unwrap().join().unwrap();
    assert_eq!(steps, 2 * DEPTH as usize + 1);
}

/// If it went over all matches of the body, this would not end.
#[test]
fn a_proof_needs_only_one_match_of_a_body() {
    let program = on_a_chain(
        ".output busy  busy(x) :- road(x, _, _), road(a, _, k), road(b, _, k), road(c, _, k), a != x, b != x, c != x.",
    );
    assert!(program.why("busy", 7).unwrap().holds());
}

const FROM_THE_DEPOT: &str = "
    .decl best(city: number, km: number) choice-domain city least km
    best(0, 0).
    best(y, d + km) :- best(x, d), road(x, y, km).
    .query ask(city) ?- best(city, km).";

#[test]
fn a_search_that_many_calls_repeat_is_kept_until_an_edit() {
    let mut program = on_a_chain(FROM_THE_DEPOT);
    let tuples = |program: &Program, km: i64| {
        let answers = program.query("ask", CITIES / 2).unwrap();
        assert_eq!(numbers(&answers), [km]);
        answers.stats().tuples_derived
    };
    let calls = Vec::from_iter((0..12).map(|_| tuples(&program, CITIES)));
    assert!(calls[0] > CITIES as u64 / 2 && calls[11] < HANDFUL, "{calls:?}");

    program.input("road").unwrap().insert((0, 2, 1)).unwrap();
    assert!(tuples(&program, CITIES - 3) > HANDFUL);
    assert_eq!(numbers(&program.query_with("ask", 3, &handful()).unwrap()), [3]);
}

#[test]
fn a_search_is_not_kept_if_its_whole_is_endless_or_fails() {
    for rest in ["best(x + 1, d + 2) :- best(x, d).", "best(-1, d / (x - 9000)) :- best(x, d), x = 9000."] {
        let program = on_a_chain(&format!("{FROM_THE_DEPOT} {rest}"));
        for _ in 0..20 {
            assert_eq!(numbers(&program.query("ask", 8000).unwrap()), [16_000]);
        }
    }
}

#[test]
fn a_proof_tells_a_choice_domain_over_a_product_from_a_rule_with_goals() {
    let source = ".decl seat(guest: number, table: number, chair: number) choice-domain (guest, table), chair
        .output host
        guest(1, 7). chair(2).
        seat(guest, table, chair) :- guest(guest, table), chair(chair).
        host(guest) :- seat(guest, _, _), choice((), (guest)).";
    let explanation = Program::new(source).unwrap().why("host", 1).unwrap().to_string();
    assert!(explanation.contains("seat(1, 7, 2)"), "{explanation}");
}

#[test]
fn an_empty_range_is_blamed_and_not_the_choice() {
    let program = Program::new(".output p a(1). p(x) :- a(x), _y = range(x, x), choice((), (x)).").unwrap();
    let explanation = program.why("p", 1).unwrap().to_string();
    assert!(explanation.contains("range(1, 1) fails"), "{explanation}");
}

#[test]
fn a_role_as_an_argument_does_not_scan_its_grants() {
    let bodies = [
        "in_group(u, g), grant(g, r, o)",
        "grant(g, r, o), in_group(u, g)",
        "grant(g, s, o), implies(s, r), in_group(u, g)",
    ];
    for body in bodies {
        let mut program = on_a_chain(&format!(
            ".decl grant(group: number, role: number, object: number) .input grant
             .decl implies(held: number, implied: number)
             implies(0, 0). implies(1, 1). implies(2, 1).
             in_group(u, u) :- parent(u, _).
             in_group(u, g) :- above(u, g).
             above(u, g) :- parent(u, g).
             above(u, h) :- above(u, g), parent(g, h).
             .query ask(u, r) ?- has(u, r, o).
             has(u, r, o) :- {body}."
        ));
        program.input("grant").unwrap().extend((0..CITIES).map(|group| (group, group % 2, -group))).unwrap();
        // The first call builds the indexes.
        program.query("ask", (9, 1)).unwrap();
        let answers = program.query("ask", (13, 1)).unwrap();
        assert_eq!(numbers(&answers), [-13, -3, -1]);
        assert!(answers.stats().work < HANDFUL, "{} steps for {body}", answers.stats().work);
    }
}

/// The last rule adds nothing, but asks for each pair of cities that have roads of the same length.
const SPREADING: &str = "
    open(0, 1).
    open(x, y) :- road(x, y, _), open(_, x), y < 50.
    open(x, y) :- road(x, _, km), road(y, _, km), open(y, _), open(x, y).
    .query ask(x) ?- open(x, y).";

#[test]
fn a_query_that_spreads_fails_a_limit_only_if_the_whole_does_too() {
    let program = on_a_chain(SPREADING);
    assert_eq!(numbers(&program.query_with("ask", (7,), &handful()).unwrap()), [8]);
    let error = on_a_chain(SPREADING).query_with("ask", (7,), &Options::new().max_tuples(9)).map(drop).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::TupleLimit);
}

#[test]
fn the_whole_may_win_with_values_of_its_own() {
    let program = on_a_chain(
        r#"open("start", 1).
           open(to_string(x), y) :- road(x, y, _), open(_, x), y < 50.
           open(name, y) :- road(x, _, km), road(y, _, km), open(_, x), open(name, y).
           .query ask(y, known) ?- open(name, y), open(known, _)."#,
    );
    let answers = program.query("ask", (8, "30")).unwrap();
    assert_eq!((numbers(&answers), answers.stats().method), (vec![7], Some("full")));
}

#[test]
fn a_whole_that_loses_leaves_the_query_its_memory() {
    let program = on_a_chain(
        r#"name(x, to_string(y)) :- road(x, y, _), x < 1500.
           name(x, text) :- road(x, y, _), x < 1500, name(y, text).
           name(-1, to_string(i)) :- i = range(10000, 9000000).
           .query ask(x) ?- n = count : { name(x, _) }, road(x, _, _)."#,
    );
    let answers = program.query_with("ask", (0,), &Options::new().max_memory(4 << 20)).unwrap();
    assert_eq!(numbers(&answers), [1500]);
}

#[test]
fn threads_give_up_the_whole_as_one_would() {
    let program = on_a_chain(
        "path(x, y) :- road(x, y, _).
         path(x, z) :- road(x, y, _), path(y, z), parent(z, _).
         path(x, z) :- parent(x, y), y < 0, path(y, z).
         .query ask(x) ?- n = count : { path(x, _) }, road(x, _, _).",
    );
    let [one, two] = [1, 2].map(|threads| {
        let answers = program.clone().query_with("ask", (CITIES - 1500,), &Options::new().threads(threads)).unwrap();
        assert_eq!(numbers(&answers), [1499]);
        answers.stats().work
    });
    assert!(two < 3 * one, "{two} steps against {one}");
}

#[test]
fn a_query_that_spreads_over_the_model_gives_way_to_the_whole() {
    let program = on_a_chain(SPREADING);
    let answers = program.query("ask", (7,)).unwrap();
    assert_eq!((numbers(&answers), answers.stats().method), (vec![8], Some("full")));
    assert!(answers.stats().work < 100 * CITIES as u64, "{} steps", answers.stats().work);
    let later = program.query("ask", (8,)).unwrap();
    assert_eq!(numbers(&later), [9]);
    assert!(later.stats().work < HANDFUL, "the whole was not kept: {} steps", later.stats().work);
}

#[test]
fn a_middle_column_still_narrows_a_derived_atom_that_starts_from_it() {
    let program = Program::new(
        "stock(7, store, 10 - 5 * store) :- store = range(1, 3).
         rate(day, store, 100 / left) :- stock(day, store, left).
         .query ask(day) ?- sold(store, day, item), rate(day, store, rate).
         .decl sold(store: number, day: number, item: number) .input sold",
    );
    let mut program = program.unwrap();
    program.input("sold").unwrap().insert((1, 7, 3)).unwrap();
    // The other store has no stock, and so no rate.
    assert_eq!(program.query("ask", (7,)).unwrap().len(), 1);
}

#[test]
fn a_role_waits_for_a_recursion_that_starts_from_the_user() {
    let mut program = on_a_chain(
        ".decl implies(held: number, implied: number) .input implies
         has(object, role, user) :- road(user, object, role).
         has(object, role, user) :- implies(held, role), grant(object, held, source), has(source, held, user).
         .decl grant(object: number, role: number, source: number) .input grant
         .query ask(role, user) ?- has(object, role, user).",
    );
    program.input("implies").unwrap().insert((2, 2)).unwrap();
    program.input("grant").unwrap().extend((1..CITIES).map(|source| (-source, 2, source))).unwrap();
    assert_eq!(numbers(&program.query_with("ask", (2, 7), &handful()).unwrap()), [-8, 8]);
}

#[test]
fn a_range_of_an_input_is_looked_up_while_that_does_not_change() {
    let mut program = on_a_chain(".query ask(at) ?- road(from, to, _), from <= at, at < to.");
    let work_of_calls = |program: &Program, expected: &[i64]| {
        Vec::from_iter((0..9).map(|_| {
            let answers = program.query("ask", (77,)).unwrap();
            assert_eq!(numbers(&answers), expected);
            answers.stats().work
        }))
    };
    let work = work_of_calls(&program, &[77, 78]);
    assert!(work[0] >= CITIES as u64 && work[8] < HANDFUL, "{work:?}");

    program.input("road").unwrap().insert((70, 80, 1)).unwrap();
    assert!(work_of_calls(&program, &[70, 80, 77, 78])[8] < HANDFUL);
    program.input("road").unwrap().remove((77, 78, 2)).unwrap();
    assert!(work_of_calls(&program, &[70, 80])[8] < HANDFUL);
}

#[test]
fn a_question_joins_two_inputs_by_a_range() {
    let mut program = on_a_chain(
        ".query near() ?- road(a, _, _), parent(b, _), b > a, b - a < 2.
         .query rank(folder) ?- parent(at, folder), n = count : { road(from, _, _), from < at }.",
    );
    // The first of these is there already.
    program.input("road").unwrap().extend([(5, 6, 2), (5, 9, 2)]).unwrap();
    let answers = program.query("near", ()).unwrap();
    assert_eq!(answers.len(), CITIES as usize - 2);
    assert!(answers.stats().work < 100 * CITIES as u64, "{} steps", answers.stats().work);
    let ranks = program.query_with("rank", (7000,), &Options::new().max_memory(100_000)).unwrap();
    assert_eq!(numbers(&ranks), [14_000, 14_001, 14_001, 14_002]);
    assert!(ranks.stats().work < HANDFUL, "{} steps", ranks.stats().work);
}

#[test]
fn a_field_of_a_record_is_looked_up_through_edits() {
    let mut program = on_a_chain(
        ".type Place = [city: number, floor: number]
         .type Site = Office {place: Place} | Remote {city: number}
         .decl works(person: number, site: Site) .input works
         .query ask(from) ?- road(from, _to, _), works(person, $Office([_to, _])).",
    );
    let office = |person: i64, city: i64| (person, format!("$Office([{city}, 1])"));
    program.input("works").unwrap().extend((0..CITIES).map(|city| office(-city, city))).unwrap();
    program.input("works").unwrap().insert((1, "$Remote(8)")).unwrap();
    let ask = |program: &Program| {
        let answers = program.query("ask", (7,)).unwrap();
        assert!(answers.stats().work < HANDFUL, "{} steps", answers.stats().work);
        numbers(&answers)
    };
    assert_eq!(ask(&program), [-8]);
    program.input("works").unwrap().extend([office(2, 8), office(3, 8)]).unwrap();
    program.input("works").unwrap().remove(office(-8, 8)).unwrap();
    program.input("works").unwrap().remove(office(3, 8)).unwrap();
    assert_eq!(ask(&program), [2]);

    // That compacts the table, and drops the records of its rows.
    (9..CITIES).for_each(|city| _ = program.input("works").unwrap().remove(office(-city, city)).unwrap());
    program.input("works").unwrap().insert(office(4, 8)).unwrap();
    assert_eq!(ask(&program), [2, 4]);
}

#[test]
fn a_query_for_one_type_does_not_pair_all_terms_of_it() {
    let program = on_a_chain(
        ".type Term = Leaf {n: number} | Pair {left: Term, right: Term}
         term($Leaf(n)), term($Pair($Leaf(n), $Leaf(0))) :- road(n, _, _).
         has($Leaf(n), 1) :- term($Leaf(n)).
         has($Pair(a, b), t) :- term($Pair(a, b)), has(a, t), has(b, t).
         .query ask(t) ?- has(e, t).",
    );
    let answers = program.query("ask", (1,)).unwrap();
    assert_eq!(answers.len(), 2 * CITIES as usize);
    assert!(answers.stats().work < 200 * CITIES as u64, "{} steps", answers.stats().work);
}

#[test]
fn a_proof_reads_ranges_and_fields() {
    let mut program = on_a_chain(
        ".type Release = [package: number, version: number]
         .decl release(release: Release) .input release
         .output near, next, newest
         near(at, n) :- parent(at, _), at < 9, n = count : { road(from, _, _), from - at < 3, -from < at }.
         next(at) :- parent(at, _), at < 9, road(from, _, _), abs(from - 2 * at) < 1.
         newest(at, version) :- parent(at, _), version = max v : { release([at, v]) }.",
    );
    program.input("road").unwrap().extend((1..40).map(|city| (-city, 0, 1))).unwrap();
    program.input("release").unwrap().extend((0..CITIES).map(|nth| format!("[{}, {}]", nth / 2, nth % 2))).unwrap();
    let proof = program.why("near", (5, 12)).unwrap().to_string();
    assert!(proof.contains("12 = count"), "{proof}");
    assert!(matches!(program.why("next", 5).unwrap(), Explanation::Holds(_)));
    assert!(matches!(program.why_with("newest", (7, 1), &handful()).unwrap(), Explanation::Holds(_)));
}

#[test]
fn a_node_of_two_columns_is_searched_upwards_too() {
    let mut program = on_a_chain(
        ".decl needs(package: number, version: number, other: number, its_version: number) .input needs
         reaches(p, v, q, w) :- needs(p, v, q, w).
         reaches(p, v, r, x) :- reaches(p, v, q, w), needs(q, w, r, x).
         .query ask(p, v, q, w) ?- reaches(p, v, q, w).",
    );
    program.input("needs").unwrap().extend((2..CITIES).map(|package| (package, 1, package / 2, 1))).unwrap();
    assert_eq!(program.query_with("ask", (CITIES - 1, 1, 1, 1), &handful()).unwrap().len(), 1);
    assert_eq!(program.query_with("ask", (CITIES - 1, 2, 1, 1), &handful()).unwrap().len(), 0);
}
