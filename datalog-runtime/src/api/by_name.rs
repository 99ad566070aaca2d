//! Matches the fields of a struct with the columns of a relation, or with the fields of a record.
//!
//! A struct that has exactly their names is matched by name, and any other in order.

use datalog_engine::values::Kind;

/// The names and kinds of the columns of a relation, or of the fields of a record.
pub type Names<'a> = &'a [(&'static str, Kind)];

/// Tells apart the types of columns: a kind, and for a type of the user's the address of its dictionary.
pub type ColumnType = (Kind, usize);

/// The place among `names` of each of the `fields`, which are as many.
#[inline]
pub fn places<const N: usize>(fields: [&str; N], names: Names) -> [usize; N] {
    let in_order = std::array::from_fn(|place| place);
    let mut places = in_order;
    for (place, field) in places.iter_mut().zip(fields) {
        let is_named = |name: &(&str, Kind)| name.0.trim_start_matches('?') == field;
        if !is_named(&names[*place]) {
            let Some(found) = names.iter().position(is_named) else { return in_order };
            *place = found;
        }
    }
    places
}

/// The same for columns. rustc has matched the types in order, so only columns of one type can change places.
#[inline]
pub fn columns_of<const N: usize>(fields: [&str; N], names: Names, types: [ColumnType; N]) -> [usize; N] {
    let places = places(fields, names);
    let types_agree = places.iter().zip(types).all(|(&place, ty)| types[place] == ty);
    if types_agree { places } else { std::array::from_fn(|place| place) }
}

/// Moves the code of each field to its place.
#[inline]
pub fn arranged<const N: usize>(codes: [u32; N], places: [usize; N]) -> [u32; N] {
    let mut row = codes;
    places.into_iter().zip(codes).for_each(|(place, code)| row[place] = code);
    row
}
