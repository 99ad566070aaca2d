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

/// This builds a second runtime, with the features that the options ask for.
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
