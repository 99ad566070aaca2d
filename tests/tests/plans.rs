//! Rules whose obvious loops would take far longer than their results need get a better plan.

const PRELUDE: &str = "
    .type Pair = [first: number, second: number]
    .type Expr = Literal {value: number} | Add {left: Expr, right: Expr}
    .decl e(x: number, y: number) .input e
    .decl pair(p: Pair) .input pair
    .decl expr(e: Expr) .input expr
    .output p
";

#[track_caller]
fn assert_planned(rules: &str, lines: &[&str]) {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("p.dl"), format!("{PRELUDE}{rules}")).unwrap();
    let output = datalog_tests::datalog().args(["explain", "-w", "p.dl"]).current_dir(&folder).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let plan = String::from_utf8(output.stdout).unwrap();
    lines.iter().for_each(|line| assert!(plan.contains(line), "no `{line}` in\n{plan}"));
}

#[test]
fn each_factor_of_a_cross_product_is_joined_once() {
    assert_planned(
        "p(a, x) :- e(a, _), e(x, y), !e(y, x).",
        &["p_factor(x) :- e(x, y), !e(y, x).", "p(a, x) :- e(a, _), p_factor(x)."],
    );
}

#[test]
fn a_scan_inside_a_loop_reads_a_list_of_rows() {
    assert_planned(
        "few(x, y) :- e(x, y), x = y + 1. p(a, b, x, y) :- few(a, b), few(x, y).",
        &["compressed few: () -> (x, y)"],
    );
}

#[test]
fn a_column_that_takes_several_operations_is_looked_up() {
    assert_planned(
        ".decl t(a: number, b: number, c: number) .input t p(z) :- e(x, y), t(x, y * 2 + 1, z), e(z, _).",
        &["t: hashed (a, b) -> (c)"],
    );
}

#[test]
fn a_join_on_a_field_is_a_join_on_a_column() {
    assert_planned("p(x, z) :- e(x, y), pair([y, z]).", &["p(x, z) :- e(x, y), p_unpacked(y, z)."]);
    assert_planned("p(x, n) :- e(x, _), n = count : { pair([x, _]) }.", &["compressed p_unpacked: hashed (x) ->"]);
    assert_planned(
        ".decl p(p: Pair) p(x) :- pair(x). p([a, c]) :- p([a, b]), p([b, c]).",
        &["p([a, c]) :- Δp_unpacked(a, b), p_unpacked_2(b, c)."],
    );
}

#[test]
fn a_node_of_a_tree_is_found_from_either_child() {
    assert_planned(
        "p(t, v) :- expr(t), t = $Literal(v). p(t, x + y) :- expr(t), t = $Add(a, b), p(a, x), p(b, y).",
        &["p_unpacked: hashed (a) ->", "p_unpacked: hashed (b) ->"],
    );
}

#[test]
fn a_record_that_can_be_built_is_looked_up_whole() {
    assert_planned("p(x) :- e(x, y), pair([x, y]).", &["p(x) :- e(x, y), pair([x, y])."]);
}

/// The context comes last, where a set would be by default. But each object has few contexts, and each context many objects.
#[test]
fn a_context_is_a_key_and_its_objects_are_the_set() {
    assert_planned(
        "p(x, object, 0) :- e(x, object).
         p(to, object, context) :- p(from, object, context), e(from, to).
         called(object, context) :- p(0, object, context), e(object, _).
         p(1, object, inner) :- p(2, object, context), called(caller, context), e(caller, inner).",
        &["store p: hashed (x, context) -> {object}"],
    );
}

#[test]
fn a_lattice_is_visited_one_origin_at_a_time() {
    assert_planned(
        ".decl p(from: number, to: number, hops: number) lattice(min) p(x, y, 1) :- e(x, y). p(x, z, n + 1) :- p(x, y, n), e(y, z).",
        &["from its best value to its worst, one (from) at a time"],
    );
}

#[test]
fn equivalences_that_do_not_read_each_other_become_neighbours() {
    assert_planned(
        ".decl a(x: number, y: number) eqrel .decl b(x: number, y: number) eqrel
        a(x, y) :- e(x, y). first(x) :- a(x, 1). back(y, x) :- e(x, y), x < 9. b(x, y) :- back(x, y).
        p(x) :- first(x), b(x, 2).",
        &["threads may run it beside the stratum before\n  store b"],
    );
}

#[test]
fn sorting_is_a_chain_whichever_factor_comes_first() {
    for body in ["p(_, x), e(y, _)", "e(y, _), p(_, x)"] {
        let rules = format!("p(0, 0). p(x, y) :- {body}, choice_most((x), (y)), choice((y), (x)).");
        assert_planned(&rules, &["extend p as a chain"]);
    }
}
