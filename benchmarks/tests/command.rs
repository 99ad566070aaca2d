//! The benchmark on tiny folders of facts: every contender runs, and all agree.

use std::process::{Command, Output};

fn benchmark(words: &[&str], files: &[(&str, &str)]) -> Output {
    let folder = tempfile::tempdir().unwrap();
    for (relation, rows) in files {
        let text = rows.replace(' ', "\t").replace(',', "\n");
        std::fs::write(folder.path().join(format!("{relation}.facts")), text).unwrap();
    }
    let mut command = Command::new(env!("CARGO_BIN_EXE_datalog-benchmarks"));
    command.args(words).args(["--runs", "1", "--facts"]).arg(folder.path()).output().unwrap()
}

fn assert_agreement(suite: &str, names: &[&str], files: &[(&str, &str)]) {
    for name in names {
        let output = benchmark(&[suite, name], files);
        assert!(output.status.success(), "{name}: {}", String::from_utf8_lossy(&output.stderr));
        assert!(String::from_utf8_lossy(&output.stdout).contains("|--"), "{name} prints no table");
    }
}

#[test]
fn plain_contenders_agree() {
    let graph = [("edge", "0 1,0 2,1 2,1 3,2 4,4 2"), ("source", "1")];
    assert_agreement("plain", &["tc", "sg", "triangles", "reach"], &graph);
    assert_agreement("plain", &["cspa"], &[("assign", "0 2,4 3,5 1"), ("dereference", "0 1,2 3")]);
    let pointers = [("addr", "p a,q b"), ("assign", "r p"), ("load", "s p"), ("store", "r q")];
    assert_agreement("plain", &["andersen"], &pointers);
    assert_agreement("interpreter", &["andersen"], &pointers);
    assert_agreement("interpreter", &["tc", "sg", "triangles", "reach"], &graph);
    let function = [
        ("cfg_edge", "a b,b c,c d,c b"),
        ("var_used_at", "v d"),
        ("var_defined_at", "v a"),
        ("use_of_var_derefs_origin", "v o"),
        ("path_assigned_at_base", "m a"),
        ("path_moved_at_base", "m d"),
    ];
    assert_agreement("plain", &["liveness"], &function);
}

#[test]
fn feature_contenders_agree() {
    let graph = [("edge", "0 1,0 2,1 2,1 3,2 4,4 2,2 0")];
    assert_agreement("features", &["records", "rust", "tiny", "hubs"], &graph);
    assert_agreement("features", &["aggregates"], &[("sale", "1 1 5,1 2 5,2 1 7")]);
    assert_agreement("features", &["lattice"], &[("road", "0 1 4,1 2 3,0 2 1,3 3 1")]);
    let chain = [("r1", "0 1"), ("r2", "1 2"), ("r3", "2 3,2 4"), ("r4", "3 0"), ("r5", "0 7,0 8"), ("marked", "7")];
    assert_agreement("features", &["order"], &chain);
    assert_agreement("scaling", &["tc"], &graph);
}

#[test]
fn generated_rules_agree_with_their_tables() {
    let arcs = [("arc", "0 4 1,1 6 2,2 7 3,3 5 4,4 1999 0")];
    assert_agreement("generated", &["ontology", "grammar"], &arcs);
}

#[test]
fn greedy_contenders_agree() {
    let roads = [("road", "0 1 4,1 0 4,1 2 3,2 1 3,0 2 9,2 0 9")];
    assert_agreement("greedy", &["dijkstra", "prim", "matching", "tour", "spanning"], &roads);
    assert_agreement("greedy", &["sort", "sequence"], &[("item", "5,9,2,5")]);
}

#[test]
fn query_contenders_agree() {
    assert_agreement("queries", &["methods"], &[("up", "0 1,1 1"), ("flat", "1 2"), ("down", "3 2,4 3")]);
    let organisation =
        [("member", "0 1"), ("subgroup", "1 2"), ("grant", "2 7"), ("request", "0 7,0 8"), ("edit", "2 2 7 2 8")];
    assert_agreement("queries", &["permission"], &organisation);
    let folders = [("parent", "8 7,9 8"), ("deny", "1 9"), ("request", "0 7,0 8,0 9")];
    assert_agreement("queries", &["inherited"], &[&organisation[..], &folders].concat());
    let map = [("place", "0 0 0,1 1 0,2 1 1"), ("road", "0 1 120,1 2 100,0 2 230"), ("trip", "0 2,2 0")];
    assert_agreement("queries", &["routes"], &map);
    assert_agreement("queries", &["churn"], &[("names", "5000")]);
}

#[test]
fn loaders_agree() {
    assert_agreement("loading", &["numbers", "words"], &[("edge", "0 1,7 2,1 0")]);
}

#[test]
fn a_run_that_was_to_be_stopped_must_not_end_by_itself() {
    let output = benchmark(&["stopping", "closure"], &[("edge", "0 1,1 2")]);
    assert!(String::from_utf8_lossy(&output.stderr).contains("ended before its deadline"));
}

#[test]
fn a_disagreement_is_an_error() {
    // petgraph takes roads to be two-way, and so finds a tree that the rules do not.
    let output = benchmark(&["greedy", "prim"], &[("road", "0 2 1,1 2 1")]);
    assert_eq!(output.status.code(), Some(1));
    assert!(String::from_utf8_lossy(&output.stderr).contains("give different results"));
}

#[test]
fn wrong_usage_has_status_2() {
    for words in [&["fancy"][..], &["plain"], &["plain", "prim"], &["plain", "tc", "--runs", "0"]] {
        assert_eq!(benchmark(words, &[]).status.code(), Some(2), "{words:?}");
    }
}
