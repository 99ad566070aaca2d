//! The command under the name `souffle`, as scripts drive it.

use super::*;

fn souffle(project: &Project, arguments: &str) -> Output {
    let link = project.path("souffle");
    if !link.exists() {
        std::os::unix::fs::symlink(env!("CARGO_BIN_EXE_datalog"), &link).unwrap();
    }
    project.command(link, arguments).output().unwrap()
}

#[test]
fn the_version_has_the_lines_that_scripts_read() {
    let printed = success(souffle(&Project::new(PATHS), "--version"));
    assert!(printed.contains("\nVersion: 2.5\n") && printed.contains("\nWord size: 64 bits"), "{printed}");
}

#[test]
fn a_good_run_says_nothing_on_standard_error() {
    let project = Project::new(&format!("{PATHS} .decl unused(x: number) unused(x) :- edge(x, lone)."));
    let flags = "--fact-dir=. --output-dir=out -j2 -L . -v -z Magic --wno=all --legacy --no-preprocessor";
    assert_eq!(success(souffle(&project, &format!("{flags} p.dl"))), "path\t3\n");
    assert_eq!(project.lines("out/path.csv").len(), 3);
    let warned = souffle(&project, "-W all p.dl");
    assert!(String::from_utf8_lossy(&warned.stderr).contains("`lone`"));
}

#[test]
fn a_flag_that_cannot_work_is_refused_by_name() {
    let project = Project::new(PATHS);
    for (flag, name) in [("-g p.cpp", "--generate"), ("-t explain", "--provenance"), ("--show=parse-errors", "--show")]
    {
        failure(souffle(&project, &format!("{flag} p.dl")), 2, &[name, "not supported"]);
    }
}

#[test]
fn parse_errors_only_checks() {
    let project = Project::new(PATHS);
    assert_eq!(success(souffle(&project, "--parse-errors p.dl")), "");
    assert!(!project.path("path.csv").exists());
}
