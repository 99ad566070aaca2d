//! Any rows, of any types, in every format and with every delimiter, come back equal or are refused.

use super::*;
use crate::output::{Folder, Staged};
use datalog_engine::values::{NIL, Scalar};
use std::collections::BTreeSet;

const PIECES: &[&str] = &[
    "a", "c0", "c1", "nil", "é", " ", " ", "\t", "\\t", "\\", "\n", "\r", "\0", "\u{FEFF}", "\"", "'", ",", ";", ":",
    "|", "[", "]", "(", ")", "$Leaf", "1", "-", ".", "sep=,",
];
const DELIMITERS: &[&str] =
    &["\t", "\t", ",", ",", ";", " ", "|", ", ", "::", "-", "1", ".", "a", "e", "é", "]", "[", "$"];
const KINDS: &[Kind] = &[
    Kind::Text,
    Kind::Text,
    Kind::Text,
    Kind::I8,
    Kind::I32,
    Kind::I64,
    Kind::I128,
    Kind::U32,
    Kind::U64,
    Kind::U128,
    Kind::F32,
    Kind::F64,
    Kind::Bool,
    Kind::Char,
    LIST,
    TREE,
    LETTERS,
];
const NAMES: [&str; 3] = ["c0", "c1", "c2"];

struct Random(u64);

impl Random {
    fn bits(&mut self) -> u64 {
        self.0 = self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        self.0.rotate_left(32)
    }

    fn below(&mut self, end: usize) -> usize {
        self.bits() as u32 as usize % end
    }

    fn pick<T: Copy>(&mut self, items: &[T]) -> T {
        items[self.below(items.len())]
    }

    fn value(&mut self, kind: Kind, store: &Store) -> u32 {
        let integer = self.bits() as i64 >> self.below(64);
        let any_float = f64::from_bits(self.bits());
        let float = self.pick(&[any_float, 0.5, -1000.0, f64::NAN, f64::NEG_INFINITY]);
        match kind {
            Kind::Text => store.text_code(&String::from_iter((0..self.below(4)).map(|_| self.pick(PIECES)))),
            Kind::Char => self.pick(PIECES).chars().next().unwrap().encode(store),
            Kind::Bool => (integer < 0).encode(store),
            Kind::I8 => (integer as i8).encode(store),
            Kind::I32 => (integer as i32).encode(store),
            Kind::I64 => integer.encode(store),
            Kind::I128 => (i128::from(integer) << self.below(64)).encode(store),
            Kind::U32 => (integer as u32).encode(store),
            Kind::U64 => (integer as u64).encode(store),
            Kind::U128 => (integer as u128).encode(store),
            Kind::F32 => (float as f32).encode(store),
            Kind::F64 => float.encode(store),
            Kind::Record(shape) => self.record(store.shape(shape), store),
            other => unreachable!("{other:?} is not among the kinds"),
        }
    }

    fn record(&mut self, shape: &Shape, store: &Store) -> u32 {
        let number = self.below(shape.branches.len());
        let branch = &shape.branches[number];
        if branch.name.is_none() && self.below(2) == 0 {
            return NIL;
        }
        let mut codes = Vec::from_iter(branch.name.map(|_| number as u32));
        codes.extend(branch.fields.iter().map(|field| self.value(field.1, store)));
        store.pack(&codes)
    }

    fn directive(&mut self) -> Directive {
        let mut options = vec![("filename", "file")];
        match self.below(16) {
            0 => options.extend([("IO", "jsonfile"), ("format", self.pick(&["list", "object"]))]),
            1 if cfg!(feature = "sqlite") => options.push(("IO", "sqlite")),
            other => {
                options.push(("delimiter", self.pick(DELIMITERS)));
                options.extend((other == 2 && cfg!(feature = "gzip")).then_some(("compress", "true")));
                for key in ["rfc4180", "headers"] {
                    options.extend(self.pick(&[None, None, Some("true"), Some("false")]).map(|value| (key, value)));
                }
            }
        }
        options.leak()
    }
}

fn as_set(rows: &Rows) -> BTreeSet<Vec<u32>> {
    (0..rows.len()).map(|number| rows.row(number).collect()).collect()
}

#[test]
fn rows_come_back_equal_or_are_refused() {
    let mut random = Random(1);
    let folder = tempfile::tempdir().unwrap();
    let mut equal = 0;
    const TRIALS: usize = 6000;
    for _ in 0..TRIALS {
        let columns = Vec::from_iter(NAMES[..random.below(4)].iter().map(|&name| (name, random.pick(KINDS)))).leak();
        let fixture = Fixture::new(columns);
        let directive = random.directive();
        let mut rows = Rows::new(columns.len());
        for _ in 0..random.below(4) {
            rows.push(&Vec::from_iter(columns.iter().map(|column| random.value(column.1, &fixture.store))));
        }
        let case = format!("{columns:?} {directive:?} {:?}", fixture.show(&rows));
        _ = std::fs::remove_file(folder.path().join("file"));

        let mut staged = Staged::default();
        if let Err(refusal) = fixture.stage_rows(&rows, directive, &Folder::At(folder.path().into()), &mut staged) {
            let holds_anything = directive.iter().any(|&option| option == ("rfc4180", "true") || option.0 == "IO");
            assert!(!holds_anything && refusal.to_string().contains("rfc4180"), "{case}: {refusal}");
            continue;
        }
        staged.commit().unwrap();
        match fixture.load(|loader| loader.read_directive(folder.path(), directive)) {
            Ok(read) => assert!(as_set(&read) == as_set(&rows), "{case}: {:?}", fixture.show(&read)),
            Err(error) => assert!(error.to_string().contains("may be a header or a row"), "{case}: {error}"),
        }
        equal += 1;
    }
    assert!(equal > TRIALS * 2 / 3, "only {equal} were written");
}
