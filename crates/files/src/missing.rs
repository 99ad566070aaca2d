//! What becomes of a field that has no value: the options `defaults` and `missing`.

use super::Loader;
use super::format::Format;
use super::value::{Numerals, is_number};
use datalog_engine::Error;

const SPELLINGS: [&str; 4] = ["", "NA", "N/A", "null"];

/// The rules for one file, and the rows that they have passed over.
pub(super) struct Missing {
    /// For each column, the code of its default. Empty if none has one.
    defaults: Vec<Option<u32>>,
    skips: bool,
    skipped: u64,
    /// Where the first of those rows is.
    first: String,
}

/// Why a field gives no value.
pub(super) enum Unfit {
    /// It is missing, and its row is to be passed over.
    Skipped,
    Wrong,
}

/// Whether a field that its column cannot take is a missing one. Then `n/a` and `NULL` can mean nothing else either.
pub(super) fn looks_missing(field: &str) -> bool {
    SPELLINGS.iter().chain(&["#N/A"]).any(|spelling| field.trim().eq_ignore_ascii_case(spelling))
}

/// For the error about such a field.
pub(super) fn advice(column: &str) -> String {
    format!(
        "if the value is missing, add `defaults=\"{column}=VALUE\"` to the `.input`, or `missing=skip` to pass over such rows"
    )
}

impl Missing {
    pub fn new(loader: Loader, format: Format) -> Result<Missing, Error> {
        let columns = &loader.heading.columns;
        let mut defaults = Vec::new();
        for (name, text) in format.text("defaults").into_iter().flat_map(datalog_ir::schema::defaults).flatten() {
            let column = columns.iter().position(|column| column.0 == name).expect("the checks have found the column");
            let wrong = || loader.mismatch("the option `defaults`", loader.expected(column, text));
            defaults.resize(columns.len(), None);
            defaults[column] = Some(loader.parse(column, text, Numerals::default()).ok_or_else(wrong)?);
        }
        Ok(Missing { defaults, skips: format.text("missing") == Some("skip"), skipped: 0, first: String::new() })
    }

    pub fn has_default(&self, column: usize) -> bool {
        self.defaults.get(column).is_some_and(Option::is_some)
    }

    /// Whether a default can replace a field that its column would take, as a column of text takes `NA`.
    pub fn overrides_values(&self, loader: Loader) -> bool {
        loader.heading.columns.iter().enumerate().any(|(column, own)| self.has_default(column) && !is_number(own.1))
    }

    /// The code for a field, which `parse` gives if the column takes it as it is.
    #[inline]
    pub fn code(&self, column: usize, field: &str, parse: impl FnOnce() -> Option<u32>) -> Result<u32, Unfit> {
        let default = self.defaults.get(column).copied().flatten();
        match default.filter(|_| SPELLINGS.contains(&field.trim())).or_else(parse) {
            Some(code) => Ok(code),
            None if !looks_missing(field) => Err(Unfit::Wrong),
            None => default.ok_or(if self.skips { Unfit::Skipped } else { Unfit::Wrong }),
        }
    }

    pub fn note_skipped(&mut self, place: impl FnOnce() -> String) {
        if self.skipped == 0 {
            self.first = place();
        }
        self.skipped += 1;
    }

    /// Says how many rows have been passed over, if any have.
    pub fn report(&self, loader: Loader) {
        let Missing { skipped, first, .. } = self;
        let name = loader.heading.name;
        match skipped {
            0 => {}
            1 => (loader.warn)(&format!("{first}: skipped 1 row of `{name}` with a missing field")),
            _ => (loader.warn)(&format!(
                "{first}: skipped {skipped} rows of `{name}` with a missing field, from this one on"
            )),
        }
    }
}

/// Fills `row` with the code of each column, and says whether it is to be kept. A wrong field outweighs a missing one, and
/// its column is the error.
pub(super) fn fill(
    row: &mut Vec<u32>,
    columns: usize,
    mut code: impl FnMut(usize) -> Result<u32, Unfit>,
) -> Result<bool, usize> {
    row.clear();
    for column in 0..columns {
        match code(column) {
            Ok(code) => row.push(code),
            Err(Unfit::Skipped) => {}
            Err(Unfit::Wrong) => return Err(column),
        }
    }
    Ok(row.len() == columns)
}
