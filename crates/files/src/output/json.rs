//! Rows as a JSON array, one to a line, in Soufflé's layout.

use super::Listing;
use crate::encoding::invalid;
use crate::json::DEEPEST;
use crate::value::is_number;
use datalog_engine::values::notation::Quoting;
use datalog_engine::values::{Kind, Store};
use std::io::{self, Write};

/// How rows and records are written.
#[derive(Clone, Copy)]
pub(super) enum Style {
    List,
    Object,
}

/// What is left to write of a row.
enum Pending {
    Value(Kind, u32),
    Key(&'static str),
    Literal(&'static str),
    /// The bracket that ends a row or a record.
    Close(&'static str),
}

pub(super) fn write(listing: &Listing, style: Style, out: &mut dyn Write) -> io::Result<()> {
    let mut pending = Vec::new();
    let mut separator = "";
    out.write_all(b"[")?;
    listing.write(out, |row, json| {
        json.extend_from_slice(std::mem::replace(&mut separator, ",\n").as_bytes());
        if row.is_empty() {
            return json.write_all(b"null\n");
        }
        open(&listing.heading.columns, row, style, &mut pending);
        let mut depth = 0;
        while let Some(piece) = pending.pop() {
            match piece {
                Pending::Value(..) if depth > DEEPEST => {
                    let help = "a delimited file has no such limit, and with `rfc4180=true` it holds any value";
                    return Err(invalid(format!("records are nested more than {DEEPEST} deep\n  help: {help}")));
                }
                Pending::Close(bracket) => {
                    json.extend_from_slice(bracket.as_bytes());
                    depth = depth.saturating_sub(1);
                }
                Pending::Literal(text) => json.extend_from_slice(text.as_bytes()),
                Pending::Key(name) => write!(json, "{}: ", serde_json::Value::from(name))?,
                Pending::Value(kind, code) => {
                    let before = pending.len();
                    value(listing.store, (kind, code), style, &mut pending, json)?;
                    depth += usize::from(pending.len() > before);
                }
            }
        }
        Ok(())
    })?;
    out.write_all(b"]\n")
}

/// Adds the pieces of a row or a record to `pending`, the last first.
fn open(fields: &[(&'static str, Kind)], codes: &[u32], style: Style, pending: &mut Vec<Pending>) {
    let is_object = matches!(style, Style::Object);
    pending.push(Pending::Close(if is_object { "}" } else { "]" }));
    for (position, (&(name, kind), &code)) in fields.iter().zip(codes).enumerate().rev() {
        pending.push(Pending::Value(kind, code));
        pending.extend(is_object.then_some(Pending::Key(name)));
        pending.extend((position > 0).then_some(Pending::Literal(", ")));
    }
    pending.push(Pending::Literal(if is_object { "{" } else { "[" }));
}

/// What JSON has no form for (NaN, infinities, algebraic data types) becomes a string, spelled as in a fact file.
fn value(
    store: &Store,
    (kind, code): (Kind, u32),
    style: Style,
    pending: &mut Vec<Pending>,
    json: &mut Vec<u8>,
) -> io::Result<()> {
    if let Kind::Record(shape) = kind {
        let Some((branch, codes)) = store.fields(shape, code) else { return json.write_all(b"null") };
        if branch.name.is_none() {
            open(&branch.fields, codes, style, pending);
            return Ok(());
        }
    }
    let mut text = String::new();
    store.write(kind, code, &mut text, Quoting::Always);
    if kind == Kind::Bool || (is_number(kind) && text.ends_with(|c: char| c.is_ascii_digit())) {
        return json.write_all(text.as_bytes());
    }
    Ok(serde_json::to_writer(json, &text)?)
}
