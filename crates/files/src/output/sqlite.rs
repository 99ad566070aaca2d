//! Rows in an SQLite database, in Soufflé's layout: a relation `r` is the table `_r`, in which text is a number from
//! `__SymbolTable`, and the view `r`, which shows the text. All else in the database stays as it is.

use super::Listing;
use crate::sqlite::{quoted, to_io};
use crate::value::{is_float, is_number};
use datalog_engine::values::notation::Quoting;
use datalog_engine::values::{Kind, Store};
use rusqlite::types::Value;
use rusqlite::{Connection, OptionalExtension, params_from_iter};
use std::collections::hash_map::{Entry, HashMap};
use std::io;
use std::path::{Path, PathBuf};

/// Databases with an open transaction each. Dropping this rolls them back.
#[derive(Default)]
pub(super) struct Databases(Vec<Database>);

struct Database {
    connection: Connection,
    /// It is dropped after the connection has rolled back.
    new_file: NewFile,
    /// The relations written to it.
    names: Vec<&'static str>,
    /// For the code of a text, its number in `__SymbolTable`.
    symbols: HashMap<u32, i64>,
}

/// The file of a database that did not exist before. Dropping this removes it.
struct NewFile(Option<PathBuf>);

impl Drop for NewFile {
    fn drop(&mut self) {
        if let Some(path) = &self.0 {
            _ = std::fs::remove_file(path);
        }
    }
}

impl Databases {
    pub fn write(&mut self, path: &Path, name: &'static str, listing: &Listing) -> io::Result<()> {
        let database = self.open(path).map_err(to_io)?;
        if let Some(other) = database.names.iter().find(|other| **other != name && other.eq_ignore_ascii_case(name)) {
            return Err(io::Error::other(format!("SQLite cannot tell it from `{other}`; give one of them a `name`")));
        }
        database.names.push(name);
        database.check_layout(name)?;
        database.connection.execute_batch(&schema(name, &listing.heading.columns)).map_err(to_io)?;
        database.insert(name, listing)
    }

    fn open(&mut self, path: &Path) -> rusqlite::Result<&mut Database> {
        // A URI can spell its file in many ways, so such a file is never taken for new.
        let existed = path.exists() || path.to_str().is_some_and(|name| name.starts_with("file:"));
        let connection = Connection::open(path)?;
        let known = self.0.iter().position(|database| database.connection.path() == connection.path());
        let number = known.unwrap_or(self.0.len());
        if known.is_none() {
            let new_file = NewFile(connection.path().filter(|_| !existed).map(PathBuf::from));
            // No reader can make the commit fail then, when other outputs have been replaced.
            connection.execute_batch("BEGIN EXCLUSIVE")?;
            self.0.push(Database { connection, new_file, names: Vec::new(), symbols: HashMap::new() });
        }
        Ok(&mut self.0[number])
    }

    /// The error says which database failed, and why. All are written out before the first commits, since that is
    /// when the disk can turn out to be full.
    pub fn commit(&mut self) -> Result<(), String> {
        let failure = |connection: &Connection, cause| format!("{}: {cause}", connection.path().unwrap_or(""));
        for Database { connection, .. } in &self.0 {
            connection.cache_flush().map_err(|cause| failure(connection, cause))?;
        }
        for Database { connection, new_file, .. } in &mut self.0 {
            connection.execute_batch("COMMIT").map_err(|cause| failure(connection, cause))?;
            new_file.0 = None;
        }
        Ok(())
    }
}

/// A table needs a column, so a relation without any has one that holds `()`.
fn schema(name: &str, columns: &[(&str, Kind)]) -> String {
    let view = quoted(name);
    let table = quoted(&format!("_{name}"));
    let columns = if columns.is_empty() { &[("holds", Kind::Opaque)] } else { columns };
    let stored =
        columns.iter().enumerate().map(|(column_number, column)| format!("\"{column_number}\" {}", affinity(column.1)));
    let shown = columns.iter().enumerate().map(|(column_number, &(name, kind))| match kind {
        Kind::Text => format!("(SELECT symbol FROM __SymbolTable WHERE id = \"{column_number}\") AS {}", quoted(name)),
        _ => format!("\"{column_number}\" AS {}", quoted(name)),
    });
    let stored = stored.collect::<Vec<_>>().join(", ");
    let shown = shown.collect::<Vec<_>>().join(", ");
    format!(
        "CREATE TABLE IF NOT EXISTS __SymbolTable (id INTEGER PRIMARY KEY, symbol TEXT UNIQUE);
         DROP VIEW IF EXISTS {view};
         DROP TABLE IF EXISTS {table};
         CREATE TABLE {table} ({stored});
         CREATE VIEW {view} AS SELECT {shown} FROM {table};"
    )
}

/// Whether a view is one of `schema`, or of Soufflé, which joins the table with the symbols of its text columns.
fn shows_whole_table(view: &str, table: &str) -> bool {
    let after_souffles = view.split_once(&format!(" FROM '{table}'")).map(|(_, rest)| rest);
    view.ends_with(&format!(" FROM {}", quoted(table)))
        || after_souffles.is_some_and(|rest| rest.is_empty() || rest.starts_with(",'__SymbolTable'"))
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
    /// Fails if the names of the output's view and table are taken by anything that no earlier run has made.
    fn check_layout(&self, name: &str) -> io::Result<()> {
        let table = format!("_{name}");
        let in_the_way = match (self.object(name).map_err(to_io)?, self.object(&table).map_err(to_io)?) {
            (_, Some((kind, _))) if kind != "table" || !self.has_numbered_columns(&table).map_err(to_io)? => {
                format!("{kind} `{table}`")
            }
            (Some((kind, sql)), Some(_)) if kind == "view" && shows_whole_table(&sql, &table) => return Ok(()),
            (Some((kind, _)), _) => format!("{kind} `{name}`"),
            (None, _) => return Ok(()),
        };
        let help = "give the output another `name`, or another `filename`";
        Err(io::Error::other(format!("the {in_the_way} is no earlier output, and would be lost\n  help: {help}")))
    }

    /// The kind and the definition of what has this name.
    fn object(&self, name: &str) -> rusqlite::Result<Option<(String, String)>> {
        let sql = "SELECT type, sql FROM sqlite_master WHERE name = ? COLLATE NOCASE AND type != 'trigger'";
        self.connection.query_row(sql, [name], |row| Ok((row.get(0)?, row.get(1)?))).optional()
    }

    fn has_numbered_columns(&self, table: &str) -> rusqlite::Result<bool> {
        let sql = "SELECT min(name = CAST(cid AS TEXT)) FROM pragma_table_info(?)";
        self.connection.query_row(sql, [table], |row| row.get(0))
    }

    fn insert(&mut self, name: &str, listing: &Listing) -> io::Result<()> {
        let columns = &listing.heading.columns;
        let store = listing.store;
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
    store.write(kind, code, &mut text, Quoting::Always);
    let number = match kind {
        Kind::Bool => Some(Value::Integer((text == "true").into())),
        _ if is_float(kind) => text.parse().ok().filter(|number: &f64| !number.is_nan()).map(Value::Real),
        _ if is_number(kind) => text.parse().ok().map(Value::Integer),
        _ => None,
    };
    number.unwrap_or(Value::Text(text))
}
