//! Commands, flags and exit statuses.

use super::*;

#[test]
fn run_writes_outputs_and_stats() {
    let project = Project::new(PATHS);
    assert_eq!(project.succeeds("run p.dl -D out/new --stats stats.json"), "path\t3\n");
    assert_eq!(project.lines("out/new/path.csv"), ["1\t2", "1\t3", "2\t3"]);
    let stats: serde_json::Value = serde_json::from_str(&project.lines("stats.json").concat()).unwrap();
    assert!(stats["load_seconds"].is_f64() && stats["eval_seconds"].is_f64() && stats["tuples_derived"] == 3);
}

#[test]
fn a_query_is_answered_alone() {
    let project = Project::new(&format!("{PATHS} .query from(x) ?- path(x, y)."));
    project.fails("run p.dl --query to", 2, &["from(x)"]);
    project.fails("run p.dl --query from", 2, &["--arg"]);
    project.fails("run p.dl --query from --arg one", 2, &["integer"]);
    assert_eq!(project.succeeds("run p.dl --query from --arg 1 --stats stats"), "");
    assert!(project.lines("stats")[0].contains("\"method\":"));
    assert_eq!(project.lines("from.csv"), ["2", "3"]);
    assert!(!project.path("path.csv").exists());
}

#[test]
fn it_stands_in_for_souffle() {
    let printed = Project::new(PATHS).succeeds("-c -w -j auto -m * -F. -D- p.dl");
    let rule = "===============\n";
    assert_eq!(printed, format!("---------------\npath\nfrom\tto\n{rule}1\t2\n1\t3\n2\t3\n{rule}path\t3\n"));
}

#[test]
fn a_built_executable_needs_nothing_else() {
    let project = Project::new(&format!("{PATHS} .query from(x) ?- path(x, y)."));
    project.write("facts/edge.facts", "7\t8\n");
    project.fails("build p.dl -o p.dl", 1, &["the program itself"]);
    project.succeeds("build p.dl -o bin/paths");
    project.succeeds("p.dl -o bin/preset -F facts");
    fs::remove_file(project.path("p.dl")).unwrap();
    let run = |name, flags| project.command(project.path(name), flags).env_clear().output().unwrap();
    assert_eq!(success(run("bin/paths", "")), "path\t3\n");
    assert_eq!(success(run("bin/preset", "")), "path\t1\n");
    assert_eq!(success(run("bin/preset", "-F .")), "path\t3\n");
    failure(run("bin/paths", "--unknown"), 2, &["--unknown"]);
    assert!(success(run("bin/paths", "--help")).contains("from(x)"));
}

#[test]
fn wrong_usage_is_status_2() {
    let project = Project::new(PATHS);
    project.fails("", 2, &["Usage"]);
    project.fails("run", 2, &["PROGRAM"]);
    project.fails("run p.dl --max-memory lots", 2, &["500M"]);
    project.fails("explain p.dl --stage last", 2, &["strata"]);
    project.fails("run p.dl --query to", 2, &["no query `to`"]);
    project.fails("run p.dl --timeout -1", 2, &["seconds"]);
    project.fails("run p.dl --updates", 2, &["differential"]);
    project.fails("run p.dl --process 1", 2, &["--hosts"]);
    project.fails("run p.dl --arg 1", 2, &["--query"]);
}

#[test]
fn an_error_in_the_program_or_the_run_is_status_1() {
    let project = Project::new(PATHS);
    project.fails("run absent.dl", 1, &["absent.dl"]);
    project.fails("run p.dl --max-tuples 1", 1, &["`path`"]);
    project.fails("run p.dl -D edge.facts", 1, &["output folder"]);
    assert_eq!(project.succeeds("check p.dl"), "");
    project.write("p.dl", PATHS.replace("path(y, z)", "pth(y, z)"));
    project.fails("check p.dl", 1, &["p.dl:8", "pth"]);
    project.fails("run p.dl", 1, &["p.dl:8", "pth"]);
}

#[test]
fn a_closed_pipe_is_no_error() {
    let project = Project::new(PATHS);
    for arguments in ["run p.dl -D -", "run p.dl", "explain p.dl", "completions bash"] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        success(project.datalog(arguments).stdout(writer).output().unwrap());
    }
    assert_eq!(project.lines("path.csv").len(), 3);
}
