//! One-liners, and the shell in a pipe.

use super::*;

/// The answers and the errors.
fn session(project: &Project, arguments: &str, entries: &str) -> [String; 2] {
    let output = project.fed(arguments, entries);
    assert!(output.status.success());
    [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap())
}

#[test]
fn a_question_beside_a_program_is_all_that_runs() {
    let project = Project::new(PATHS);
    assert_eq!(project.succeeds("run p.dl -e ?-path(1,x)."), "2\n3\n");
    assert!(!project.path("path.csv").exists());
}

#[test]
fn a_program_on_standard_input_is_named_in_errors() {
    failure(Project::new("").fed("run -", "a(1).\nb(x) :- c(x)."), 1, &["<stdin>:2:9", "unknown relation `c`"]);
}

#[test]
fn a_mistake_loses_nothing() {
    let entries = "n(1).\nn(\"two\").\nn(3) n(4).\n:drop 9\nn(x / 0) :- n(x).\n?- n(x).\n:drop\nn(5).\n?- n(x).\n";
    let [answers, errors] = session(&Project::new(""), "repl", entries);
    assert_eq!(answers, "1\n5\n");
    assert!(errors.contains("no entry 9") && errors.contains("division by zero"), "{errors}");
}

#[test]
fn a_rule_waits_for_a_relation_that_comes_later() {
    let entries = "double(x * 2) :- n(x).\n:relations\nn(4).\n?- double(x).\n";
    assert_eq!(session(&Project::new(""), "repl", entries)[0], "8\n");
}

#[test]
fn a_limit_ends_one_question() {
    let entries = "n(0).\nn(x + 1) :- n(x).\n?- n(x).\n:drop\n?- n(x).\n";
    let [answers, errors] = session(&Project::new(""), "repl --max-tuples 100", entries);
    assert_eq!(answers, "0\n");
    assert!(errors.contains("limit of 100 tuples"), "{errors}");
}

#[test]
fn facts_are_read_once_until_they_are_reloaded() {
    let project = Project::new(PATHS);
    let entries = ":export edge.facts ?- x = 1, y = 9.\n?- path(1, x).\n:reload\n?- path(1, x).\n";
    assert_eq!(session(&project, "repl p.dl", entries), ["2\n3\n9\n", ""]);
}

#[test]
fn what_is_saved_loads_again() {
    let project = Project::new(PATHS);
    session(&project, "repl p.dl", "far(x) :-\n    path(1, x), !edge(1, x).\n:save more.dl\n");
    assert_eq!(session(&project, "repl", ":load more.dl\n?- far(x).\n"), ["3\n", ""]);
}
