//! Records and algebraic data types, as outputs lend them.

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
        fields.flat_map(|(branch, codes)| branch.fields.iter().zip(codes)).map(move |(field, &code)| {
            with_scalar!(field.1, T => T::decode(code, store).into(),
                Kind::Text => Value::Text(store.text(code)),
                Kind::Record(shape) => Value::Record(Record { store, shape, code }),
                Kind::Opaque => Value::Opaque,
            )
        })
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
