//! Guesses why a line does not fit, and names the option that would settle it. No guess changes what is read.

use super::format::Dialect;
use super::value::{is_float, is_number, to_ascii, ungroup};
use datalog_engine::values::Kind;

/// The characters of the user's text that a message shows.
const EXCERPT: usize = 100;

/// Text for a message, with what cannot be seen spelled out.
pub fn excerpt(text: &str) -> String {
    if text.is_empty() {
        return "an empty field".into();
    }
    let shown = |c: char| if "\"'\\".contains(c) { c.to_string() } else { c.escape_debug().to_string() };
    let cut = if text.chars().nth(EXCERPT).is_some() { "…" } else { "" };
    format!("`{}{cut}`", text.chars().take(EXCERPT).map(shown).collect::<String>())
}

pub(super) fn quoting(dialect: &Dialect) -> String {
    let options = match dialect.delimiter {
        "," => "rfc4180=true".into(),
        other => format!("rfc4180=true, delimiter={other:?}"),
    };
    format!("if fields are quoted, add `{options}` to the `.input`")
}

/// For a line that would have at least `wanted` fields with another delimiter.
pub(super) fn other_delimiter(line: &str, wanted: usize, dialect: &Dialect) -> Option<String> {
    let known = [("\t", "tabs"), (";", "semicolons"), (",", "commas"), ("|", "bars"), (" ", "spaces")];
    let fits = |&(other, _): &(&str, &str)| other != dialect.delimiter && line.split(other).count() >= wanted.max(2);
    let (other, name) = known.into_iter().find(fits)?;
    let quotes = if line.contains('"') && !dialect.has_quotes() { ", rfc4180=true" } else { "" };
    Some(format!("if {name} separate the fields, add `delimiter={other:?}{quotes}` to the `.input`"))
}

/// For a misfit before the first row.
pub(super) fn preamble(line: u64, dialect: &Dialect) -> String {
    match dialect.headers {
        Some(true) => "if there are titles above the header, add `skip=N` to the `.input` to pass over N lines".into(),
        _ => format!("if this line is a header, add `headers=true` to the `.input`; if it is a title, `skip={line}`"),
    }
}

/// For a field that is no value of its kind.
pub(super) fn value(field: &str, kind: Kind, dialect: &Dialect) -> Option<String> {
    let field: String = field.trim().chars().map(to_ascii).collect();
    if !dialect.has_quotes() && (field.starts_with('"') || field.ends_with('"')) {
        return Some(quoting(dialect));
    }
    let digits = field.strip_prefix(['-', '+']).unwrap_or(&field);
    if !is_number(kind) || !digits.starts_with(|c: char| c.is_ascii_digit()) {
        return None;
    }
    let is_rust_number = digits.parse::<f64>().is_ok() && dialect.numerals.decimal != Some(',');
    if digits.bytes().all(|digit| digit.is_ascii_digit()) || (is_rust_number && is_float(kind)) {
        return Some("the number is outside the range of the column's type".into());
    }
    if is_rust_number && digits.contains(['e', 'E']) {
        return Some(
            "an exponent may hide rounded digits; save the number in full, or declare the column `float`".into(),
        );
    }
    marks(digits, dialect).or_else(|| is_rust_number.then(|| "to keep fractions, declare the column `float`".into()))
}

/// For digits with marks between them that could be meant in more than one way.
fn marks(digits: &str, dialect: &Dialect) -> Option<String> {
    let is_digits = |text: &str| !text.is_empty() && text.bytes().all(|digit| digit.is_ascii_digit());
    let groups = |mark: char| {
        let whole = digits.split(['.', ','].map(|other| if other == mark { '\0' } else { other })).next()?;
        let fits = whole.contains(mark) && is_digits(&ungroup(whole, Some(mark))?);
        (fits && dialect.numerals.thousands != Some(mark))
            .then(|| format!("`thousands=\"{mark}\"` if it groups digits"))
    };
    let separates = |mark: char| {
        let (whole, fraction) = digits.split_once(mark)?;
        let is_default = mark == '.' && dialect.numerals.decimal.is_none() && fraction != "000";
        let fits = is_digits(whole) && is_digits(fraction) && dialect.numerals.decimal != Some(mark) && !is_default;
        fits.then(|| format!("`decimal=\"{mark}\"` if it begins a fraction"))
    };
    let mark = digits.chars().find(|c| !c.is_ascii_digit()).filter(|&mark| ",. '".contains(mark))?;
    let options = [groups(mark), ",.".contains(mark).then(|| separates(mark)).flatten()];
    let options: Vec<String> = options.into_iter().flatten().collect();
    (!options.is_empty()).then(|| format!("say what `{mark}` means in the `.input`: {}", options.join(", or ")))
}
