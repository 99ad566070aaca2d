//! Rows in an SQLite database, in Soufflé's layout: a relation `r` is the table `_r`, in which text is a number from
//! `__SymbolTable`, and the view `r`, which shows the text. All else in the database stays as it is.

use super::{Listing, quote_nested};
use crate::files::sqlite::{quoted, to_io};
use crate::files::value::{is_float, is_number};
use crate::values::{Kind, Store};
use rusqlite::types::Value;
use rusqlite::{Connection, params_from_iter};
use std::collections::hash_map::{Entry, HashMap};
use std::io;
use std::path::Path;

/// Databases with an open transaction each. Dropping this rolls them back.
#[derive(Default)]
pub(super) struct Databases(Vec<Database>);

struct Database {
    connection: Connection,
    /// The relations written to it.
    names: Vec<&'static str>,
    /// For the code of a text, its number in `__SymbolTable`.
    symbols: HashMap<u32, i64>,
}

impl Databases {
    pub fn write(&mut self, path: &Path, name: &'static str, listing: &Listing) -> io::Result<()> {
        let database = self.open(path).map_err(to_io)?;
        if let Some(other) = database.names.iter().find(|other| **other != name && other.eq_ignore_ascii_case(name)) {
            return Err(io::Error::other(format!("SQLite cannot tell it from `{other}`; give one of them a `name`")));
        }
        database.names.push(name);
        database.connection.execute_batch(&schema(name, listing.heading.columns)).map_err(to_io)?;
        database.insert(name, listing)
    }

    fn open(&mut self, path: &Path) -> rusqlite::Result<&mut Database> {
        let connection = Connection::open(path)?;
        let known = self.0.iter().position(|database| database.connection.path() == connection.path());
        let nth = known.unwrap_or(self.0.len());
        if known.is_none() {
            connection.execute_batch("BEGIN IMMEDIATE")?;
            self.0.push(Database { connection, names: Vec::new(), symbols: HashMap::new() });
        }
        Ok(&mut self.0[nth])
    }

    /// The error says which database failed, and why.
    pub fn commit(&mut self) -> Result<(), String> {
        self.0.drain(..).try_for_each(|Database { connection, .. }| {
            connection.execute_batch("COMMIT").map_err(|cause| format!("{}: {cause}", connection.path().unwrap_or("")))
        })
    }
}

/// A table needs a column, so a relation without any has one that holds `()`.
fn schema(name: &str, columns: &[(&str, Kind)]) -> String {
    let (view, table) = (quoted(name), quoted(&format!("_{name}")));
    let columns = if columns.is_empty() { &[("holds", Kind::Opaque)] } else { columns };
    let stored = columns.iter().enumerate().map(|(nth, column)| format!("\"{nth}\" {}", affinity(column.1)));
    let shown = columns.iter().enumerate().map(|(nth, &(name, kind))| match kind {
        Kind::Text => format!("(SELECT symbol FROM __SymbolTable WHERE id = \"{nth}\") AS {}", quoted(name)),
        _ => format!("\"{nth}\" AS {}", quoted(name)),
    });
    let (stored, shown) = (stored.collect::<Vec<_>>().join(", "), shown.collect::<Vec<_>>().join(", "));
    format!(
        "CREATE TABLE IF NOT EXISTS __SymbolTable (id INTEGER PRIMARY KEY, symbol TEXT UNIQUE);
         DROP VIEW IF EXISTS {view};
         DROP TABLE IF EXISTS {table};
         CREATE TABLE {table} ({stored});
         CREATE VIEW {view} AS SELECT {shown} FROM {table};"
    )
}

fn affinity(kind: Kind) -> &'static str {
    match kind {
        Kind::F32 | Kind::F64 => "REAL",
        Kind::Char | Kind::Record(_) | Kind::Opaque => "TEXT",
        // Integers beyond 64 signed bits are stored as text, which an `INTEGER` column would round to a float.
        Kind::U64 | Kind::Usize | Kind::I128 | Kind::U128 => "",
        _ => "INTEGER",
    }
}

impl Database {
    fn insert(&mut self, name: &str, listing: &Listing) -> io::Result<()> {
        let (columns, store) = (listing.heading.columns, listing.store);
        let values = if columns.is_empty() { "'()'".into() } else { vec!["?"; columns.len()].join(", ") };
        let prepare = |sql: &str| self.connection.prepare(sql).map_err(to_io);
        let mut insert = prepare(&format!("INSERT INTO {} VALUES ({values})", quoted(&format!("_{name}"))))?;
        let mut intern = prepare(
            "INSERT INTO __SymbolTable (symbol) VALUES (?) ON CONFLICT DO UPDATE SET symbol = symbol RETURNING id",
        )?;
        let mut cell = |kind, code| match kind {
            Kind::Text => Ok(Value::Integer(match self.symbols.entry(code) {
                Entry::Occupied(known) => *known.get(),
                Entry::Vacant(new) => *new.insert(intern.query_row([store.text(code)], |row| row.get(0))?),
            })),
            _ => Ok(other_cell(store, kind, code)),
        };
        listing.for_each(|row| {
            let cells = row.iter().zip(columns).map(|(&code, column)| cell(column.1, code));
            let cells = cells.collect::<rusqlite::Result<Vec<_>>>();
            cells.and_then(|cells| insert.execute(params_from_iter(cells))).map(drop).map_err(to_io)
        })
    }
}

/// What SQLite has no number for, NaN included, is text as in a fact file.
fn other_cell(store: &Store, kind: Kind, code: u32) -> Value {
    let mut text = String::new();
    store.write(kind, code, &mut text, quote_nested);
    let number = match kind {
        Kind::Bool => Some(Value::Integer((text == "true").into())),
        _ if is_float(kind) => text.parse().ok().filter(|number: &f64| !number.is_nan()).map(Value::Real),
        _ if is_number(kind) => text.parse().ok().map(Value::Integer),
        _ => None,
    };
    number.unwrap_or(Value::Text(text))
}
