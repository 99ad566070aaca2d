//! Rust's values as records, and back: tuples, `Option`, and the types that derive `Record`.

use super::by_name::places;
use super::number::with_number;
use super::record::{Record, Value};
use datalog_engine::functors::{Exact, Number};
use datalog_engine::values::{Kind, NIL, Scalar, Store};
use datalog_engine::{Error, ErrorKind};
use datalog_ir::schema::Branch;
use std::any::type_name;
use std::borrow::Cow;
use std::rc::Rc;
use std::sync::Arc;

/// A typed value is converted by recursion, as Rust also drops it. This many levels fit any thread's stack.
const MAX_DEPTH: u32 = 1000;

/// Where a value is to go: a column, or a field of a record.
#[derive(Clone, Copy)]
pub struct Slot<'a> {
    kind: Kind,
    store: &'a Store,
    depth: u32,
}

/// The code of a value, or else a spelling of the part of it that does not fit.
pub type Encoded = Result<u32, String>;

/// A value that can be a field of a record.
#[diagnostic::on_unimplemented(
    message = "a `{Self}` cannot be a field of a record",
    note = "a field is a number, text, a tuple, an `Option`, or a type with `#[derive(Record)]`"
)]
pub trait ToField {
    fn encode(&self, slot: Slot) -> Encoded;
}

/// One that can be a whole record.
#[diagnostic::on_unimplemented(
    message = "a `{Self}` cannot be a record",
    note = "a record is its text, a tuple, an `Option`, or a type with `#[derive(Record)]`"
)]
pub trait ToRecord: ToField {}

/// A type that a record, or a field of one, can be read as.
#[diagnostic::on_unimplemented(
    message = "a record or its field cannot be read as a `{Self}`",
    note = "it can be read as a number, text, a tuple, an `Option`, or a type with `#[derive(Record)]`"
)]
pub trait FromField<'a>: Sized {
    fn decode(field: Stored<'a>) -> Result<Self, Error>;
}

/// A value that is being read.
#[derive(Clone, Copy)]
pub struct Stored<'a> {
    value: Value<'a>,
    depth: u32,
}

/// Inside a component, the name of a branch begins with that of the instance.
fn is_named(branch: &Branch, name: Option<&str>) -> bool {
    branch.name.and_then(|qualified| qualified.rsplit('.').next()) == name
}

impl<'a> Slot<'a> {
    pub(super) fn new(kind: Kind, store: &'a Store) -> Self {
        Slot { kind, store, depth: 0 }
    }

    /// Makes a record, or the named `branch` of an algebraic data type. `rust_name` is for the error.
    pub fn pack<const N: usize>(
        self,
        rust_name: &str,
        branch: Option<&str>,
        names: [&str; N],
        values: [&dyn ToField; N],
    ) -> Encoded {
        let Kind::Record(shape) = self.kind else { return Err(rust_name.into()) };
        if self.depth == MAX_DEPTH {
            return Err(format!("a value over {MAX_DEPTH} levels deep"));
        }
        let branches = &self.store.shape(shape).branches;
        let fits = |declared: &Branch| is_named(declared, branch) && declared.fields.len() == N;
        let number = branches.iter().position(fits).ok_or(rust_name)?;
        let fields = &branches[number].fields;
        let mut codes = [0; N];
        for (place, value) in places(names, fields).into_iter().zip(values) {
            codes[place] = value.encode(Slot { kind: fields[place].1, depth: self.depth + 1, ..self })?;
        }
        let tag = branch.map(|_| number as u32);
        Ok(self.store.pack(&Vec::from_iter(tag.into_iter().chain(codes))))
    }
}

impl<'a> Stored<'a> {
    pub(super) fn new(record: Record<'a>) -> Self {
        Stored { value: Value::Record(record), depth: 0 }
    }

    /// The fields in the order of `names`, if this is a record or the named `branch`, and has so many.
    pub fn unpack<const N: usize>(self, branch: Option<&str>, names: [&str; N]) -> Option<[Stored<'a>; N]> {
        let Value::Record(Record { store, shape, code }) = self.value else { return None };
        let (declared, codes) = store.fields(shape, code)?;
        let field = |place: usize| Stored {
            value: Value::decode(declared.fields[place].1, codes[place], store),
            depth: self.depth + 1,
        };
        let fits = is_named(declared, branch) && codes.len() == N && self.depth < MAX_DEPTH;
        fits.then(|| places(names, &declared.fields).map(field))
    }

    /// The error for a value that is no `T`.
    #[cold]
    pub fn misfit<T>(self) -> Error {
        let value = datalog_files::advice::excerpt(&self.value.spelling());
        let message = match self.value {
            Value::Record(_) if self.depth == MAX_DEPTH => {
                format!("a record is over {MAX_DEPTH} levels deep, too many for a typed value; walk it with `fields`")
            }
            _ => format!("{value} cannot be read as a `{}`", type_name::<T>()),
        };
        Error::new(ErrorKind::Data, message)
    }
}

macro_rules! numbers {
    ($($type:ident)*) => {$(
        impl ToField for $type {
            fn encode(&self, slot: Slot) -> Encoded {
                number_code(self.exact(), slot).ok_or_else(|| format!("{self:?}"))
            }
        }

        impl FromField<'_> for $type {
            fn decode(field: Stored) -> Result<Self, Error> {
                let exact = match field.value {
                    Value::Signed(value) => Exact::Signed(value),
                    Value::Unsigned(value) => Exact::Unsigned(value),
                    Value::Float(value) if Self::IS_FLOAT => Exact::Float(value),
                    _ => return Err(field.misfit::<Self>()),
                };
                let number = Self::from_exact::<false>(exact).filter(|number| is_unrounded(number.exact(), exact));
                number.ok_or_else(|| field.misfit::<Self>())
            }
        }
    )*};
}

numbers!(i8 i16 i32 i64 i128 isize u8 u16 u32 u64 u128 usize f32 f64);

fn number_code(exact: Exact, slot: Slot) -> Option<u32> {
    with_number!(exact, slot.kind, number => {
        is_unrounded(number.exact(), exact).then(|| Scalar::encode(number, slot.store))
    })
    .flatten()
}

/// Whether a conversion has kept a value. Only one to a float can succeed without that.
fn is_unrounded(converted: Exact, original: Exact) -> bool {
    match (converted, original) {
        (Exact::Float(float), Exact::Float(original)) => float == original || original.is_nan(),
        (Exact::Float(float), Exact::Signed(original)) => float as i128 == original,
        (Exact::Float(float), Exact::Unsigned(original)) => float as u128 == original,
        _ => true,
    }
}

macro_rules! other_scalars {
    ($($type:ident $variant:ident),*) => {$(
        impl ToField for $type {
            fn encode(&self, slot: Slot) -> Encoded {
                if slot.kind == Kind::$variant { Ok(Scalar::encode(*self, slot.store)) } else { Err(format!("{self:?}")) }
            }
        }

        impl FromField<'_> for $type {
            fn decode(field: Stored) -> Result<Self, Error> {
                if let Value::$variant(value) = field.value { Ok(value) } else { Err(field.misfit::<Self>()) }
            }
        }
    )*};
}

other_scalars!(bool Bool, char Char);

/// In the place of a record, text spells one.
impl ToField for str {
    fn encode(&self, slot: Slot) -> Encoded {
        let takes_text = matches!(slot.kind, Kind::Text | Kind::Record(_));
        takes_text.then(|| slot.store.parse(slot.kind, self)).flatten().ok_or_else(|| self.into())
    }
}

impl ToRecord for str {}

impl<'a> FromField<'a> for &'a str {
    fn decode(field: Stored<'a>) -> Result<Self, Error> {
        if let Value::Text(text) = field.value { Ok(text) } else { Err(field.misfit::<Self>()) }
    }
}

/// A record is read as its text.
impl FromField<'_> for String {
    fn decode(field: Stored) -> Result<Self, Error> {
        match field.value {
            Value::Text(_) | Value::Record(_) => Ok(field.value.spelling()),
            _ => Err(field.misfit::<Self>()),
        }
    }
}

/// Implements the traits for types that stand for what they point to.
macro_rules! pointers {
    ($([$($T:ident)?] $pointer:ty),*) => {$(
        impl<$($T: ToField + ?Sized)?> ToField for $pointer {
            fn encode(&self, slot: Slot) -> Encoded {
                (**self).encode(slot)
            }
        }

        impl<$($T: ToRecord + ?Sized)?> ToRecord for $pointer {}
    )*};
}

pointers!([] String, [] Cow<'_, str>, [T] &T, [T] Box<T>, [T] Rc<T>, [T] Arc<T>);

macro_rules! owners {
    ($($Owner:ident)*) => {$(
        impl<'a, T: FromField<'a>> FromField<'a> for $Owner<T> {
            fn decode(field: Stored<'a>) -> Result<Self, Error> {
                T::decode(field).map($Owner::new)
            }
        }
    )*};
}

owners!(Box Rc Arc);

/// `None` is `nil`.
impl<T: ToRecord> ToField for Option<T> {
    fn encode(&self, slot: Slot) -> Encoded {
        match (self, slot.kind) {
            (Some(value), _) => value.encode(slot),
            (None, Kind::Record(shape)) if slot.store.shape(shape).branches[0].name.is_none() => Ok(NIL),
            (None, _) => Err("None".into()),
        }
    }
}

impl<T: ToRecord> ToRecord for Option<T> {}

impl<'a, T: FromField<'a>> FromField<'a> for Option<T> {
    fn decode(field: Stored<'a>) -> Result<Self, Error> {
        match field.value {
            Value::Record(record) if record.is_nil() => Ok(None),
            _ => T::decode(field).map(Some),
        }
    }
}

/// It may be another program's, so it goes by its text, which takes no stack.
impl ToField for Record<'_> {
    fn encode(&self, slot: Slot) -> Encoded {
        let text = self.to_string();
        if matches!(slot.kind, Kind::Record(_)) { text.encode(slot) } else { Err(text) }
    }
}

impl ToRecord for Record<'_> {}

impl<'a> FromField<'a> for Record<'a> {
    fn decode(field: Stored<'a>) -> Result<Self, Error> {
        if let Value::Record(record) = field.value { Ok(record) } else { Err(field.misfit::<Self>()) }
    }
}

/// Implements the traits for each prefix of a list of types and their places.
macro_rules! tuples {
    ([$($T:ident $place:tt)+]) => {
        impl<$($T: ToField),*> ToField for ($($T,)*) {
            fn encode(&self, slot: Slot) -> Encoded {
                slot.pack(type_name::<Self>(), None, [$(stringify!($place)),*], [$(&self.$place),*])
            }
        }

        impl<$($T: ToField),*> ToRecord for ($($T,)*) {}

        impl<'a, $($T: FromField<'a>),*> FromField<'a> for ($($T,)*) {
            fn decode(field: Stored<'a>) -> Result<Self, Error> {
                let fields = field.unpack(None, [$(stringify!($place)),*]).ok_or_else(|| field.misfit::<Self>())?;
                Ok(($($T::decode(fields[$place])?,)*))
            }
        }
    };
    ([$($done:tt)+] $T:ident $place:tt $($rest:tt)*) => {
        tuples!([$($done)*]);
        tuples!([$($done)* $T $place] $($rest)*);
    };
}

tuples!([A 0] B 1 C 2 D 3 E 4 F 5 G 6 H 7);
