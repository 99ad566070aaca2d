//! Data too large for the reference, on which the order of rules, literals and rows must not matter, nor the strategy,
//! the threads or the names of values.

use super::batch::{Batch, Executable};
use super::case::{Case, DataSet};
use super::run::is_error_about;
use super::trial::Tally;
use super::{files, report};
use crate::random::{self, Rng, Scale};
use datalog_reference::*;
use std::ops::Range;

/// No constant of a program is in this range, whose length is a power of two.
const RENAMED: Range<i128> = 1024..1024 + (1 << 20);

pub fn compare(batch: &Batch, case: &Case, tally: &mut Tally) {
    let mut rng = Rng::new(case.seed);
    let mut scale = Scale { values: rng.pick(&[700, 5000, 70_000]), rows: rng.pick(&[3000, 12_000]) };
    while scale.rows > 100 {
        let data = DataSet { inputs: random::inputs(&mut rng, &case.program, scale), fails: false };
        match compare_on(batch, case, &data.inputs, tally) {
            Some(Ok(())) => return,
            Some(Err(problem)) => return tally.fail(case, &report::describe(case, Some(&data), &problem)),
            None => scale.rows /= 6,
        }
    }
}

/// Nothing if the model is too large.
fn compare_on(batch: &Batch, case: &Case, inputs: &Database, tally: &mut Tally) -> Option<Result<(), String>> {
    let renames = case.program.rules.iter().all(is_generic)
        && case.program.relations.iter().all(|each| each.kind.costs().is_empty());
    let rename = |database: &Database| {
        let (mut renamed, row) = (Database::default(), |row: &Row| {
            row.iter().map(|value| if renames { renamed(value) } else { value.clone() }).collect()
        });
        (0..case.program.relations.len()).for_each(|id| _ = renamed.push(database.rows(id).iter().map(row).collect()));
        renamed
    };
    let threads = (1 + case.seed % 3).to_string();
    let flags = ["--timeout", "1", "--max-tuples", "100000", "-j", &threads, "--share-eagerly"];
    let original = outputs(batch, case, inputs.clone(), Executable::Original, &flags)?;
    let twin = outputs(batch, case, rename(inputs), Executable::Twin, &["--timeout", "10"])?;
    (tally.twins, tally.renamed) = (tally.twins + 1, tally.renamed + usize::from(renames));
    Some(match (original.map(|outputs| rename(&outputs)), twin) {
        (Ok(original), Ok(twin)) => {
            match (0..case.program.relations.len()).find(|&id| original.rows(id) != twin.rows(id)) {
                Some(id) => Err(report::difference(&case.source().relation_name(id), twin.rows(id), original.rows(id))),
                None => Ok(()),
            }
        }
        (Err(one), Err(other))
            if [&one, &other].iter().all(|each| is_error_about(each, &["overflow", "division by zero"])) =>
        {
            Ok(())
        }
        (original, twin) => Err(format!("the program gives {:?}, and its twin {:?}", original.err(), twin.err())),
    })
}

fn outputs(
    batch: &Batch,
    case: &Case,
    inputs: Database,
    which: Executable,
    flags: &[&str],
) -> Option<Result<Database, String>> {
    let data = DataSet { inputs, fails: false };
    batch.load(&Vec::from_iter(
        batch.cases.iter().map(|other| if other.seed == case.seed { data.clone() } else { other.idle() }),
    ));
    match batch.run(which, &Vec::from_iter(flags.iter().map(|&flag| flag.into()))) {
        Err(message) if is_error_about(&message, &["the run passed its"]) => None,
        outcome => Some(outcome.and_then(|folder| files::outputs(folder.path(), case))),
    }
}

/// Whether a rule can tell values apart only by equality.
fn is_generic(rule: &Rule) -> bool {
    let is_plain = |term: &Term| matches!(term, Term::Var(_) | Term::Wildcard | Term::Constant(_));
    let only_equates = |literal: &Literal| match literal {
        Literal::Atom(atom) | Literal::Not(atom) => atom.args.iter().all(is_plain),
        Literal::Compare(a, Comparison::Equal | Comparison::Unequal, b) => is_plain(a) && is_plain(b),
        _ => false,
    };
    rule.body.iter().all(only_equates) && rule.heads.iter().flat_map(|head| &head.args).all(is_plain)
}

fn renamed(value: &Value) -> Value {
    let scatter = |number: i128| RENAMED.start + (number - RENAMED.start) * 648_391 % (RENAMED.end - RENAMED.start);
    match value {
        Value::Integer(number) if RENAMED.contains(number) => Value::Integer(scatter(*number)),
        Value::Text(text) => match text.strip_prefix('s').and_then(|digits| digits.parse().ok()) {
            Some(number) if RENAMED.contains(&number) => Value::Text(format!("s{}", scatter(number)).into()),
            _ => value.clone(),
        },
        _ => value.clone(),
    }
}
