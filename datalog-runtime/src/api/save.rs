//! Writes the rows of an input or an output to a file.

use super::row::CanWrite;
use datalog_engine::values::{Kind, Store};
use datalog_engine::{Error, Found, Rows, Table};
use datalog_ir::schema::Heading;
use std::path::Path;

/// `rows` are distinct. Values of the user's types are written as the text that `columns` give them, which goes into
/// the layer `store`.
pub(crate) fn save(
    path: &Path,
    heading: &Heading,
    mut rows: Rows,
    columns: &[&dyn CanWrite],
    store: &Store,
) -> Result<(), Error> {
    let mut heading = heading.clone();
    for (number, (_, kind)) in heading.columns.iter_mut().enumerate().filter(|(_, column)| column.1 == Kind::Opaque) {
        rows.column_mut(number).iter_mut().for_each(|code| *code = store.text_code(&columns[number].spell(*code)));
        *kind = Kind::Text;
    }
    datalog_files::output::save(path, &heading, &Found::listed(rows.len(), Table::new(rows).into()), store)
}
