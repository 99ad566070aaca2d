//! Fact files and output files.

use super::case::Case;
use crate::random::Rng;
use datalog_reference::{Database, Row, Rows, Type, Value};
use std::path::Path;

pub fn line(row: &Row) -> String {
    if row.is_empty() { "()".into() } else { row.iter().map(Value::to_string).collect::<Vec<_>>().join("\t") }
}

/// The rows in a scrambled order and some of them twice. The same rows always give the same text.
pub fn facts(rows: &Rows) -> String {
    let mut rng = Rng::new(rows.len() as u64);
    let repeated: Vec<&Row> = rows.iter().filter(|_| rng.percent(15)).collect();
    // A blank line is no row, so a delimiter stands for a row that is only the empty text.
    let spell = |row| Some(line(row)).filter(|line| !line.is_empty()).unwrap_or_else(|| "\t".into()) + "\n";
    rng.shuffled(rows.iter().chain(repeated)).into_iter().map(spell).collect()
}

/// The rows of an output, which must have none twice.
pub fn read(folder: &Path, name: &str, columns: &[Type]) -> Result<Rows, String> {
    let text =
        std::fs::read_to_string(folder.join(format!("{name}.csv"))).map_err(|error| format!("{name}: {error}"))?;
    let mut rows = Rows::new();
    for line in text.lines() {
        let row = parse(line, columns).ok_or_else(|| format!("{name} has a line that is no row: {line:?}"))?;
        if !rows.insert(row) {
            return Err(format!("{name} has a row twice: {line:?}"));
        }
    }
    Ok(rows)
}

/// The outputs of one case. Its other relations are empty.
pub fn outputs(folder: &Path, case: &Case) -> Result<Database, String> {
    let mut outputs = Database::default();
    for (id, relation) in case.program.relations.iter().enumerate() {
        let read = || read(folder, &case.source().relation_name(id), &relation.columns);
        outputs.push(if relation.is_output { read()? } else { Rows::new() });
    }
    Ok(outputs)
}

fn parse(line: &str, columns: &[Type]) -> Option<Row> {
    if columns.is_empty() {
        return (line == "()").then(Row::default);
    }
    let line = if columns.len() == 1 && line == "\t" { "" } else { line };
    let fields = Some(Vec::from_iter(line.split('\t'))).filter(|fields| fields.len() == columns.len())?;
    columns.iter().zip(fields).map(|(&ty, field)| Value::parse(ty, field)).collect()
}

/// The name of a file in `one` that `other` does not have, once both have gone through `canonical`.
pub fn first_difference(one: &Path, other: &Path, canonical: fn(&str) -> Vec<&str>) -> Option<String> {
    let mut names = one.read_dir().expect("the folder is readable").flatten().map(|entry| entry.file_name());
    let differs = |name: &std::ffi::OsString| {
        let [one, other] = [one, other].map(|folder| std::fs::read_to_string(folder.join(name)).ok());
        one.as_deref().map(canonical) != other.as_deref().map(canonical)
    };
    names.find(differs).map(|name| name.display().to_string())
}

pub fn in_order(text: &str) -> Vec<&str> {
    text.lines().collect()
}

pub fn sorted(text: &str) -> Vec<&str> {
    let mut lines = in_order(text);
    lines.sort_unstable();
    lines
}
