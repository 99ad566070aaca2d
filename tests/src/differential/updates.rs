//! Edits the inputs of a batch on the differential back end, and compares each commit with a fresh run.

use super::batch::{Batch, Executable, output};
use super::case::{BATCH, DataSet, SCALES, scales};
use super::trial::Tally;
use super::{files, report};
use crate::random::Rng;
use datalog_reference::Rows;
use std::collections::BTreeSet;
use std::fs::{self, File};
use std::path::Path;

/// Rows as the lines of `--updates` spell them, without their signs.
type Lines = BTreeSet<String>;

/// Two processes run every other batch.
pub fn follow(batch: &Batch, tally: &mut Tally) {
    let states = states(batch);
    let (mut script, mut committed, mut expected) = (String::new(), Lines::new(), Vec::new());
    for state in &states {
        let inputs = input_lines(batch, state);
        script.extend(committed.difference(&inputs).map(|line| format!("-{line}\n")));
        script.extend(inputs.difference(&committed).map(|line| format!("+{line}\n")));
        script += "commit\n";
        batch.load(state);
        let fresh = batch.run(Executable::Original, &[]).ok().map(|folder| output_lines(folder.path()));
        committed = if fresh.is_some() { inputs } else { committed };
        expected.push(fresh);
    }
    batch.load(&Vec::from_iter(batch.cases.iter().map(|case| case.idle())));
    match compare(&replay(batch, script, batch.cases[0].seed / BATCH % 2 == 1), &expected) {
        Ok(()) => tally.commits += expected.len(),
        Err(problem) => {
            tally.fail(&batch.cases[0], &report::describe(&batch.cases[0], None, &format!("in its batch: {problem}")))
        }
    }
}

/// For each scale: its data, where at most one case fails; then without that case; then with some rows gone; and back.
fn states(batch: &Batch) -> Vec<Vec<DataSet>> {
    let (mut rng, mut states) = (Rng::new(batch.cases[0].seed), Vec::new());
    for round in 0..scales(batch.backend()).len().min(SCALES.len() - 2) {
        let mut data = Vec::from_iter(batch.cases.iter().map(|case| case.data[round].clone()));
        for nth in (0..data.len()).filter(|&nth| batch.cases[nth].data[round].fails) {
            states.push(data.clone());
            data[nth] = batch.cases[nth].idle();
        }
        let mut thinned = data.clone();
        for (case, DataSet { inputs, .. }) in batch.cases.iter().zip(&mut thinned) {
            for id in 0..case.program.relations.len() {
                inputs.replace(id, Rows::from_iter(inputs.rows(id).iter().filter(|_| rng.percent(85)).cloned()));
            }
        }
        states.extend([data.clone(), thinned, data]);
    }
    states
}

/// A row without columns has no fields after its name.
fn line(name: &str, fields: &str) -> String {
    if fields == "()" { name.into() } else { format!("{name}\t{fields}") }
}

/// A file has a delimiter for a row that is only the empty text, and a change has none.
fn trimmed(line: &str) -> String {
    line.trim_end_matches('\t').into()
}

fn input_lines(batch: &Batch, state: &[DataSet]) -> Lines {
    let mut lines = Lines::new();
    for (case, data) in batch.cases.iter().zip(state) {
        for id in (0..case.program.relations.len()).filter(|&id| case.program.relations[id].is_input) {
            let name = case.source().relation_name(id);
            lines.extend(data.inputs.rows(id).iter().map(|row| line(&name, &files::line(row))));
        }
    }
    lines
}

fn output_lines(folder: &Path) -> Lines {
    let mut lines = Lines::new();
    for path in folder.read_dir().expect("the folder is readable").flatten().map(|entry| entry.path()) {
        let (name, text) = (path.file_stem().unwrap_or_default().to_string_lossy(), fs::read_to_string(&path));
        lines.extend(text.expect("outputs are UTF-8").lines().map(|fields| trimmed(&line(&name, fields))));
    }
    lines
}

/// What is printed for the script. The status is 1 if any commit failed, so it says nothing.
fn replay(batch: &Batch, script: String, is_cluster: bool) -> String {
    let (script, printed) = (batch.write("script", script), batch.write("printed", String::new()));
    let mut commands = Vec::from_iter((0..1 + usize::from(is_cluster)).map(|_| batch.command(Executable::Original)));
    let hosts = batch.write("hosts", crate::loopback_hosts(commands.len()));
    for (process, command) in commands.iter_mut().enumerate() {
        command.args(["--updates", "-D", "final", "-j", if is_cluster { "1" } else { "2" }]);
        if is_cluster {
            command.arg("--hosts").arg(&hosts).args(["--process", &process.to_string()]);
        }
    }
    commands[0]
        .stdin(File::open(script).expect("it was written"))
        .stdout(File::create(&printed).expect("it was written"));
    std::thread::scope(|scope| commands.iter_mut().for_each(|command| _ = scope.spawn(|| output(command))));
    fs::read_to_string(printed).expect("changes are UTF-8")
}

fn compare(printed: &str, expected: &[Option<Lines>]) -> Result<(), String> {
    let (mut model, mut commits) = (Lines::new(), Vec::new());
    for line in printed.lines() {
        match line.split_at(1) {
            ("+", row) if model.insert(trimmed(row)) => {}
            ("-", row) if model.remove(&trimmed(row)) => {}
            _ if line == "commit" || line == "abort" => commits.push((line == "commit").then(|| model.clone())),
            _ => return Err(format!("after {} commits, `{line}` is no change", commits.len())),
        }
    }
    if commits.len() != expected.len() + 1 {
        return Err(format!("{} commits were answered, and not {}", commits.len(), expected.len() + 1));
    }
    match commits[1..].iter().zip(expected).enumerate().find(|(_, (found, fresh))| found != fresh) {
        Some((nth, (Some(found), Some(fresh)))) => Err(format!("commit {nth} differs in {:?}", found ^ fresh)),
        Some((nth, (found, _))) => {
            Err(format!("commit {nth} should have {}", if found.is_some() { "failed" } else { "succeeded" }))
        }
        None => Ok(()),
    }
}
