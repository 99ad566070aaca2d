//! Fact files and output files, from the directive to the disk.

use super::*;

#[test]
fn a_bad_fact_file_leaves_the_old_output() {
    let project = Project::new(PATHS);
    project.write("path.csv", "old\n");
    project.fails("run p.dl -F nowhere", 1, &["nowhere", "edge.facts"]);
    project.write("edge.facts", "1\t2\n3\tfour\n");
    project.fails("run p.dl", 1, &["edge.facts:2", "`four`"]);
    assert_eq!(project.lines("path.csv"), ["old"]);
}

#[test]
fn warnings_go_to_standard_error_unless_silenced() {
    let project = Project::new(PATHS);
    project.write("edge.facts", "1\t2\textra\n2\t3\textra\n");
    let output = project.datalog("run p.dl").output().unwrap();
    assert_eq!(output.stdout, b"path\t3\n");
    assert_eq!(String::from_utf8(output.stderr).unwrap().matches("warning:").count(), 1);
    project.succeeds("run p.dl -w");
}

#[test]
fn options_reach_the_files() {
    let project = Project::new(
        r#"
        .decl note(id: number, text: symbol)
        .input note(IO=stdin, rfc4180=true, delimiter=";", headers=true)
        .output note(IO=json, format=object)
        .output note(compress=true, rfc4180=true)
        "#,
    );
    project.write("input", "number;words\r\n1;\"a;\tb\"\r\n");
    let output = project.datalog("run p.dl").stdin(fs::File::open(project.path("input")).unwrap()).output();
    assert_eq!(success(output.unwrap()), "[{\"id\": 1, \"text\": \"a;\\tb\"}]\n");
    assert!(fs::read(project.path("note.csv.gz")).unwrap().starts_with(&[0x1F, 0x8B]));
}

#[test]
fn a_timeout_ends_the_wait_for_facts() {
    let project = Project::new(&PATHS.replace(".input edge", ".input edge(IO=stdin)"));
    let mut waiting = project.datalog("run p.dl --timeout 0.1").stdin(Stdio::piped()).spawn().unwrap();
    let _open = waiting.stdin.take();
    failure(waiting.wait_with_output().unwrap(), 1, &["deadline"]);
    assert!(!project.path("path.csv").exists());
}

#[cfg(unix)]
#[test]
fn an_output_replaces_no_input_and_no_other_output() {
    let project = Project::new(&format!(
        "{PATHS} .decl unread(x: number) .input unread(filename=\"unread/path.csv\") .output edge(filename=\"other\")"
    ));
    for folder in ["hard", "soft", "twins"] {
        fs::create_dir(project.path(folder)).unwrap();
    }
    fs::hard_link(project.path("edge.facts"), project.path("hard/path.csv")).unwrap();
    std::os::unix::fs::symlink("../edge.facts", project.path("soft/other")).unwrap();
    std::os::unix::fs::symlink("./path.csv", project.path("twins/other")).unwrap();
    project.fails("run p.dl -D hard", 1, &["the output `path`", "the input `edge`"]);
    project.fails("run p.dl -D absent/../soft", 1, &["the output `edge`", "the input `edge`", "edge.facts"]);
    project.fails("run p.dl -D twins", 1, &["the output `path`", "the output `edge`"]);
    project.fails("run p.dl -D unread", 1, &["the input `unread`"]);
    project.fails("run p.dl --stats p.dl", 1, &["`--stats`", "the program"]);
    project.fails("run p.dl --stats ./edge.facts", 1, &["the input `edge`"]);
    project.fails("run p.dl --stats path.csv", 1, &["the output `path`"]);
    assert_eq!(project.lines("edge.facts"), ["1\t2", "2\t3"]);
}

#[test]
fn the_answers_of_a_query_take_options() {
    let project = Project::new(r#"note("a\tb"). .query notes() ?- note(text). .output notes(rfc4180=true)"#);
    project.succeeds("run p.dl");
    assert_eq!(project.lines("notes.csv"), ["\"a\tb\""]);
}

#[cfg(unix)]
#[test]
fn the_dialect_gives_back_what_souffle_does() {
    let project = Project::new(
        r#"
        .decl stock(item: symbol, units: number)
        .input stock(filename="stock.csv", delimiter=",", colour=red)
        .output stock
        stock("a\tb", to_number("12 kg")).
        stock("wraps", 9223372036854775807 + 1).
        "#,
    );
    project.write("stock.csv", "\"nut\",1\n");
    project.fails("run p.dl", 1, &["colour"]);
    std::os::unix::fs::symlink(env!("CARGO_BIN_EXE_datalog"), project.path("souffle")).unwrap();
    success(project.command(project.path("souffle"), "p.dl").output().unwrap());
    assert_eq!(project.lines("stock.csv"), ["\"nut\"\t1", "a\tb\t12", "wraps\t-9223372036854775808"]);
}

#[test]
fn text_that_is_no_number_or_no_pattern_fails_the_run() {
    let project = Project::new(
        r#"
        .decl price, pattern(text: symbol)
        .input price, pattern
        total(to_float(text)) :- price(text).
        total(0.5) :- pattern(text), !match(text, "a.txt").
        .output total
        "#,
    );
    project.write("price.facts", "1,200.50\n");
    project.write("pattern.facts", "");
    project.fails("run p.dl", 1, &["\"1,200.50\" is not a number"]);
    project.write("price.facts", " 12.5 \n");
    project.write("pattern.facts", "*.txt\n");
    project.fails("run p.dl", 1, &["\"*.txt\" is not a regular expression"]);
}
