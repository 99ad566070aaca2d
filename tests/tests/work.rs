//! Programs whose obvious loops take the square of their size do work that only follows it.

use datalog_runtime::dynamic::Program;
use datalog_runtime::{Options, datalog};

const SIZES: [usize; 2] = [1500, 6000];

/// Four times the data may take this many times the work. The square would be 16.
const GROWTH: u64 = 7;

/// `rules` have `N` for the size, and the output `result`, of which `rows` gives the size.
#[track_caller]
fn assert_linear(rules: &str, rows: fn(usize) -> usize) {
    let [small, large] = SIZES.map(|size| {
        let program = Program::new(&format!(".output result\n{}", rules.replace('N', &size.to_string()))).unwrap();
        let model = program.run().unwrap();
        assert_eq!(model.output("result").unwrap().len(), rows(size), "at size {size}");
        model.stats().work
    });
    assert!(large <= GROWTH * small, "the work grew from {small} to {large}");
}

#[test]
fn small_recursions_do_not_each_pay_for_a_large_graph() {
    let [small, large] = [25, 100].map(|sources| {
        let mut rules = String::from(".decl flow(from: number, to: number) .input flow .output alert");
        for nth in 0..sources {
            rules += &format!(
                " taint{nth}(v, v) :- flow(v, {}).
                  taint{nth}(s, w) :- taint{nth}(s, v), flow(v, w).
                  alert(s, v) :- taint{nth}(s, v).",
                2 * nth + 1
            );
        }
        let mut program = Program::new(&rules).unwrap();
        program.input("flow").unwrap().extend((0..200 * sources as i64).map(|nth| (2 * nth, 2 * nth + 1))).unwrap();
        let model = program.run().unwrap();
        assert_eq!(model.output("alert").unwrap().len(), 2 * sources);
        model.stats().work
    });
    assert!(large <= GROWTH * small, "the work grew from {small} to {large}");
}

#[test]
fn a_recursion_of_many_small_relations_fits_in_the_memory_of_its_rows() {
    let mut rules = String::from(
        ".decl next(from: number, to: number) .input next .decl seed(at: number) .input seed .output r100
         r0(x, x) :- seed(x).
         r0(x, y) :- r100(x, y), next(y, x).",
    );
    (0..100).for_each(|nth| rules += &format!(" r{}(x, z) :- r{nth}(x, y), next(y, z).", nth + 1));
    let mut program = Program::new(&rules).unwrap();
    program.input("next").unwrap().extend((0..100_000_i64).map(|at| (at, at + 1))).unwrap();
    program.input("seed").unwrap().extend((0..300_i64).map(|nth| 300 * nth)).unwrap();
    let run = |megabytes: usize| program.run_with(&Options::new().max_memory(megabytes << 20));
    // An array of keys for each relation would take 160 MB.
    assert_eq!(run(12).unwrap().output("r100").unwrap().len(), 300);
    assert!(run(2).is_err(), "the small relations are not counted");
}

#[test]
fn a_label_does_not_make_a_closure_dearer() {
    let work = |rules: &str| {
        let source = format!("arc(i, (i + 1) % 200) :- i = range(0, 200). .output path {rules}");
        let model = Program::new(&source).unwrap().run().unwrap();
        assert_eq!(model.output("path").unwrap().len(), 200 * 200);
        model.stats().work
    };
    for step in ["path(x, y, k), path(y, z, k)", "path(x, y, k), arc(y, z)"] {
        let labelled = format!("path(x, y, 0) :- arc(x, y). path(x, z, k) :- {step}.");
        let plain = labelled.replace(", 0) :-", ") :-").replace(", k)", ")");
        assert!(work(&labelled) <= 2 * work(&plain), "{} steps against {}", work(&labelled), work(&plain));
    }
}

macro_rules! linear {
    ($($name:ident: $rules:literal => $rows:expr;)*) => {$(
        #[test]
        fn $name() {
            assert_linear($rules, $rows);
        }
    )*};
}

linear! {
    a_prefix_is_a_range: r#"
        folder(cat("/d", to_string(i), "/")) :- i = range(0, N).
        end(""). end("/"). end("/é"). end("0").
        file(cat("/d", to_string(i), end)) :- i = range(0, N), end(end).
        result(p, f) :- file(f), folder(p), starts_with(f, p)."# => |n| 2 * n;
    files_are_counted_by_their_prefix: r#"
        folder(cat("/d", to_string(i))) :- i = range(0, N).
        file(cat(p, "/", to_string(i))) :- folder(p), i = range(0, 3).
        result(p) :- folder(p), 2 = count : { file(f), starts_with(f, cat(p, "/")), !ends_with(f, "0") }."# => |n| n;
    a_choice_domain_over_a_product_forms_no_pairs: "
        .decl result(job: number, slot: number) choice-domain job, slot
        job(i), free(-i) :- i = range(0, N).
        result(job, slot) :- job(job), free(slot)." => |n| n;
    a_choice_domain_ranks_by_one_sort: "
        .decl result(rank: number, name: number, points: number) choice-domain rank, name most points
        score(i, i % 77) :- i = range(0, N).
        free(1).
        free(rank + 1) :- result(rank, _, _).
        result(rank, name, points) :- free(rank), score(name, points)." => |n| n;
    a_choice_domain_makes_a_sequence_in_one_pass: "
        .decl result(x: number, y: number) choice-domain x, y
        item(i) :- i = range(0, N).
        last(-1).
        last(y) :- result(_, y).
        result(x, y) :- last(x), item(y)." => |n| n;
    a_band_is_a_range: "
        at(3 * i) :- i = range(0, N).
        result(a, b) :- at(a), at(b), b > a, b <= a + 3." => |n| n - 1;
    a_band_within_one_key_is_a_range: "
        event(1, i) :- i = range(0, N).
        result(a, b) :- event(k, a), event(k, b), a + 2 > b, b > a." => |n| n - 1;
    a_band_starts_at_the_side_that_closes_it: "
        p(3 * i), q(3 * i) :- i = range(0, N).
        result(a, b) :- p(a), q(b), b < a, a <= b + 3." => |n| n - 1;
    a_difference_has_a_range: "
        at(3 * i) :- i = range(0, N).
        result(a, b) :- at(a), at(b), b > a, b - a <= 3." => |n| n - 1;
    an_unsigned_difference_has_a_range_within_its_guard: "
        .decl at(time: unsigned)
        at(60 * i) :- i = range(0, N).
        result(a, b) :- at(a), at(b), (b - a) / 60 < 2, a < b." => |n| n - 1;
    a_distance_has_a_range: "
        at(i, to_float(i) / 4.0) :- i = range(0, N).
        at(-1, 0.0 / 0.0).
        result(a, b) :- at(a, x), at(b, y), a < b, abs(x - y) < 0.3." => |n| n - 1;
    an_exact_distance_has_a_range: "
        at(i) :- i = range(0, N).
        result(a, b) :- at(a), at(b), abs(a - b) = 1." => |n| 2 * (n - 1);
    a_recursion_finds_what_is_near: "
        at(3 * i) :- i = range(0, N).
        result(0).
        result(b) :- result(a), at(b), abs(b - a) <= 3." => |n| n;
    a_count_finds_what_is_near: "
        at(i) :- i = range(0, N).
        result(a) :- at(a), count : { at(b), b <= a, a - b < 3 } = 3." => |n| n - 2;
    days_apart_have_a_range: r#"
        on(to_date(i)) :- i = range(0, N).
        result(a, b) :- on(a), on(b), days = to_days(b) - to_days(a), days > 0, days < 2."# => |n| n - 1;
    two_limits_on_one_side_make_no_band: "
        at(i, i) :- i = range(0, N).
        result(x, v) :- at(x, y), at(u, v), u > x - 9, u - x > 0, v > y, v < y + 2.
        result(x, v) :- at(x, y), at(u, v), abs(u - x) < N, v > y, v < y + 2." => |n| n - 1;
    a_range_needs_no_name_for_other_columns: "
        at(i % 7, 3 * i) :- i = range(0, N).
        result(a, b) :- at(_, a), at(_, b), abs(a - b) < 2." => |n| n;
    a_limit_may_be_on_the_other_side_of_a_sum: "
        event(i, 1, i) :- i = range(0, N).
        result(k, a) :- event(_, k, a), event(_, k, b), b < a, a <= b + 2.
        result(k, a) :- event(_, k, a), event(_, k, b), b < a, b >= a - 2." => |n| n - 1;
    a_term_that_is_written_twice_is_one_column: r#"
        on(1, to_date(i)) :- i = range(0, N).
        result(a, b) :- on(k, a), on(k, b), to_days(a) < to_days(b), to_days(b) - to_days(a) < 2."# => |n| n - 1;
    a_count_compares_days_with_its_group: r#"
        on(to_date(i)) :- i = range(0, N).
        result(a) :- on(a), count : { on(b), abs(to_days(b) - to_days(a)) < 2 } = 3."# => |n| n - 2;
    the_last_step_of_a_funnel_comes_after_the_first: "
        view(3 * i), cart(3 * i + 1), buy(3 * i + 2) :- i = range(0, N).
        result(a, b, c) :- view(a), buy(c), cart(b), a < b, b < c, c - a < 3." => |n| n;
    rectangles_are_found_along_one_axis: "
        at(i, 2 * i, (i * 37) % N, 2 * i + 1, (i * 37) % N + 1) :- i = range(0, N).
        result(a, b) :- at(a, x1, y1, x2, y2), at(b, u1, v1, u2, v2), x1 <= u2, y1 <= v2, u1 <= x2, v1 <= y2." => |n| n;
    a_count_that_is_tested_for_zero_stops_at_one: "
        offer(i, i) :- i = range(0, N).
        result(a) :- offer(a, b), count : { offer(c, d), c > a, d > b } = 0.
        result(-a) :- offer(a, b), n = count : { offer(c, d), c < a, d < b }, n > 0." => |n| n;
    a_term_finds_its_children: "
        .type Term = Leaf {n: number} | Pair {left: Term, right: Term}
        term($Leaf(i)), term($Pair($Leaf(i), $Leaf(0))) :- i = range(0, N).
        result($Leaf(i), 1) :- term($Leaf(i)).
        result($Pair(a, b), t) :- term($Pair(a, b)), result(a, t), result(b, t)." => |n| 2 * n;
    overlaps_are_found_through_min_and_max: "
        booked(i, 2 * i, 2 * i + 3) :- i = range(0, N).
        result(a, b) :- booked(a, s, e), booked(b, t, f), a < b, max(s, t) < min(e, f)." => |n| n - 1;
    overlaps_are_found_by_their_ends: "
        booked(i, 2 * i, 2 * i + 3) :- i = range(0, N).
        result(a, b) :- booked(a, s, e), booked(b, t, f), a < b, s < f, t < e." => |n| n - 1;
    the_latest_row_is_looked_up: "
        trade(1, i), quote(1, i, i % 5) :- i = range(0, N).
        result(t, p) :- trade(k, t), u = max v : { quote(k, v, _), v <= t }, quote(k, u, p)." => |n| n;
    the_next_text_may_have_a_test: r#"
        name(to_string(100000 + i)) :- i = range(0, N).
        result(t, u) :- name(t), u = min v : { name(v), v > t, starts_with(v, "10") }."# => |n| n - 1;
    a_running_sum_may_filter_and_multiply: "
        sale(i, i % 4, i % 9) :- i = range(0, N).
        result(day, total) :- sale(day, _, _), total = sum q * p : { sale(d, q, p), d <= day, q != 3 }." => |n| n;
    a_class_has_one_least_member: "
        .decl same(a: number, b: number) eqrel
        same(i, i + 1) :- i = range(0, N).
        result(x) :- same(x, y), y < x." => |n| n;
    a_point_finds_its_intervals: "
        span(i, i + 2), point(i) :- i = range(0, N).
        seen(0).
        seen(x + 1) :- seen(x), span(low, high), low <= x, x < high, point(x).
        result(x) :- seen(x)." => |n| n + 1;
    a_new_point_finds_blocks_by_their_sizes: "
        block(2 * i, 2 + i % 2) :- i = range(0, N).
        result(0).
        result(x + 1) :- result(x), block(start, size), start <= x, x < start + size." => |n| 2 * n + 2;
    a_count_finds_blocks_by_their_sizes: "
        block(2 * i, 2 + i % 2), point(i) :- i = range(0, N).
        result(x, n) :- point(x), n = count : { block(start, size), start <= x, x < start + size }." => |n| n;
    blocks_go_first_though_the_points_have_a_constant: "
        block(2 * i, 2), point(i, 7) :- i = range(0, N).
        result(x, start) :- point(x, 7), block(start, size), start <= x, x < start + size." => |n| n;
    an_end_may_come_from_two_atoms: "
        width(1).
        block(4 * i, 4 * i + 3), point(i, i) :- i = range(0, N).
        result(x) :- width(w), block(start, end), point(x, _), start <= x, x <= end - w." => |n| n * 3 / 4;
    text_has_ranges_too: "
        word(to_string(100000 + i)) :- i = range(0, N).
        result(w, next) :- word(w), next = min v : { word(v), v > w }." => |n| n - 1;
    a_rank_is_a_position: "
        score(i) :- i = range(0, N).
        result(s, r) :- score(s), r = count : { score(t), t >= s }." => |n| n;
    a_sum_below_a_bound_is_a_running_total: "
        sale(i, i % 9) :- i = range(0, N).
        result(day, total) :- sale(day, _), total = sum v : { sale(d, v), d <= day }." => |n| n;
    a_running_maximum_needs_no_scan: "
        price(i, i * 7 % 101) :- i = range(0, N).
        result(day, high) :- price(day, _), high = max v : { price(d, v), d <= day }." => |n| n;
    one_witness_is_enough: "
        uses(i, 0) :- i = range(0, N).
        result(x) :- uses(x, y), uses(z, y), x != z." => |n| n;
    a_difference_is_solved: "
        left(2 * i), right(2 * i) :- i = range(0, N).
        result(x, y) :- left(x), right(y), x - y = 2." => |n| n - 1;
    an_offset_is_followed_backwards: "
        value(i, 1) :- i = range(1, N).
        result(0, 0).
        result(i, s + x) :- value(i, x), result(i - 1, s)." => |n| n;
    computed_text_is_a_key: r#"
        source(cat(to_string(i), ".c")), header(cat(to_string(i), ".h")) :- i = range(0, N).
        result(x, y) :- source(x), header(y), substr(x, 0, strlen(x) - 2) = substr(y, 0, strlen(y) - 2)."# => |n| n;
    an_equation_in_an_aggregate_is_a_key: "
        item(i) :- i = range(0, N).
        result(x, n) :- item(x), n = count : { item(y), y + 1 = x }." => |n| n;
    subsumption_by_one_order_is_a_lattice: "
        .decl result(cost: number, to: number)
        hop(i, i + 1, 1), hop(0, i + 1, 3 * i + 3) :- i = range(0, N).
        result(0, 0).
        result(c + d, y) :- result(c, x), hop(x, y, d).
        result(dear, x) <= result(cheap, x) :- cheap < dear." => |n| n + 1;
    subsumption_by_two_orders_is_a_sort: "
        .decl result(price: number, days: number)
        result(i, N - i), result(i + 1, N - i) :- i = range(0, N).
        result(a, b) <= result(c, d) :- c <= a, d <= b." => |n| n;
    a_class_that_grows_is_not_read_again: "
        .decl same(a: number, b: number) eqrel
        same(0, 0).
        same(x, x + 1) :- same(x, x), x < N.
        result(x) :- same(0, x)." => |n| n + 1;
    congruence_merges_classes_and_not_pairs: "
        .decl same(a: number, b: number) eqrel
        image(i, i + 1) :- i = range(0, N).
        same(0, 1).
        same(a, b) :- same(x, y), image(x, a), image(y, b).
        result(x) :- same(0, x)." => |n| n + 1;
    a_class_is_folded_once: "
        .decl same(a: number, b: number) eqrel
        same(i, i + 1) :- i = range(0, N).
        result(x, least) :- same(x, _), least = min y : { same(x, y) }." => |n| n + 1;
    an_inline_product_is_not_stored: "
        .decl apart(a: number, b: number) inline
        team(i, i % 2) :- i = range(0, N).
        apart(a, b) :- team(a, s), team(b, t), s != t.
        result(a) :- team(a, _), apart(a, a + 1)." => |n| n - 1;
    a_group_is_folded_once_in_a_recursion: "
        member(i % 2, i) :- i = range(0, N).
        result(0, 0).
        result(i + 1, c) :- result(i, _), member(g, i), c = count : { member(g, _) }." => |n| n + 1;
    the_best_text_goes_first: "
        .decl result(x: number, label: symbol) lattice(max)
        link(i, i + 1), link(i + 1, i) :- i = range(0, N).
        result(x, to_string(100000 + x)) :- link(x, _).
        result(y, label) :- result(x, label), link(x, y)." => |n| n + 1;
    a_longest_path_follows_the_flow: "
        .decl result(x: number, day: number) lattice(max)
        before(i + k, i) :- i = range(0, N), k = range(1, 3).
        result(x, 1) :- before(x, _).
        result(y, day + 1) :- result(x, day), before(x, y)." => |n| n + 2;
    a_hub_is_joined_last_in_a_recursion: "
        kind(i, 0), allowed(0, i), next(i, i + 1) :- i = range(0, N).
        result(0).
        result(y) :- result(x), kind(x, k), allowed(k, y), next(x, z), next(z, w), next(y, w)." => |n| n;
    a_hub_is_joined_last_in_a_long_rule: "
        hub(i, 0), next(i, i + 1) :- i = range(0, N).
        result(a, b) :- hub(a, k), hub(b, k), next(a, c), next(c, d), next(d, e), next(e, f), next(f, b)." => |n| n - 5;
}

#[test]
fn alternatives_that_only_test_are_not_multiplied_out() {
    let tests = Vec::from_iter((2..20).map(|divisor| format!("(x % {divisor} != 0 ; small(x))"))).join(", ");
    let rules = format!(
        ".output prime small(x) :- x = range(2, 20). item(x) :- x = range(20, 100). prime(x) :- item(x), {tests}."
    );
    assert_eq!(Program::new(&rules).unwrap().run().unwrap().output("prime").unwrap().len(), 17);
}

datalog! {
    struct Hubs;
    .decl hub, next(from: u32, to: u32)
    .input hub, next
    .output far
    far(a, b) :- hub(a, k), hub(b, k), next(a, c), next(c, d), next(d, b).
}

#[test]
fn a_compiled_routine_gives_way_and_the_profile_shows_it() {
    let mut hubs = Hubs::default();
    hubs.hub.extend((0..20_000).map(|node| (node, 0)));
    hubs.next.extend((0..20_000).map(|node| (node, node + 1)));
    let plain = hubs.run().unwrap();
    assert_eq!(plain.far.len(), 19_997);
    assert!(plain.stats().work < 2_000_000, "{} steps", plain.stats().work);

    let profiled = hubs.run_with(&Options::new().profile()).unwrap();
    assert_eq!(profiled.stats().work, plain.stats().work);
    let routines = &profiled.stats().profile.as_ref().unwrap().rules[0].routines;
    let last_rows = Vec::from_iter(
        routines
            .iter()
            .filter_map(|steps| steps.iter().find(|step| step.text.contains("insert")))
            .map(|step| step.rows_in),
    );
    assert!(last_rows.contains(&19_997), "{last_rows:?}");
}

#[test]
fn instances_with_the_same_inputs_are_computed_once() {
    let run = |sources: [&str; 2]| {
        let rules = format!(
            ".comp Paths {{
                .decl edge, path(from: number, to: number)
                path(x, y) :- edge(x, y).
                path(x, z) :- path(x, y), edge(y, z).
            }}
            .init a = Paths
            .init b = Paths
            .decl up, down(from: number, to: number)
            up(i, i + 1), down(i + 1, i) :- i = range(0, 99).
            a.edge(x, y) :- {}(x, y).
            b.edge(x, y) :- {}(x, y).
            .output both
            both(x) :- a.path(0, x), b.path(0, x).",
            sources[0], sources[1]
        );
        let model = Program::new(&rules).unwrap().run().unwrap();
        (model.output("both").unwrap().len(), model.stats().tuples_derived)
    };
    assert_eq!(run(["up", "up"]), (99, 99 + 4950 + 99));
    assert_eq!(run(["up", "down"]), (0, 2 * (99 + 4950)));
}

#[test]
fn rules_that_wait_for_an_empty_relation_cost_nothing() {
    let work = |idle_rules: usize| {
        let idle = "path(x, z) :- path(x, y), path(w, y), jump(w, z).".repeat(idle_rules);
        let rules = format!(
            ".output path
            edge(i, i + 1) :- i = range(0, 300).
            path(x, y) :- edge(x, y).
            path(x, z) :- path(x, y), edge(y, z).
            jump(x, y) :- path(x, y), y < 0.
            {idle}"
        );
        Program::new(&rules).unwrap().run().unwrap().stats().work
    };
    let [few, many] = [2, 15].map(work);
    assert!(many <= few + few / 10, "the work grew from {few} to {many}");
}
