//! Values and rows whose types are known only at run time.

use crate::api::number::with_number;
use crate::{Error, ErrorKind};
use datalog_engine::functors::{Exact, Number};
use datalog_engine::values::{Kind, Scalar, Store, with_scalar};
use datalog_files::advice::excerpt;
use std::fmt;

/// The value of one column. `From` makes one of a number, a `bool`, a `char` or text.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Value {
    /// An integer of any width. It fits each column that can hold it, and one of floats.
    Integer(i128),
    /// A `u128` that is too large for `Integer`.
    Huge(u128),
    /// A float of either width.
    Float(f64),
    /// A `bool`.
    Bool(bool),
    /// A `char`.
    Char(char),
    /// A `symbol`, or a record as a fact file spells it: `[1, nil]`. One character also fits a column of `char`.
    Text(String),
}

impl Value {
    /// The integer, if this is one that fits.
    pub fn as_i64(&self) -> Option<i64> {
        if let Value::Integer(value) = *self { value.try_into().ok() } else { None }
    }

    /// The float, if this is one.
    pub fn as_f64(&self) -> Option<f64> {
        if let Value::Float(value) = *self { Some(value) } else { None }
    }

    /// The text, if this is one.
    pub fn as_str(&self) -> Option<&str> {
        if let Value::Text(text) = self { Some(text) } else { None }
    }

    #[doc(hidden)]
    pub fn decode(kind: Kind, code: u32, store: &Store) -> Value {
        with_scalar!(kind, T => T::decode(code, store).into(),
            Kind::Text => store.text(code).into(),
            Kind::Record(_) | Kind::Opaque => store.show(kind, code).into(),
        )
    }

    /// Its code, if it fits a column of this kind.
    #[doc(hidden)]
    #[inline]
    pub fn encode(&self, kind: Kind, store: &Store) -> Option<u32> {
        match (self, kind) {
            (Value::Bool(value), Kind::Bool) => Some(value.encode(store)),
            (Value::Char(value), Kind::Char) => Some(value.encode(store)),
            (Value::Text(text), Kind::Char) => text.parse().ok().map(|value: char| value.encode(store)),
            (Value::Text(text), Kind::Text) => Some(store.text_code(text)),
            (Value::Text(text), Kind::Record(_)) => store.parse(kind, text),
            _ => with_number!(self.exact()?, kind, number => number.encode(store)),
        }
    }

    /// The same, but with no code for a value that the store has never seen, so that looking for one keeps nothing.
    fn find(&self, kind: Kind, store: &Store) -> Option<Option<u32>> {
        match (self, kind) {
            (Value::Text(text), Kind::Text) => Some(store.find_text(text)),
            (Value::Text(_) | Value::Bool(_) | Value::Char(_), _) => self.encode(kind, store).map(Some),
            _ => with_number!(self.exact()?, kind, number => number.find(store)),
        }
    }

    fn exact(&self) -> Option<Exact> {
        match *self {
            Value::Integer(value) => Some(Exact::Signed(value)),
            Value::Huge(value) => Some(Exact::Unsigned(value)),
            Value::Float(value) => Some(Exact::Float(value)),
            _ => None,
        }
    }

    /// For messages, in which `"1"` must differ from `1`.
    #[doc(hidden)]
    pub fn excerpt(&self) -> String {
        match self {
            Value::Text(text) => format!("the text {}", excerpt(text)),
            Value::Float(value) => format!("the float {value:?}"),
            other => format!("`{other}`"),
        }
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Value::Integer(value) => value.fmt(f),
            Value::Huge(value) => value.fmt(f),
            Value::Float(value) => value.fmt(f),
            Value::Bool(value) => value.fmt(f),
            Value::Char(value) => value.fmt(f),
            Value::Text(text) => text.fmt(f),
        }
    }
}

/// A tuple of up to twelve values, a bare value for one column, or an array or a `Vec` of values for any number.
pub trait Row {
    /// The value of each column.
    fn into_values(self) -> Vec<Value>;
}

macro_rules! values {
    ($($($type:ty),+ => $make:expr;)*) => {$($(
        impl From<$type> for Value {
            fn from(value: $type) -> Value {
                $make(value)
            }
        }

        impl Row for $type {
            fn into_values(self) -> Vec<Value> {
                vec![self.into()]
            }
        }
    )+)*};
}

values! {
    i8, i16, i32, i64, isize, u8, u16, u32, u64, usize => |value| Value::Integer(value as i128);
    i128 => Value::Integer;
    u128 => |value| i128::try_from(value).map_or(Value::Huge(value), Value::Integer);
    f32 => |value| Value::Float(f64::from(value));
    f64 => Value::Float;
    bool => Value::Bool;
    char => Value::Char;
    &str, &String => |text| Value::Text(String::from(text));
    String => Value::Text;
    &Value => Value::clone;
}

impl Row for Value {
    fn into_values(self) -> Vec<Value> {
        vec![self]
    }
}

impl<V: Into<Value>> Row for Vec<V> {
    fn into_values(self) -> Vec<Value> {
        self.into_iter().map(V::into).collect()
    }
}

impl<V: Into<Value>, const N: usize> Row for [V; N] {
    fn into_values(self) -> Vec<Value> {
        self.into_iter().map(V::into).collect()
    }
}

impl Row for &[Value] {
    fn into_values(self) -> Vec<Value> {
        self.into()
    }
}

/// Implements `Row` for each prefix of a list of types and their places.
macro_rules! tuples {
    ([$($V:ident $place:tt)*]) => {
        impl<$($V: Into<Value>),*> Row for ($($V,)*) {
            fn into_values(self) -> Vec<Value> {
                vec![$(self.$place.into()),*]
            }
        }
    };
    ([$($done:tt)*] $V:ident $place:tt $($rest:tt)*) => {
        tuples!([$($done)*]);
        tuples!([$($done)* $V $place] $($rest)*);
    };
}

tuples!([] A 0 B 1 C 2 D 3 E 4 F 5 G 6 H 7 I 8 J 9 K 10 L 11);

/// `name` is the relation or the query whose `columns` these are. A column with no name is known by its number.
pub(super) fn encode_row(
    row: &[Value],
    name: &'static str,
    columns: &[(&str, Kind)],
    store: &Store,
) -> Result<Vec<u32>, Error> {
    convert_row(row, name, columns, store, Value::encode)
}

/// The same, but nothing if the row has a value that the store has never seen.
pub(super) fn find_row(
    row: &[Value],
    name: &'static str,
    columns: &[(&str, Kind)],
    store: &Store,
) -> Result<Option<Vec<u32>>, Error> {
    Ok(convert_row(row, name, columns, store, Value::find)?.into_iter().collect())
}

fn convert_row<T>(
    row: &[Value],
    name: &'static str,
    columns: &[(&str, Kind)],
    store: &Store,
    convert: fn(&Value, Kind, &Store) -> Option<T>,
) -> Result<Vec<T>, Error> {
    let misfit = |problem: String| Error::new(ErrorKind::Data, problem).in_relation(name);
    if row.len() != columns.len() {
        return Err(misfit(format!("`{name}` takes one value for each column: {}, not {}", columns.len(), row.len())));
    }
    let code = |(place, (value, &(column, kind))): (usize, (&Value, &(&str, Kind)))| {
        convert(value, kind, store).ok_or_else(|| {
            let column = if column.is_empty() { format!("column {}", place + 1) } else { format!("`{column}`") };
            let expected = datalog_files::value::describe(store, kind);
            misfit(format!("{column} of `{name}` takes {expected}, but was given {}", value.excerpt()))
        })
    };
    row.iter().zip(columns).enumerate().map(code).collect()
}

pub(super) fn decode_row(codes: &[u32], columns: &[(&str, Kind)], store: &Store) -> Vec<Value> {
    codes.iter().zip(columns).map(|(&code, column)| Value::decode(column.1, code, store)).collect()
}
