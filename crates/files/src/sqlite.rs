//! Reads a table or a view of an SQLite database, with its columns in the relation's order.

use super::format::{Dialect, Format};
use super::header::{self, Naming};
use super::missing::{self, Missing};
use super::value::Numerals;
use super::{Columns, Loader};
use datalog_engine::Error;
use datalog_engine::Rows;
use datalog_engine::values::Kind;
use rusqlite::types::ValueRef;
use rusqlite::{Connection, OpenFlags};
use std::borrow::Cow;
use std::io;
use std::path::Path;

pub(super) fn read(loader: Loader, path: &Path, format: Format) -> Result<Rows, Error> {
    let table = format.name();
    let dialect = format.dialect(loader.heading);
    let origin = path.display().to_string();
    let failure = |cause| loader.unreadable(&origin, to_io(cause));
    let flags = OpenFlags::SQLITE_OPEN_READ_ONLY | OpenFlags::SQLITE_OPEN_URI;
    let database = Connection::open_with_flags(path, flags).map_err(failure)?;
    let mut select = database.prepare(&format!("SELECT * FROM {}", quoted(table))).map_err(failure)?;
    let place = format!("{origin}, table `{table}`");
    check_columns(loader, &place, &Vec::from_iter(select.column_names()), &dialect)?;

    let mut missing = Missing::new(loader, format)?;
    let mut found = select.raw_query();
    let mut rows = Columns::new(loader.heading);
    let mut row = Vec::new();
    for number in 1_u64.. {
        let Some(cells) = found.next().map_err(failure)? else { break };
        let cell = |column: usize| cells.get_ref_unwrap(dialect.field_of(column));
        let code = |column: usize| missing.code(column, &spell(cell(column)), || parse(loader, column, cell(column)));
        let place = || format!("{place}, row {number}");
        match missing::fill(&mut row, loader.heading.columns.len(), code) {
            Ok(true) => rows.push(&row),
            Ok(false) => missing.note_skipped(place),
            Err(column) => return Err(loader.mismatch(place(), loader.misfit(column, &spell(cell(column))))),
        }
        loader.check_limits(&rows)?;
    }
    missing.report(loader);
    Ok(rows.finish())
}

fn check_columns(loader: Loader, place: &str, names: &[&str], dialect: &Dialect) -> Result<(), Error> {
    let name = loader.heading.name;
    let arity = loader.heading.columns.len();
    let width = names.len();
    let needed = (0..arity).map(|column| dialect.field_of(column) + 1).max().unwrap_or(0);
    if width < needed {
        return Err(loader.mismatch(place, format!("`{name}` needs {needed} columns, but found {width}")));
    }
    if dialect.columns.is_some() {
        return Ok(());
    }
    let naming = header::naming(&Vec::from_iter(names.iter().map(|&name| name.into())), dialect);
    if let Some(Naming::Elsewhere(places)) = &naming
        && !dialect.is_verbatim
    {
        let help = header::by_names_or_places(places.clone());
        return Err(loader.mismatch(place, format!("it has the columns in other places\n  help: {help}")));
    }
    // No table is narrower than one column.
    if width > arity.max(1) && naming.is_none() {
        (loader.warn)(&format!("{place}: ignoring surplus columns: `{name}` takes {arity} of the {width}"));
    }
    Ok(())
}

fn spell(cell: ValueRef<'_>) -> Cow<'_, str> {
    match cell {
        ValueRef::Null => "null".into(),
        ValueRef::Integer(number) => number.to_string().into(),
        ValueRef::Real(number) => number.to_string().into(),
        ValueRef::Text(bytes) | ValueRef::Blob(bytes) => String::from_utf8_lossy(bytes),
    }
}

/// The code of a cell. As in Soufflé, `NULL` is the empty text.
fn parse(loader: Loader, column: usize, cell: ValueRef) -> Option<u32> {
    let parse = |text: &str| loader.parse(column, text, Numerals::default());
    match (cell, loader.heading.columns[column].1) {
        (ValueRef::Null, Kind::Text) => parse(""),
        (ValueRef::Null, _) => None,
        (ValueRef::Integer(truth @ (0 | 1)), Kind::Bool) => parse(&(truth == 1).to_string()),
        (ValueRef::Integer(_), _) => parse(&spell(cell)),
        (ValueRef::Real(_), _) => loader.parse(column, &spell(cell), Numerals::POINT),
        (ValueRef::Text(bytes) | ValueRef::Blob(bytes), _) => parse(str::from_utf8(bytes).ok()?),
    }
}

/// A name as SQL spells it, whatever it holds.
pub(super) fn quoted(name: &str) -> String {
    format!("\"{}\"", name.replace('"', "\"\""))
}

pub(super) fn to_io(cause: rusqlite::Error) -> io::Error {
    io::Error::other(cause)
}
