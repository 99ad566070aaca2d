//! Files in, rows out, and back again.

mod as_saved;
#[cfg(feature = "output")]
mod formats;
mod reading;
#[cfg(feature = "output")]
mod round_trip;
#[cfg(feature = "output")]
mod writing;

use super::Loader;
use super::format::Format;
use datalog_engine::Error;
use datalog_engine::Rows;
use datalog_engine::threads::Threads;
use datalog_engine::values::{Kind, Store};
use datalog_ir::schema::{Branch, Heading, Shape};
use std::cell::RefCell;

type Directive = super::Directive<'static>;
type Columns = &'static [(&'static str, Kind)];

const NUMBERS: Columns = &[("from", Kind::I64), ("to", Kind::I64)];
const TEXTS: Columns = &[("from", Kind::Text), ("to", Kind::Text)];
const STOCK: Columns = &[("item", Kind::Text), ("units", Kind::I64)];
const LIST: Kind = Kind::Record(0);
const TREE: Kind = Kind::Record(1);
#[cfg(feature = "output")]
const LETTERS: Kind = Kind::Record(2);

fn shapes() -> [Shape; 3] {
    let branch = |name, fields: Columns| Branch { name, fields: fields.into() };
    let node = branch(Some("Node"), &[("label", Kind::Text), ("below", TREE)]);
    let letters = branch(None, &[("one", Kind::Char), ("size", Kind::F64), ("more", Kind::Text)]);
    [
        Shape { name: "List", branches: vec![branch(None, &[("head", Kind::Text), ("tail", LIST)])] },
        Shape { name: "Tree", branches: vec![branch(Some("Leaf"), &[]), node] },
        Shape { name: "Letters", branches: vec![letters] },
    ]
}

/// A relation `r`, with the warnings that reading it gave.
struct Fixture {
    heading: Heading,
    store: Store,
    threads: Threads,
    /// The name of the file that is read.
    origin: &'static str,
    warnings: RefCell<Vec<String>>,
}

impl Fixture {
    fn new(columns: Columns) -> Fixture {
        let heading = Heading { name: "r", columns: columns.into(), directives: Vec::new() };
        Fixture {
            heading,
            store: Store::new(&Default::default(), shapes().into()),
            threads: Threads::ONE,
            origin: "r.facts",
            warnings: RefCell::default(),
        }
    }

    fn load<T>(&self, read: impl FnOnce(Loader) -> T) -> T {
        let warn = |message: &str| self.warnings.borrow_mut().push(message.into());
        read(Loader {
            heading: &self.heading,
            store: &self.store,
            parse_opaque: &|_, _| None,
            warn: &warn,
            threads: self.threads,
            cancel: None,
        })
    }

    fn read(&self, directive: Directive, bytes: impl AsRef<[u8]>) -> Result<Rows, Error> {
        self.load(|loader| loader.read_stream(bytes.as_ref(), self.origin, Format::new(&self.heading, directive)))
    }

    /// Each row, with bars between its values.
    fn show(&self, rows: &Rows) -> Vec<String> {
        let value = |(code, column): (u32, &(&str, Kind))| self.store.show(column.1, code);
        let row = |row_number| rows.row(row_number).zip(&self.heading.columns).map(value).collect::<Vec<_>>().join("|");
        (0..rows.len()).map(row).collect()
    }
}

/// The rows of a file that must give no warning.
#[track_caller]
fn rows(columns: Columns, directive: Directive, bytes: impl AsRef<[u8]>) -> Vec<String> {
    let fixture = Fixture::new(columns);
    let rows = fixture.read(directive, bytes).unwrap();
    assert_eq!(*fixture.warnings.borrow(), [""; 0]);
    fixture.show(&rows)
}

/// The rows of a file that must give one warning, with all of `words` in it.
#[track_caller]
fn warned(columns: Columns, directive: Directive, bytes: &str, words: &[&str]) -> Vec<String> {
    let fixture = Fixture::new(columns);
    let rows = fixture.read(directive, bytes).unwrap();
    assert_eq!(fixture.warnings.borrow().len(), 1, "{:?}", fixture.warnings);
    assert_words(&fixture.warnings.borrow()[0], words);
    fixture.show(&rows)
}

#[track_caller]
fn refused(columns: Columns, directive: Directive, bytes: impl AsRef<[u8]>, words: &[&str]) {
    assert_words(&Fixture::new(columns).read(directive, bytes).err().expect("an error").to_string(), words);
}

/// Reads a file that, unlike a fact file, may have a header.
fn read_csv(columns: Columns, directive: Directive, text: &str) -> Result<Vec<String>, String> {
    let fixture = Fixture { origin: "r.csv", ..Fixture::new(columns) };
    let rows = fixture.read(directive, text).map_err(|error| error.to_string())?;
    assert_eq!(*fixture.warnings.borrow(), [""; 0]);
    Ok(fixture.show(&rows))
}

#[track_caller]
fn assert_words(message: &str, words: &[&str]) {
    assert!(words.iter().all(|word| message.contains(word)), "not all of {words:?} are in: {message}");
}
