//! Rows as an aligned table, for a terminal.

use super::Listing;
use crate::value::is_number;
use datalog_engine::values::Kind;
use std::io::{self, Write};
use unicode_width::UnicodeWidthStr;

/// A longer value is shown whole, but does not widen its column for all other rows.
const WIDEST: usize = 60;

/// Prints the names of the columns, the first `most` rows, and how many there are.
pub(super) fn print(listing: &Listing, most: usize, out: &mut dyn Write) -> io::Result<()> {
    let Listing { heading, found, store, .. } = listing;
    let rows = found.rows().sorted(&heading.kinds(), store);
    let shown = rows.len().min(most);
    let cells = |row: usize| {
        let values = rows.row(row).zip(&heading.columns).map(|(code, column)| store.show(column.1, code));
        values.map(|value| harmless(&value)).collect()
    };
    let names = Vec::from_iter(heading.columns.iter().map(|column| column.0.to_string()));
    let mut widths = Vec::from_iter(names.iter().map(|name| name.width()));
    for row in (0..shown).map(cells) {
        let row: Vec<String> = row;
        widths.iter_mut().zip(row).for_each(|(width, cell)| *width = cell.width().min(WIDEST).max(*width));
    }

    let kinds = heading.kinds();
    let mut out = io::BufWriter::new(out);
    writeln!(out, "{}", line(&names, &widths, &kinds))?;
    writeln!(out, "{}", Vec::from_iter(widths.iter().map(|width| "─".repeat(width + 2))).join("┼"))?;
    (0..shown).try_for_each(|row| writeln!(out, "{}", line(&cells(row), &widths, &kinds)))?;
    match rows.len() {
        1 => writeln!(out, "(1 row)")?,
        all if all == shown => writeln!(out, "({all} rows)")?,
        all => writeln!(out, "(the first {shown} of {all} rows)")?,
    }
    out.flush()
}

fn line(cells: &[String], widths: &[usize], kinds: &[Kind]) -> String {
    let padded = |((cell, width), &kind): ((&String, &usize), &Kind)| {
        let padding = " ".repeat(width.saturating_sub(cell.width()));
        if is_number(kind) { format!(" {padding}{cell} ") } else { format!(" {cell}{padding} ") }
    };
    Vec::from_iter(cells.iter().zip(widths).zip(kinds).map(padded)).join("│").trim_end().into()
}

/// A control character would break the table, or command the terminal.
fn harmless(text: &str) -> String {
    text.chars().map(|each| if each.is_control() { each.escape_debug().to_string() } else { each.into() }).collect()
}
