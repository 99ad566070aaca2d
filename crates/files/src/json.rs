//! Reads an array of rows, each an array or an object. Records nest in the same way, and `null` is `nil`.
//!
//! Values stay slices of the file until their kind is known, so numbers keep every digit and errors know their line.

use super::advice::excerpt;
use super::missing::{self, Missing};
use super::value::{self, Numerals};
use super::{Columns, Loader};
use datalog_engine::Error;
use datalog_engine::Rows;
use datalog_engine::values::{Kind, NIL};
use serde_json::value::RawValue;
use std::collections::BTreeMap;
use std::io::Read;

/// Each level of a record scans its text again, so the depth is bounded.
pub(super) const DEEPEST: usize = 1000;

pub(super) fn read(loader: Loader, mut source: impl Read, origin: &str, missing: Missing) -> Result<Rows, Error> {
    let mut text = String::new();
    source.read_to_string(&mut text).map_err(|cause| loader.unreadable(origin, cause))?;
    let items: Vec<&RawValue> = serde_json::from_str(&text).map_err(|cause| {
        let line = text.lines().nth(cause.line().saturating_sub(1)).filter(|line| !line.trim().is_empty());
        let found = line.map(|line| format!(", in {}", excerpt(line.trim()))).unwrap_or_default();
        loader.mismatch(format_args!("{origin}:{}", cause.line()), format!("not a JSON array of rows: {cause}{found}"))
    })?;
    let mut reader = Reader { loader, origin, text: &text, missing, has_warned: false };
    let mut rows = Columns::new(loader.heading);
    for item in items {
        match reader.row(item.get()).map_err(|(json, problem)| loader.mismatch(place(origin, &text, json), problem))? {
            Some(row) => rows.push(&row),
            None => reader.missing.note_skipped(|| place(origin, &text, item.get())),
        }
        loader.check_limits(&rows)?;
    }
    reader.missing.report(loader);
    Ok(rows.finish())
}

/// A slice of the text, and what is wrong with it. Finding its line takes a scan, so that waits until it is reported.
type Problem<'a> = (&'a str, String);

fn absent<'a>(name: &str, json: &'a str) -> Problem<'a> {
    (json, format!("there is no value for `{name}` in {}", excerpt(json)))
}

struct Reader<'a> {
    loader: Loader<'a>,
    origin: &'a str,
    text: &'a str,
    missing: Missing,
    has_warned: bool,
}

/// What is left to read of a value.
enum Pending<'a> {
    Value {
        kind: Kind,
        json: &'a str,
        depth: usize,
    },
    /// Pack the last so many codes.
    Pack(usize),
}

impl<'a> Reader<'a> {
    /// Nothing for a row that is passed over.
    fn row(&mut self, json: &'a str) -> Result<Option<Vec<u32>>, Problem<'a>> {
        let columns = &self.loader.heading.columns;
        if columns.is_empty() && json == "null" {
            return Ok(Some(Vec::new()));
        }
        let members = self.members(json, columns)?;
        let values = Vec::from_iter((0..).zip(&members).map(|(column, member)| self.value(column, (*member)?).ok()));
        let code = |column: usize| {
            self.missing.code(column, members[column].unwrap_or_default().trim_matches('"'), || values[column])
        };
        let mut row = Vec::new();
        match missing::fill(&mut row, columns.len(), code).map_err(|column| (column, members[column])) {
            Ok(is_kept) => Ok(is_kept.then_some(row)),
            Err((column, Some(member))) => self.value(column, member).map(|_| None),
            Err((column, None)) => {
                let (_, problem) = absent(columns[column].0, json);
                Err((json, format!("{problem}\n  help: {}", missing::advice(columns[column].0))))
            }
        }
    }

    /// Those of a record, which must all be there.
    fn fields(&mut self, json: &'a str, wanted: &[(&str, Kind)]) -> Result<Vec<&'a str>, Problem<'a>> {
        let members = self.members(json, wanted)?.into_iter().zip(wanted);
        members.map(|(member, field)| member.ok_or_else(|| absent(field.0, json))).collect()
    }

    /// The members of an array or an object, in the order of `wanted`.
    fn members(&mut self, json: &'a str, wanted: &[(&str, Kind)]) -> Result<Vec<Option<&'a str>>, Problem<'a>> {
        let (count, fields) = if let Ok(items) = serde_json::from_str::<Vec<&RawValue>>(json) {
            (items.len(), (0..wanted.len()).map(|column| items.get(column).copied()).collect())
        } else if let Ok(members) = serde_json::from_str::<BTreeMap<String, &RawValue>>(json) {
            (members.len(), wanted.iter().map(|field| members.get(field.0).copied()).collect::<Vec<_>>())
        } else {
            return Err((json, format!("expected an array or an object, but found {}", excerpt(json))));
        };
        if count > wanted.len() && !std::mem::replace(&mut self.has_warned, true) {
            let place = place(self.origin, self.text, json);
            (self.loader.warn)(&format!("{place}: ignoring surplus fields, here and below, in {}", excerpt(json)));
        }
        Ok(fields.into_iter().map(|field| field.map(RawValue::get)).collect())
    }

    /// The code of a value of a column.
    fn value(&mut self, column: usize, json: &'a str) -> Result<u32, Problem<'a>> {
        let store = self.loader.store;
        let kind = self.loader.heading.columns[column].1;
        let mut pending = vec![Pending::Value { kind, json, depth: 0 }];
        let mut codes = Vec::new();
        while let Some(piece) = pending.pop() {
            match piece {
                Pending::Pack(len) => {
                    let packed = store.pack(&codes.split_off(codes.len() - len));
                    codes.push(packed);
                }
                Pending::Value { json, depth, .. } if depth > DEEPEST => {
                    return Err((json, format!("records are nested more than {DEEPEST} deep")));
                }
                Pending::Value { kind, json, depth } => match self.record_fields(kind) {
                    Some(_) if json == "null" => codes.push(NIL),
                    Some(wanted) => {
                        let fields = self.fields(json, wanted)?.into_iter().zip(wanted).rev();
                        pending.push(Pending::Pack(wanted.len()));
                        pending.extend(fields.map(|(json, field)| Pending::Value {
                            kind: field.1,
                            json,
                            depth: depth + 1,
                        }));
                    }
                    None => codes
                        .push(self.leaf(column, kind, json).ok_or_else(|| (json, self.loader.misfit(column, json)))?),
                },
            }
        }
        Ok(codes[0])
    }

    fn record_fields(&self, kind: Kind) -> Option<&'a [(&'static str, Kind)]> {
        let Kind::Record(shape) = kind else { return None };
        let branch = self.loader.store.shape(shape).branches.first()?;
        branch.name.is_none().then_some(&branch.fields)
    }

    /// A string may spell any value as a fact file does, which is how NaN and algebraic data types get into JSON.
    fn leaf(&self, column: usize, kind: Kind, json: &str) -> Option<u32> {
        let parse = |text: &str, numerals| match kind {
            Kind::Opaque => self.loader.parse(column, text, numerals),
            _ => value::parse(self.loader.store, kind, text, numerals),
        };
        if json.starts_with('"') {
            return parse(&serde_json::from_str::<String>(json).ok()?, Numerals::default());
        }
        let may_be_bare = value::is_number(kind) || matches!(kind, Kind::Bool | Kind::Opaque);
        may_be_bare.then(|| parse(json, Numerals::POINT))?
    }
}

/// The file and line of a slice of its text.
fn place(origin: &str, text: &str, slice: &str) -> String {
    let offset = slice.as_ptr().addr() - text.as_ptr().addr();
    format!("{origin}:{}", text[..offset].matches('\n').count() + 1)
}
