//! Runs that end early: by a limit, a signal, or a lack of memory.

use super::*;
use std::os::unix::process::ExitStatusExt;

const ENDLESS: &str = "
    .decl grid(x: number, y: number)
    .output grid
    grid(0, 0).
    grid(x + 1, y + x), grid(x, y + 1) :- grid(x, y).
";

fn temporary_files(project: &Project) -> usize {
    let names = fs::read_dir(&project.folder).unwrap().map(|entry| entry.unwrap().file_name());
    names.filter(|name| name.to_string_lossy().starts_with(".datalog-")).count()
}

#[test]
fn a_stopped_run_reports_what_it_cost() {
    let project = Project::new(ENDLESS);
    for limit in ["--max-tuples 100", "--timeout 0.2", "--max-memory 100K"] {
        project.fails(&format!("run p.dl {limit} --profile --stats stats.json"), 1, &["grid(x + 1", "the run passed"]);
        assert!(project.lines("stats.json")[0].contains("\"stopped\":\"the run passed"));
        fs::remove_file(project.path("stats.json")).unwrap();
    }
}

#[test]
fn an_executable_keeps_its_limits_and_refuses_flags_for_one_run() {
    let project = Project::new(ENDLESS);
    project.fails("p.dl -o grid --profile", 2, &["--profile", "one run"]);
    project.succeeds("p.dl -o grid --max-tuples 10");
    let run = |flags| project.command(project.path("grid"), flags).output().unwrap();
    failure(run(""), 1, &["limit of 10 tuples"]);
    failure(run("--max-tuples 20"), 1, &["limit of 20 tuples"]);
}

#[cfg(target_os = "linux")]
#[test]
fn memory_that_runs_out_is_an_error() {
    let project = Project::new("wide(0, \"0123456789\"). wide(n + 1, cat(text, text)) :- wide(n, text). .output wide");
    project.write("wide.csv", "old\n");
    project.succeeds("build p.dl -o wide");
    for command in ["./wide", concat!(env!("CARGO_BIN_EXE_datalog"), " p.dl")] {
        let output = project.command("sh", "-c").arg(format!("ulimit -v 300000 && exec {command}")).output().unwrap();
        failure(output, 1, &["out of memory", "`wide`"]);
    }
    assert_eq!(project.lines("wide.csv"), ["old"]);
}

#[test]
fn an_interrupt_while_writing_leaves_the_old_files_and_no_others() {
    // The statistics go to a pipe after the outputs are staged, so the run waits there until the pipe is opened.
    let project = Project::new(PATHS);
    project.write("path.csv", "old\n");
    success(project.command("mkfifo", "stats").output().unwrap());
    let mut run = project.datalog("run p.dl --stats stats").spawn().unwrap();
    while temporary_files(&project) == 0 && run.try_wait().unwrap().is_none() {
        std::thread::sleep(std::time::Duration::from_millis(1));
    }
    success(project.command("sh", "-c").arg(format!("kill -TERM {}", run.id())).output().unwrap());
    // Opening both ends does not wait for the run, which may have ended already.
    let _pipe = fs::File::options().read(true).write(true).open(project.path("stats")).unwrap();
    assert_eq!(run.wait().unwrap().signal(), Some(15));
    assert_eq!((project.lines("path.csv"), temporary_files(&project)), (vec!["old".into()], 0));
}
