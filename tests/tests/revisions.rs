//! A join order that is revised in the middle of a recursion gives the rows of the first order.
//!
//! These rules are long and read their own recursion several times, so a new order often needs an index on rows that are
//! half derived. The graphs are sparse, so a row that such an index misses is seldom found in another way.
//!
//! `DATALOG_RANDOM_SEED` and `DATALOG_RANDOM_PROGRAMS` say which programs, as for the test `differential`.

use datalog_runtime::Options;
use datalog_runtime::dynamic::{Program, Value};
use datalog_tests::random::Rng;
use datalog_tests::seeds;

const GRAPHS_PER_PROGRAM: usize = 12;

/// Each atom starts from a variable of an earlier one, so the body is connected.
fn long_rule(rng: &mut Rng, head: &str) -> String {
    let edges = vec!["edge"; rng.between(2, 3)];
    let recursive = vec!["left", rng.pick(&["left", "right"])];
    let mut variables = 1;
    let mut body = Vec::new();
    for relation in rng.shuffled([edges, recursive].concat()) {
        let known = rng.below(variables);
        let other = if rng.percent(75) { variables } else { rng.below(variables) };
        variables = variables.max(other + 1);
        let [from, to] = if rng.percent(50) { [known, other] } else { [other, known] };
        body.push(format!("{relation}(v{from}, v{to})"));
    }
    format!("{head}(v{}, v{}) :- {}.", rng.below(variables), rng.below(variables), body.join(", "))
}

fn source(rng: &mut Rng) -> String {
    let rules = ["left", "right"].map(|head| long_rule(rng, head)).join("\n");
    format!(
        ".decl edge(from: number, to: number)\n.input edge\n.output left, right\n\
         left(x, y), right(y, x) :- edge(x, y).\n{rules}"
    )
}

fn sparse_graph(rng: &mut Rng) -> Vec<(i64, i64)> {
    let nodes = rng.between(6, 12);
    (0..nodes + nodes / 3).map(|_| (rng.below(nodes) as i64, rng.below(nodes) as i64)).collect()
}

fn rows(program: &Program, options: &Options) -> Vec<Vec<Vec<Value>>> {
    program.run_with(options).unwrap().outputs().iter().map(|output| output.sorted()).collect()
}

#[test]
fn revised_orders_give_the_rows_of_the_first() {
    for seed in seeds(300) {
        let rng = &mut Rng::new(seed);
        let source = source(rng);
        let mut program = Program::new(&source).unwrap();
        for _ in 0..GRAPHS_PER_PROGRAM {
            let graph = sparse_graph(rng);
            let mut edge = program.input("edge").unwrap();
            edge.clear();
            edge.extend(graph.iter().copied()).unwrap();
            // A run of this size is too short to revise anything unless it is eager.
            let expected = rows(&program, &Options::new());
            let threads = rng.between(1, 2);
            let revised = rows(&program, &Options::new().threads(threads).share_eagerly());
            assert_eq!(revised, expected, "seed {seed}, on {threads} threads:\n{source}\nwith the edges {graph:?}");
        }
    }
}

/// The rule for `corner` is revised in an eager run, and `rules` that read `node` come after it.
#[track_caller]
fn assert_after_a_revision(rules: &str, expected: &[(i64, i64)]) {
    let source = format!(
        "link(x, (x + step) % 6) :- x = range(0, 6), step = range(1, 3).
        corner(x) :- link(x, y), link(y, z), link(x, z).
        node(x) :- corner(x), x < 4.
        .output result
        {rules}"
    );
    let expected = Vec::from_iter(expected.iter().map(|&(left, right)| vec![Value::from(left), Value::from(right)]));
    assert_eq!(rows(&Program::new(&source).unwrap(), &Options::new().share_eagerly()), [expected]);
}

#[test]
fn an_acyclic_recursion_keeps_its_indexes_after_a_revision() {
    let rules = "
        .decl wins(position: number, next: number, taken: number) acyclic (position)
        wins(x, x - 1, 1) :- node(x), x > 0, before = x - 1, !wins(before, _, 1).
        result(x, next) :- wins(x, next, _).";
    assert_after_a_revision(rules, &[(1, 0), (3, 2)]);
}

#[test]
fn kruskal_runs_after_a_revision() {
    let rules = "
        .decl joined(a: number, b: number) eqrel
        road(x, y, 10 * (y - x) + x) :- node(x), node(y), x < y.
        tree(x, y) :- road(x, y, km), unless joined(x, y), choice_least((x, y), (km)).
        joined(x, y) :- tree(x, y).
        result(x, y) :- tree(x, y).";
    assert_after_a_revision(rules, &[(0, 1), (1, 2), (2, 3)]);
}
