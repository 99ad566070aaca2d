//! Generated programs: the work follows the rows, however many rules there are.

use datalog_runtime::Options;
use datalog_runtime::dynamic::Program;

const NODES: i64 = 4000;

/// A path whose arcs have `labels` labels in turn, and for each label the rules that `rules_of` gives.
fn walk(labels: i64, head: &str, rules_of: &dyn Fn(i64) -> String) -> Program {
    let rules = String::from_iter((0..labels).map(rules_of));
    let declarations = ".decl arc(from: number, label: number, to: number) .input arc";
    let mut program = Program::new(&format!("{declarations} {head} {rules}")).unwrap();
    program.input("arc").unwrap().extend((0..NODES).map(|node| (node, node % labels, node + 1))).unwrap();
    program
}

/// Each program has the output `result`, with so many `rows`. Ten times the rules must not double the work.
#[track_caller]
fn assert_work_follows_rows(head: &str, rules_of: &dyn Fn(i64) -> String, rows: i64) {
    let [few, many] = [20, 200].map(|labels| {
        let program = walk(labels, &format!(".output result {head}"), rules_of);
        let shared = program.run_with(&Options::new().threads(2)).unwrap();
        assert_eq!(shared.output("result").unwrap().len(), rows as usize);
        let model = program.run().unwrap();
        assert_eq!(model.output("result").unwrap().len(), rows as usize);
        model.stats().work
    });
    assert!(many <= 2 * few, "the work grew from {few} to {many}");
}

#[test]
fn rules_that_differ_in_a_constant() {
    let step = |label| format!("result(y) :- result(x), arc(x, {label}, y).");
    assert_work_follows_rows("result(0).", &step, NODES + 1);
}

#[test]
fn rules_with_heads_of_their_own_and_a_constant_in_a_finished_atom() {
    let step = |label| format!("by{label}(y) :- result(x), arc(x, {label}, y). result(y) :- by{label}(y).");
    assert_work_follows_rows("result(0).", &step, NODES + 1);
}

#[test]
fn rules_with_heads_of_their_own_and_a_constant_in_the_new_row() {
    let head = "result(0, 0). result(y, label) :- at(y), arc(y, label, _).";
    let step = |label| format!("by{label}(y) :- result(x, {label}), arc(x, _, y). at(y) :- by{label}(y).");
    assert_work_follows_rows(head, &step, NODES);
}

#[test]
fn rules_that_each_join_a_finished_relation_of_their_own() {
    let step =
        |label| format!("arc{label}(x, y) :- arc(x, {label}, y). result(s, y) :- result(s, x), arc{label}(x, y).");
    assert_work_follows_rows("result(0, 0). result(1, 1).", &step, 2 * NODES + 1);
}

#[test]
fn a_query_looks_up_the_rule_that_applies() {
    let [few, many] = [20, 200].map(|labels| {
        let grant = |label| format!("allowed(x, y) :- arc(x, {label}, _), arc(y, {}, _).", (label + 1) % labels);
        let program = walk(labels, ".query check(x, y) ?- allowed(x, y).", &grant);
        assert_eq!(program.query("check", (5_i64, 7_i64)).unwrap().len(), 0);
        let answers = program.query("check", (5_i64, 6_i64)).unwrap();
        assert_eq!(answers.len(), 1);
        answers.stats().work
    });
    assert_eq!(few, many);
}

#[test]
fn a_proof_names_the_rule_as_it_is_written() {
    let step = |label| format!("\nresult(y) :- result(x), arc(x, {label}, y).");
    let proof = walk(20, ".output result result(7).", &step).why("result", (8_i64,)).unwrap().to_string();
    assert!(proof.contains("arc(x, 7, y)") && !proof.contains("constants"), "{proof}");
}

#[test]
fn a_failure_names_its_own_rule_among_many_like_it() {
    let share = |label| format!("\nresult({label}, 100 / (x - 7)) :- arc(x, {label}, _).");
    let error = walk(20, ".output result", &share).run().map(drop).unwrap_err().to_string();
    assert!(error.contains("arc(x, 7, _)"), "{error}");
}

/// Triples, of which those with the label 0 are transitive.
const TRIPLES: &str = "
    t(x, p, y) :- arc(x, p, y).
    t(x, 0, z) :- t(x, 0, y), t(y, 0, z).";

#[test]
fn merged_rules_still_ask_only_for_their_constants() {
    let flag = |label| format!("flag(x) :- t(x, {}, y), t(y, {}, _).", label + 1, label + 2);
    let rules = String::from_iter((0..20).map(flag));
    let program = walk(1, &format!("{TRIPLES} {rules} .query flagged(x) ?- flag(x)."), &|_| String::new());
    let answers = program.query("flagged", (0_i64,)).unwrap();
    assert_eq!(answers.len(), 0);
    assert!(answers.stats().work < NODES as u64, "{} steps", answers.stats().work);
}

#[test]
fn merged_constants_do_not_start_a_join() {
    let chain = |label| format!("near(x, z) :- near(x, y), near(y, z), arc(z, {label}, _).");
    let program = walk(20, "near(x, y) :- arc(x, _, y), x % 4 != 3. .query from(x) ?- near(x, y).", &chain);
    let answers = program.query_with("from", (0_i64,), &Options::new().max_tuples(100)).unwrap();
    assert_eq!((answers.len(), answers.stats().method), (3, Some("magic")));
}

#[test]
fn a_failure_does_not_speak_for_the_rules_that_another_head_has_merged() {
    let share = |label| format!("\nresult(x, {label}), share({label}, 100 / (x - 20)) :- arc(x, {label}, _).");
    let error = walk(20, ".output result, share", &share).run().map(drop).unwrap_err().to_string();
    assert!(error.contains("division by zero") && !error.contains("more"), "{error}");
}
