//! Between the user's values and rules.

use super::by_name::Names;
use super::row::{Columns, Row, bad_row_error};
use datalog_engine::values::{Scalar, Store};
use datalog_engine::{Error, Refusal, Rows};
use std::cmp::Ordering;

/// A field of a program, as its bare name shows it to a rule's Rust: `(&Field(&self.x)).field()` is a copy where the
/// type is `Copy`, and otherwise a reference.
pub struct Field<'a, T>(pub &'a T);

pub trait FieldByCopy<T> {
    fn field(&self) -> T;
}

impl<T: Copy> FieldByCopy<T> for Field<'_, T> {
    #[inline(always)]
    fn field(&self) -> T {
        *self.0
    }
}

pub trait FieldByReference<'a, T> {
    fn field(&self) -> &'a T;
}

impl<'a, T> FieldByReference<'a, T> for &Field<'a, T> {
    #[inline(always)]
    fn field(&self) -> &'a T {
        self.0
    }
}

/// A value of a type that only rustc knows: `Operand(x).operand()` is `*x` for a reference to a number, and otherwise
/// `x`.
pub struct Operand<T>(pub T);

impl<T: Scalar> Operand<&T> {
    #[inline(always)]
    pub fn operand(self) -> T {
        *self.0
    }
}

pub trait OperandAsItIs<T> {
    fn operand(self) -> T;
}

impl<T> OperandAsItIs<T> for Operand<T> {
    #[inline(always)]
    fn operand(self) -> T {
        self.0
    }
}

/// A value that brings its order along. Only making one asks for `Ord`, so a type without it is one error, at the
/// user's own token.
pub struct Ranked<'a, T>(&'a T, fn(&T, &T) -> Ordering);

impl<'a, T> Ranked<'a, T> {
    #[inline(always)]
    pub fn new(value: &'a T) -> Self
    where
        T: Ord,
    {
        Ranked(value, T::cmp)
    }
}

impl<T> Copy for Ranked<'_, T> {}

impl<T> Clone for Ranked<'_, T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Ord for Ranked<'_, T> {
    #[inline(always)]
    fn cmp(&self, other: &Self) -> Ordering {
        self.1(self.0, other.0)
    }
}

impl<T> PartialOrd for Ranked<'_, T> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<T> Eq for Ranked<'_, T> {}

impl<T> PartialEq for Ranked<'_, T> {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

/// The codes of what a query is called with, for its parameter or its input `name`.
#[inline]
pub fn encode_argument<C: Columns>(
    name: &'static str,
    names: Names,
    row: impl Row<C>,
    columns: &C,
    store: &Store,
) -> Result<C::Codes, Error> {
    row.encode(columns, names, store).map_err(|bad| bad_row_error(&bad, name, store))
}

pub fn encode_rows<C: Columns>(
    name: &'static str,
    names: Names,
    rows: impl IntoIterator<Item = impl Row<C>>,
    columns: &C,
    store: &Store,
) -> Result<Rows, Error> {
    let mut encoded = Rows::new(names.len());
    for row in rows {
        Refusal::unless_room(store, encoded.len()).map_err(|full| full.error(name))?;
        encoded.push(encode_argument(name, names, row, columns, store)?.as_ref());
    }
    Ok(encoded)
}
