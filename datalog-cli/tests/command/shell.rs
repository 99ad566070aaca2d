//! One-liners, and the shell in a pipe.

use super::*;
use std::io::{BufRead, BufReader, Write};

/// The answers and the errors.
fn session(project: &Project, arguments: &str, entries: &str) -> [String; 2] {
    let output = project.fed(arguments, entries);
    assert!(output.status.success());
    [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap())
}

#[test]
fn a_question_beside_a_program_is_all_that_runs() {
    let project = Project::new(PATHS);
    assert_eq!(project.succeeds("run p.dl -e ?-path(1,x)"), "2\n3\n");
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
fn facts_are_read_once_until_they_are_reloaded_without_an_error() {
    let project = Project::new(PATHS);
    let mut shell = project.datalog("repl p.dl").stdin(Stdio::piped()).spawn().unwrap();
    let mut answers = BufReader::new(shell.stdout.take().unwrap()).lines();
    let mut edges_after = |commands: &str| {
        writeln!(shell.stdin.as_ref().unwrap(), "{commands}\n?- n = count : {{ edge(_, _) }}.").unwrap();
        answers.next().unwrap().unwrap()
    };
    assert_eq!(edges_after(""), "2");
    project.write("edge.facts", "1\tnine\n");
    assert_eq!(edges_after(":reload"), "2");
    project.write("edge.facts", "1\t9\n");
    assert_eq!([edges_after(""), edges_after(":reload")], ["2", "1"]);
    project.write("edge.facts", "");
    assert_eq!(edges_after(":drop 1\n:load p.dl"), "0");
    shell.wait().unwrap();
}

#[test]
fn no_command_replaces_what_the_program_reads() {
    let project = Project::new(PATHS);
    let entries = ":export edge.facts ?- x = 1.\n:export p.dl ?- x = 1.\n:save edge.facts\n:reload\n?- path(1, x).\n";
    let [answers, errors] = session(&project, "repl p.dl", entries);
    assert_eq!((&*answers, errors.matches("would replace").count()), ("2\n3\n", 3), "{errors}");
}

#[test]
fn saving_loses_no_clause() {
    let project = Project::new("n(1).\n");
    project.write("other.dl", "precious(1).\n");
    let entries = ":save other.dl\nn(2). // two\n:save p.dl\n:drop\nn(3).\n:save p.dl\nexit\n:save late.dl\n";
    let errors = &session(&project, "repl p.dl", entries)[1];
    assert!(errors.contains("would be lost") && errors.contains("all of p.dl"), "{errors}");
    assert_eq!(project.lines("p.dl"), ["n(1).", "n(2). // two", "n(3)."]);
    assert_eq!(project.lines("other.dl"), ["precious(1)."]);
    assert!(!project.path("late.dl").exists());
}

#[test]
fn a_saved_session_keeps_the_syntax_of_its_file() {
    let project = Project::new(".syntax prolog\nlikes(ada, bob).\nlikes(cy, dee).\n");
    session(&project, "repl p.dl", "fan(X) :- likes(X, bob).\n:save more.dl\n");
    assert_eq!(session(&project, "repl more.dl", "?- fan(X).\n")[0], "ada\n");
}

#[test]
fn what_is_saved_loads_again() {
    let project = Project::new(PATHS);
    session(&project, "repl p.dl", "far(x) :-\n    path(1, x), !edge(1, x).\n:save more.dl\n");
    assert_eq!(session(&project, "repl", ":load more.dl\n?- far(x).\n"), ["3\n", ""]);
}
