//! Runs each folder of `cases/` through the command and through the macro. `cases/README.md` gives the layout.

use std::collections::BTreeMap;
use std::error::Error;
use std::fs::read_to_string;
use std::path::{Path, PathBuf};

include!(concat!(env!("OUT_DIR"), "/cases.rs"));

/// The sorted rows of each output and query.
type Model = BTreeMap<String, Vec<String>>;

fn sorted(rows: impl Iterator<Item = impl Into<String>>) -> Vec<String> {
    let mut rows: Vec<String> = rows.map(Into::into).collect();
    rows.sort();
    rows
}

fn entries(folder: &Path) -> impl Iterator<Item = PathBuf> {
    folder.read_dir().unwrap().map(|entry| entry.unwrap().path())
}

fn parse_model(text: &str) -> Model {
    let text = format!("\n{text}");
    let sections = text.split("\n== ").skip(1).flat_map(|section| {
        let mut lines = section.lines();
        let (names, rows) = (lines.next().unwrap(), sorted(lines));
        names.split(' ').map(move |name| (name.to_string(), rows.clone()))
    });
    sections.collect()
}

/// Holds `run` to what each data set of a case expects.
fn check(case: &str, run: impl Fn(&Path) -> Result<Model, Box<dyn Error>>) {
    let subfolders: Vec<_> = entries(case.as_ref()).filter(|path| path.is_dir()).collect();
    for data in if subfolders.is_empty() { vec![case.into()] } else { subfolders } {
        if let Ok(pieces) = read_to_string(data.join("error.txt")) {
            // The case's own name must not count as a part of the message.
            let message = run(&data).expect_err("an error is expected").to_string().replace(case, "").to_lowercase();
            assert!(pieces.lines().all(|piece| message.contains(piece)), "{data:?}: {pieces:?} is not in {message}");
            continue;
        }
        let found = run(&data).unwrap_or_else(|error| panic!("{data:?}: {error}"));
        let expected = read_to_string(data.join("expected.txt")).unwrap();
        match &Vec::from_iter(expected.split("-- or\n").map(parse_model))[..] {
            [only] => assert_eq!(&found, only, "{data:?}"),
            models => assert!(models.contains(&found), "{data:?}: no right model is {found:?}"),
        }
    }
}

fn by_command(case: &str) {
    check(case, |data| {
        let (out, mut command) = (tempfile::tempdir().unwrap(), datalog_tests::datalog());
        command.arg("run").arg(Path::new(case).join("program.dl")).arg("-F").arg(data).arg("-D").arg(out.path());
        let done = command.output().unwrap();
        let message = String::from_utf8_lossy(&done.stderr);
        assert!(matches!(done.status.code(), Some(0 | 1)) && !message.contains("error[E0"), "{message}");
        if !done.status.success() {
            return Err(message.into());
        }
        let read = |file: PathBuf| {
            (file.file_stem().unwrap().display().to_string(), sorted(read_to_string(&file).unwrap().lines()))
        };
        Ok(entries(out.path()).map(read).collect())
    });
}
