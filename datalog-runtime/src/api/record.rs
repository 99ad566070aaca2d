//! Records and algebraic data types, as outputs lend them.

use super::typed::{FromField, Stored};
use datalog_engine::Error;
use datalog_engine::values::{Kind, Scalar, Store, with_scalar};
use std::fmt;

/// A value of a record type or an algebraic data type. It prints as in a fact file: `[1, nil]`, `$Leaf(a)`.
#[derive(Clone, Copy)]
pub struct Record<'a> {
    pub(super) store: &'a Store,
    pub(super) shape: u32,
    pub(super) code: u32,
}

/// A field of a [`Record`].
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Value<'a> {
    /// A signed integer of any width.
    Signed(i128),
    /// An unsigned integer of any width.
    Unsigned(u128),
    /// A float of either width.
    Float(f64),
    /// A `bool`.
    Bool(bool),
    /// A `char`.
    Char(char),
    /// A `symbol`.
    Text(&'a str),
    /// A record inside the record.
    Record(Record<'a>),
    /// A value of one of the user's Rust types, which only rules can read.
    Opaque,
}

macro_rules! value_from {
    ($($variant:ident: $($type:ty),*;)*) => {$($(
        impl From<$type> for Value<'_> {
            fn from(value: $type) -> Self {
                Value::$variant(value as _)
            }
        }
    )*)*};
}

value_from! {
    Signed: i8, i16, i32, i64, i128, isize;
    Unsigned: u8, u16, u32, u64, u128, usize;
    Float: f32, f64;
    Bool: bool;
    Char: char;
}

impl<'a> Value<'a> {
    pub(super) fn decode(kind: Kind, code: u32, store: &'a Store) -> Self {
        with_scalar!(kind, T => <T as Scalar>::decode(code, store).into(),
            Kind::Text => Value::Text(store.text(code)),
            Kind::Record(shape) => Value::Record(Record { store, shape, code }),
            Kind::Opaque => Value::Opaque,
        )
    }

    pub(super) fn spelling(self) -> String {
        match self {
            Value::Signed(value) => value.to_string(),
            Value::Unsigned(value) => value.to_string(),
            Value::Float(value) => format!("{value:?}"),
            Value::Bool(value) => value.to_string(),
            Value::Char(value) => value.to_string(),
            Value::Text(text) => text.into(),
            Value::Record(record) => record.to_string(),
            Value::Opaque => "a value of a Rust type".into(),
        }
    }
}

impl<'a> Record<'a> {
    /// Whether this is `nil`.
    pub fn is_nil(self) -> bool {
        self.store.unpack(self.code).is_none()
    }

    /// The name of the branch, for an algebraic data type.
    pub fn branch(self) -> Option<&'static str> {
        self.store.fields(self.shape, self.code)?.0.name
    }

    /// The fields, in the order of their declaration.
    pub fn fields(self) -> impl Iterator<Item = Value<'a>> {
        let store = self.store;
        let fields = store.fields(self.shape, self.code).into_iter();
        let fields = fields.flat_map(|(branch, codes)| branch.fields.iter().zip(codes));
        fields.map(move |(field, &code)| Value::decode(field.1, code, store))
    }

    /// The record as a tuple, an `Option`, or a type with [`#[derive(Record)]`](derive@crate::Record).
    pub fn to<T: FromField<'a>>(self) -> Result<T, Error> {
        T::decode(Stored::new(self))
    }
}

impl fmt::Display for Record<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.store.show(Kind::Record(self.shape), self.code))
    }
}

impl fmt::Debug for Record<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
