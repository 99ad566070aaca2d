//! Recognises a line that names the columns.

use super::fields::Field;
use super::format::Dialect;
use super::value::to_ascii;

/// How the fields of a line name a relation's columns.
pub(super) enum Naming {
    /// Each column's name is in the field that the column is read from.
    InPlace,
    /// All names are there, but in these fields.
    Elsewhere(Vec<usize>),
}

/// Nothing unless the fields spell every column's name, apart from case, spaces and punctuation.
pub(super) fn naming(fields: &[Field], dialect: &Dialect) -> Option<Naming> {
    let fields: Vec<String> = fields.iter().map(|field| letters(field)).collect();
    let names: Vec<String> = dialect.names.iter().map(|name| letters(name)).collect();
    if names.is_empty() || names.iter().any(String::is_empty) {
        return None;
    }
    let field_of =
        |column: usize| dialect.columns.as_ref().and_then(|columns| columns.get(column).copied()).unwrap_or(column);
    if names.iter().enumerate().all(|(column, name)| fields.get(field_of(column)) == Some(name)) {
        return Some(Naming::InPlace);
    }
    let places = names.iter().map(|name| fields.iter().position(|field| field == name));
    places.collect::<Option<_>>().map(Naming::Elsewhere)
}

/// A name apart from case, spaces and punctuation.
pub fn letters(name: &str) -> String {
    name.chars().map(to_ascii).filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

/// The value of the option `columns` that reads these fields.
pub(super) fn columns_option(fields: impl IntoIterator<Item = usize>) -> String {
    let numbers: Vec<String> = fields.into_iter().map(|field| field.to_string()).collect();
    format!("`columns=\"{}\"`", numbers.join(":"))
}

/// The help for names that are in these `places`, and not in the order of the relation's columns.
pub(super) fn by_names_or_places(places: Vec<usize>) -> String {
    let by_places = columns_option(0..places.len());
    format!("add {} to the `.input` to go by names, or {by_places} by places", columns_option(places))
}
