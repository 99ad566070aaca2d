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
    let places: Vec<usize> = places_of_names(fields, dialect).into_iter().collect::<Option<_>>()?;
    let is_in_place = places.iter().enumerate().all(|(column, &place)| place == own_field(dialect, column));
    (!places.is_empty()).then_some(if is_in_place { Naming::InPlace } else { Naming::Elsewhere(places) })
}

/// A column whose name is in a field that it is not read from, and that field.
pub(super) fn stray_name(fields: &[Field], dialect: &Dialect) -> Option<(usize, usize)> {
    // A header is written without quotes, so such a name falls apart and moves those after it.
    if dialect.names.iter().any(|name| name.contains(dialect.delimiter)) {
        return None;
    }
    let places = places_of_names(fields, dialect);
    // Two columns can have names with the same letters, and then a field that is right for one says nothing of the other.
    let is_right =
        |place: usize| (0..places.len()).any(|own| places[own] == Some(place) && own_field(dialect, own) == place);
    places.iter().enumerate().find_map(|(column, place)| Some((column, place.filter(|&place| !is_right(place))?)))
}

/// For each column, a field that spells its name. Its own goes first.
fn places_of_names(fields: &[Field], dialect: &Dialect) -> Vec<Option<usize>> {
    let fields: Vec<String> = fields.iter().map(|field| letters(field)).collect();
    let place_of = |(column, name): (usize, String)| {
        let mut places = [own_field(dialect, column)].into_iter().chain(0..fields.len());
        places.find(|&place| !name.is_empty() && fields.get(place) == Some(&name))
    };
    dialect.names.iter().map(|name| letters(name)).enumerate().map(place_of).collect()
}

/// `attributeNames` may give more names than there are columns.
fn own_field(dialect: &Dialect, column: usize) -> usize {
    dialect.columns.as_ref().and_then(|columns| columns.get(column).copied()).unwrap_or(column)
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
