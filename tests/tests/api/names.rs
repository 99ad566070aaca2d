//! The runtime's types, named in signatures and taken apart.

use datalog_runtime::column::{Nested, Own, Plain, Text};
use datalog_runtime::{Change, Cost, LiveInput, Profile, Progress, RelationCost, RuleCost, Stats, StepRows};
use datalog_runtime::{ErrorKind, Input, Iter, Lattice, Options, Output, Record, Value, datalog};
use std::time::Duration;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Flags(u8);

impl Lattice for Flags {
    fn join(&self, other: &Self) -> Self {
        Flags(self.0 | other.0)
    }
}

datalog! {
    struct Sample;

    .type Cell = [a: i8, b: u8, c: float, d: bool, e: char, f: symbol, g: Cell, h: Flags]
    .decl grant(user: String, bit: u8)
    .input grant
    .decl flags(user: String, flags: Flags) lattice
    .decl cell(cell: Cell)
    .output flags, cell, holder

    holder(user) :- grant(user, _).
    flags(user, @{ Flags(1 << bit) }) :- grant(user, bit).
    cell([-1, 2, 0.5, true, 'e', "f", nil, @{ Flags(0) }]).

    up(1, 2). up(2, 1).
    level(x, x) :- up(x, _).
    level(x, y) :- up(x, a), level(a, b), up(y, b).
    .query peers() using counting ?- level(1, y).
}

fn sample() -> Sample {
    let (mut sample, file) = (Sample::default(), tempfile::NamedTempFile::new().unwrap());
    std::fs::write(&file, "ada\t0\nada\t2\n").unwrap();
    let grant: &mut Input<(Text, Plain<u8>)> = &mut sample.grant;
    grant.load_with(&file, &Options::new().threads(2)).unwrap();
    sample
}

fn only_cell<N>(cells: &Output<(Nested,), N>) -> Record<'_> {
    cells.iter().next().unwrap()
}

#[test]
fn outputs_and_their_rows() {
    let model = sample().run().unwrap();
    let rows: Iter<(Text, Own<Flags>)> = model.flags.iter();
    assert!(rows.eq([("ada", &Flags(0b101))]));
    let fields: Vec<_> = only_cell(&model.cell).fields().collect();
    let [Value::Signed(-1), Value::Unsigned(2), Value::Float(0.5), Value::Bool(true), ref rest @ ..] = fields[..]
    else {
        panic!("{fields:?}")
    };
    assert!(matches!(rest, [Value::Char('e'), Value::Text("f"), Value::Record(tail), Value::Opaque] if tail.is_nil()));
    assert_eq!(sample().peers().unwrap_err().kind(), ErrorKind::CyclicData);
}

#[test]
fn what_a_run_reports() {
    let options = Options::new().profile().progress(|progress: &Progress| assert!(progress.elapsed < Duration::MAX));
    let model = sample().run_with(&options).unwrap();
    let stats: &Stats = model.stats();
    let Profile { rules, relations, .. } = stats.profile.as_deref().unwrap();
    let RuleCost { location, cost, .. } = rules.iter().find(|rule| rule.text.starts_with("flags")).unwrap();
    assert!(location.contains("names.rs:") && cost.tuples == 1);
    let RuleCost { routines, .. } = rules.iter().find(|rule| rule.text.starts_with("holder")).unwrap();
    let StepRows { text, rows_in, rows_out, .. } = routines[0].last().unwrap();
    assert!(text.contains("holder") && *rows_in > 0 && rows_out.is_none());
    let RelationCost { cost: Cost { bytes, time, .. }, .. } =
        relations.iter().find(|each| each.name == "flags").unwrap();
    assert!(*bytes > 0 && *time <= stats.eval_time);
}

#[test]
fn the_parts_of_a_live_view() {
    datalog! {
        struct Copying;
        .pragma "backend" "differential"
        .decl from, to(x: u8)
        .input from
        .output to
        to(x) :- from(x).
    }
    let mut live = Copying::default().live().unwrap();
    let input: &mut LiveInput<(Plain<u8>,)> = &mut live.from;
    input.insert(1);
    let Change { gained, lost, .. } = live.commit().unwrap().to;
    assert_eq!([gained.to_vec(), lost.to_vec()], [vec![1], vec![]]);
}
