//! A program written by hand: `copy` is the input `edge`, `all` asks for it, and `only(x)` answers with `x`.

use super::*;
use crate::engine::{Layout, Relation, Rows};
use crate::values::Store;
use std::fs;
use std::path::Path;

const COLUMN: &[(&str, Kind)] = &[("x", Kind::I64)];

const fn heading(name: &'static str) -> Heading {
    Heading { name, columns: COLUMN, directives: &[&[]] }
}

fn derive(codes: &[u32], meter: &mut Meter) -> Result<Found, Error> {
    let mut relation = Relation::new(Layout { name: "copy", arity: 1, ..Layout::default() });
    codes.iter().try_for_each(|&code| relation.insert(0, code, meter))?;
    Ok(Found::new(&mut relation, &[]))
}

fn edges(loaded: &Loaded) -> Rows {
    loaded.tables[0].rows()
}

const PROGRAM: Executable = Executable {
    state: || State::new(Store::new(Default::default(), &[]), &[]),
    inputs: &[(heading("edge"), 0)],
    outputs: &[(heading("copy"), true)],
    queries: &[
        Query { heading: heading("all"), parameters: &[] },
        Query { heading: heading("only"), parameters: COLUMN },
    ],
    backend: Backend::Native(
        |loaded, meter| Ok(vec![derive(edges(loaded).column(0), meter)?]),
        &[
            |loaded, _, meter| derive(edges(loaded).column(0), meter),
            |_, codes, meter| {
                meter.set_method("magic");
                derive(codes, meter)
            },
        ],
    ),
    folders: [None, None],
    unread_inputs: &[],
    default_flags: &[],
    is_souffle: false,
};

/// Runs on two edges, with `@` in `flags` for `folder`. Returns what was printed, or the status and the message.
fn run(folder: &Path, flags: &str) -> Result<String, (u8, String)> {
    fs::write(folder.join("edge.facts"), "2\n1\n").unwrap();
    let words = format!("-F @ -D@/out {flags}");
    let arguments = words.split_whitespace().map(|word| word.replace('@', folder.to_str().unwrap()).into());
    let mut printed = Vec::new();
    match perform(&PROGRAM, arguments, &mut printed) {
        Ok(()) => Ok(String::from_utf8(printed).unwrap()),
        Err(failure) => Err(failure.into_parts()),
    }
}

fn stats(folder: &Path) -> serde_json::Value {
    serde_json::from_slice(&fs::read(folder.join("stats")).unwrap()).unwrap()
}

fn files(folder: &Path) -> Vec<String> {
    let mut names: Vec<_> = fs::read_dir(folder.join("out")).unwrap().map(|file| file.unwrap().file_name()).collect();
    names.sort();
    names.into_iter().map(|name| name.into_string().unwrap()).collect()
}

#[test]
fn a_run_writes_outputs_and_queries_without_parameters() {
    let folder = tempfile::tempdir().unwrap();
    assert_eq!(run(folder.path(), "-j auto --stats=@/stats").unwrap(), "copy\t2\n");
    assert_eq!(files(folder.path()), ["all.csv", "copy.csv"]);
    let stats = stats(folder.path());
    assert!(stats["load_seconds"].is_f64() && stats["eval_seconds"].is_f64() && stats["tuples_derived"] == 4);
}

#[test]
fn a_run_that_a_limit_stops_writes_statistics_and_nothing_else() {
    let folder = tempfile::tempdir().unwrap();
    assert_eq!(run(folder.path(), "--max-tuples 1 --stats @/stats").unwrap_err().0, 1);
    assert_eq!(stats(folder.path())["stopped"], "the run passed its limit of 1 tuples while `copy` was growing");
    assert!(files(folder.path()).is_empty());
}

#[test]
fn a_named_query_is_all_that_runs() {
    let folder = tempfile::tempdir().unwrap();
    assert_eq!(run(folder.path(), "--query only --arg -7 --stats @/stats").unwrap(), "");
    assert_eq!(files(folder.path()), ["only.csv"]);
    assert_eq!(fs::read_to_string(folder.path().join("out/only.csv")).unwrap(), "-7\n");
    assert!(stats(folder.path())["method"] == "magic");
}

#[test]
fn wrong_usage_is_2_and_a_failed_run_is_1() {
    let folder = tempfile::tempdir().unwrap();
    let cases = [
        ("--frobnicate", 2, "--frobnicate"),
        ("--seed", 2, "needs a value"),
        ("--timeout -1", 2, "seconds"),
        ("--max-memory lots", 2, "500M"),
        ("--updates", 2, "differential"),
        ("--process 1", 2, "--hosts"),
        ("--arg 1", 2, "--query"),
        ("--query none", 2, "all(), only(x)"),
        ("--query only", 2, "1, not 0"),
        ("--query only --arg one", 2, "integer"),
        ("-F @/absent", 1, "edge.facts"),
        ("--max-tuples 1", 1, "`copy`"),
        ("-D @/edge.facts", 1, "output folder"),
        ("--stats @/out/../edge.facts", 1, "the input `edge`"),
        ("--stats @/out/copy.csv", 1, "the output `copy`"),
    ];
    for (flags, status, word) in cases {
        let failure = run(folder.path(), flags).unwrap_err();
        assert!(failure.0 == status && failure.1.contains(word), "{flags}: {failure:?}");
    }
    assert!(run(folder.path(), "--help").unwrap().contains("only(x)"));
}

#[test]
fn sizes_take_units() {
    assert_eq!(["100", "2k", "1.5 GB", "3MiB"].map(parse_size), [100, 2048, 3 << 29, 3 << 20].map(Ok));
    assert!(["", "G", "-1", "1e3", "2X"].iter().all(|text| parse_size(text).is_err()));
}
