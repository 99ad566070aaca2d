//! Reads the row that `datalog why` is asked about: `path(1, 3)`, with text in quotes or bare.

use datalog_engine::values::{Kind, Store};
use datalog_engine::why::ESCAPES;
use datalog_files::value::{self, Numerals};
use datalog_ir::why::Explainable;

/// The number of the relation and the codes of the values, or what is wrong.
pub(super) fn parse(program: &Explainable, store: &Store, text: &str) -> Result<(usize, Vec<u32>), String> {
    let text = text.trim().trim_end_matches('.');
    let malformed = || format!("`{text}` is no row; write one as in `path(1, \"Rende\")`");
    let (name, list) = text.strip_suffix(')').and_then(|text| text.split_once('(')).ok_or_else(malformed)?;
    let name = name.trim();
    let Some(relation) = program.relations.iter().position(|known| known.name == name && !name.is_empty()) else {
        let known: Vec<&str> =
            program.relations.iter().map(|known| known.name).filter(|name| !name.is_empty()).collect();
        return Err(format!("there is no relation `{name}`; the program has {}", known.join(", ")));
    };
    let columns = &program.relations[relation].columns;
    let fields = split(list).ok_or_else(malformed)?;
    if fields.len() != columns.len() {
        return Err(format!("`{name}` takes one value for each column: {}, not {}", columns.len(), fields.len()));
    }
    let mut codes = Vec::new();
    for (column_number, (field, column)) in fields.into_iter().zip(columns).enumerate() {
        let kind = column.kind();
        let wrong = || {
            format!("column {} of `{name}` takes {}, not `{field}`", column_number + 1, value::describe(store, kind))
        };
        codes.push(code(store, kind, field).ok_or_else(wrong)?);
    }
    Ok((relation, codes))
}

/// Splits at the commas that are outside quotes and brackets.
fn split(list: &str) -> Option<Vec<&str>> {
    let mut fields = Vec::new();
    let mut start = 0;
    let mut depth = 0_usize;
    let mut quote = None;
    let mut chars = list.char_indices();
    while let Some((at, next)) = chars.next() {
        match (quote, next) {
            (Some(_), '\\') => _ = chars.next(),
            (Some(open), _) => quote = quote.filter(|_| next != open),
            (None, '"') => quote = Some(next),
            (None, '\'') if list[start..at].trim().is_empty() => quote = Some(next),
            (None, '(' | '[') => depth += 1,
            (None, ')' | ']') => depth = depth.checked_sub(1)?,
            (None, ',') if depth == 0 => fields.push(list[std::mem::replace(&mut start, at + 1)..at].trim()),
            _ => {}
        }
    }
    fields.extend((!list.trim().is_empty()).then(|| list[start..].trim()));
    (quote.is_none() && depth == 0).then_some(fields)
}

fn code(store: &Store, kind: Kind, field: &str) -> Option<u32> {
    let unquoted = ['"', '\''].into_iter().find_map(|quote| field.strip_prefix(quote)?.strip_suffix(quote));
    match unquoted {
        Some(inner) if matches!(kind, Kind::Text | Kind::Char) => store.parse(kind, &unescape(inner)),
        // A proof is of one row, so `_` cannot stand for any value.
        _ if field.is_empty() || field == "_" => None,
        _ => value::parse(store, kind, field, Numerals { thousands: None, decimal: Some('.') }),
    }
}

fn unescape(text: &str) -> String {
    let mut out = String::new();
    let mut chars = text.chars().peekable();
    while let Some(next) = chars.next() {
        let escape = ESCAPES.iter().chain(&[('\'', '\'')]).find(|escape| chars.peek() == Some(&escape.1));
        match escape.filter(|_| next == '\\') {
            Some(&(character, _)) => out.extend(chars.next().map(|_| character)),
            None => out.push(next),
        }
    }
    out
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn commas_in_quotes_and_brackets_do_not_split() {
        let fields = split(r#"1, "a, \"b", 'c,', O'Neil, [1, $A(2, 3)]"#).unwrap();
        assert_eq!(fields, ["1", r#""a, \"b""#, "'c,'", "O'Neil", "[1, $A(2, 3)]"]);
        assert_eq!([split(" "), split("\"a"), split("a]")], [Some(Vec::new()), None, None]);
        assert_eq!(unescape(r#"a\tb\\n\"\q"#), "a\tb\\n\"\\q");
    }
}
