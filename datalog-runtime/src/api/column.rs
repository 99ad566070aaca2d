//! The types that describe a column of an [`Input`](crate::Input) or an [`Output`](crate::Output).
//!
//! | Column | Accepts | Lends | Owned |
//! |---|---|---|---|
//! | [`Plain<T>`]: numbers, `bool`, `char` | `T`, `&T` | `T` | `T` |
//! | [`Text`] | `&str`, `String` and the like | `&str` | `String` |
//! | [`Own<T>`]: the user's types | `T`, `&T` | `&T` | `T` |
//! | [`Nested`]: records | tuples, types that derive `Record`, or text such as `"[1, nil]"` | [`Record`] | their text |

use super::by_name::ColumnType;
use super::record::Record;
use super::typed::{FromField, Slot, ToRecord};
use datalog_engine::Error;
use datalog_engine::values::{Cell, Dictionary, Kind, Scalar, Store, Sweep};
use std::cmp::Ordering;
use std::hash::Hash;
use std::marker::PhantomData;
use std::sync::{Arc, PoisonError, RwLock};

/// The type of one column. The macro picks it; it is not for implementing.
#[doc(hidden)]
pub trait Column: Clone {
    /// A value as it is lent.
    type Ref<'a>: Copy
    where
        Self: 'a;
    /// A value that borrows nothing.
    type Owned;

    fn kind(&self) -> Kind;
    fn decode<'a>(&'a self, code: u32, store: &'a Store) -> Self::Ref<'a>;
    fn owned(&self, code: u32, store: &Store) -> Self::Owned;

    /// The same for two columns of a relation exactly if their codes mean the same.
    #[inline]
    fn ty(&self) -> ColumnType {
        (self.kind(), 0)
    }

    /// The column of an input, as one that can lend the values which it has now.
    fn snapshot(&self) -> Self {
        self.clone()
    }

    /// Drops values that no row has, if the column has a dictionary of its own.
    fn sweep(&self, _sweep: &mut Sweep) {}
}

/// A column that takes values of type `V`.
#[diagnostic::on_unimplemented(
    message = "a column of type `{Self}` does not take a `{V}`",
    label = "wrong type for this column"
)]
#[doc(hidden)]
pub trait Accepts<V>: Column {
    /// The code of a value, or of text that shows a value which does not fit this column.
    fn encode(&self, value: V, store: &Store) -> Cell;
    /// The same, if it has a code already.
    fn find(&self, value: V, store: &Store) -> Option<Cell>;
}

/// A column whose values can be read as a `V`.
#[diagnostic::on_unimplemented(
    message = "a column of type `{Self}` cannot be read as a `{V}`",
    label = "wrong type for this column"
)]
#[doc(hidden)]
pub trait Gives<'a, V>: Column {
    fn give(&'a self, code: u32, store: &'a Store) -> Result<V, Error>;
}

/// A column that has an order.
#[doc(hidden)]
pub trait Ordered: Column {
    fn compare(&self, a: u32, b: u32, store: &Store) -> Ordering {
        store.compare(self.kind(), a, b)
    }
}

/// A column that can be read from a file: one of a built-in type, or of a type that is `FromStr`.
#[doc(hidden)]
pub trait Readable: Column {
    fn parse(&self, text: &str, store: &Store) -> Option<u32> {
        store.parse(self.kind(), text)
    }
}

/// A column that can be written to a file: one of a built-in type, or of a type that is `Display`.
#[doc(hidden)]
pub trait Writable: Column {
    /// The text of a value of the user's type.
    fn spell(&self, _code: u32) -> String {
        unreachable!("the store spells the built-in types")
    }
}

/// A column of numbers, `bool` or `char`.
pub struct Plain<T>(Kind, PhantomData<T>);

impl<T> Plain<T> {
    #[doc(hidden)]
    pub fn new(kind: Kind) -> Self {
        Plain(kind, PhantomData)
    }
}

impl<T> Clone for Plain<T> {
    fn clone(&self) -> Self {
        Plain::new(self.0)
    }
}

impl<T: Scalar> Column for Plain<T> {
    type Ref<'a> = T;
    type Owned = T;

    fn kind(&self) -> Kind {
        self.0
    }

    #[inline]
    fn decode(&self, code: u32, store: &Store) -> T {
        T::decode(code, store)
    }

    fn owned(&self, code: u32, store: &Store) -> T {
        T::decode(code, store)
    }
}

impl<T: Scalar> Accepts<T> for Plain<T> {
    #[inline]
    fn encode(&self, value: T, store: &Store) -> Cell {
        Cell::Value(value.encode(store))
    }

    fn find(&self, value: T, store: &Store) -> Option<Cell> {
        value.find(store).map(Cell::Value)
    }
}

impl<T: Scalar> Accepts<&T> for Plain<T> {
    #[inline]
    fn encode(&self, value: &T, store: &Store) -> Cell {
        Cell::Value(T::encode(*value, store))
    }

    fn find(&self, value: &T, store: &Store) -> Option<Cell> {
        T::find(*value, store).map(Cell::Value)
    }
}

impl<T: Scalar> Gives<'_, T> for Plain<T> {
    #[inline]
    fn give(&self, code: u32, store: &Store) -> Result<T, Error> {
        Ok(T::decode(code, store))
    }
}

impl<T: Scalar> Ordered for Plain<T> {
    #[inline]
    fn compare(&self, a: u32, b: u32, store: &Store) -> Ordering {
        T::decode(a, store).rank().cmp(&T::decode(b, store).rank())
    }
}

impl<T: Scalar> Readable for Plain<T> {}
impl<T: Scalar> Writable for Plain<T> {}

/// A column of text.
#[derive(Clone)]
pub struct Text;

impl Column for Text {
    type Ref<'a> = &'a str;
    type Owned = String;

    fn kind(&self) -> Kind {
        Kind::Text
    }

    #[inline]
    fn decode<'a>(&'a self, code: u32, store: &'a Store) -> &'a str {
        store.text(code)
    }

    fn owned(&self, code: u32, store: &Store) -> String {
        store.text(code).into()
    }
}

impl<V: AsRef<str>> Accepts<V> for Text {
    fn encode(&self, value: V, store: &Store) -> Cell {
        Cell::Value(store.text_code(value.as_ref()))
    }

    fn find(&self, value: V, store: &Store) -> Option<Cell> {
        store.find_text(value.as_ref()).map(Cell::Value)
    }
}

impl<'a, V: From<&'a str>> Gives<'a, V> for Text {
    fn give(&self, code: u32, store: &'a Store) -> Result<V, Error> {
        Ok(store.text(code).into())
    }
}

impl Ordered for Text {}
impl Readable for Text {}
impl Writable for Text {}

/// A column of a record type or an algebraic data type.
#[derive(Clone)]
pub struct Nested(#[doc(hidden)] pub u32);

impl Column for Nested {
    type Ref<'a> = Record<'a>;
    type Owned = String;

    fn kind(&self) -> Kind {
        Kind::Record(self.0)
    }

    fn decode<'a>(&'a self, code: u32, store: &'a Store) -> Record<'a> {
        Record { store, shape: self.0, code }
    }

    fn owned(&self, code: u32, store: &Store) -> String {
        store.show(self.kind(), code)
    }
}

impl<V: ToRecord> Accepts<V> for Nested {
    fn encode(&self, value: V, store: &Store) -> Cell {
        let code = value.encode(Slot::new(self.kind(), store));
        code.map_or_else(|misfit| Cell::BadText(store.text_code(&misfit)), Cell::Value)
    }

    fn find(&self, value: V, store: &Store) -> Option<Cell> {
        match value.encode(Slot::new(self.kind(), store)) {
            Ok(code) => Some(Cell::Value(code)),
            Err(misfit) => store.find_text(&misfit).map(Cell::BadText),
        }
    }
}

impl<'a, V: FromField<'a>> Gives<'a, V> for Nested {
    fn give(&'a self, code: u32, store: &'a Store) -> Result<V, Error> {
        self.decode(code, store).to()
    }
}

impl Ordered for Nested {}
impl Readable for Nested {}
impl Writable for Nested {}

/// A column of one of the user's types, which must be `Clone + Eq + Hash`.
pub struct Own<T>(Values<T>);

enum Values<T> {
    /// A program's, which a sweep replaces. With it is the number of the type.
    Current(Arc<RwLock<Arc<Dictionary<T>>>>, usize),
    /// Only these lend values.
    Fixed(Arc<Dictionary<T>>),
}

impl<T> Clone for Own<T> {
    fn clone(&self) -> Self {
        Own(match &self.0 {
            Values::Current(current, number) => Values::Current(current.clone(), *number),
            Values::Fixed(fixed) => Values::Fixed(fixed.clone()),
        })
    }
}

#[doc(hidden)]
impl<T> Own<T> {
    pub fn new(store: &Store, number: usize) -> Self {
        Own(Values::Current(Arc::new(Dictionary::new(None, store.usage()).into()), number))
    }

    #[inline]
    fn with<R>(&self, take: impl FnOnce(&Arc<Dictionary<T>>) -> R) -> R {
        match &self.0 {
            Values::Current(current, _) => take(&current.read().unwrap_or_else(PoisonError::into_inner)),
            Values::Fixed(fixed) => take(fixed),
        }
    }

    /// The dictionary as it is now.
    pub fn fixed(&self) -> Self {
        Own(Values::Fixed(self.with(Arc::clone)))
    }

    /// The dictionary for the run that has the layer `store`.
    pub fn layer(&self, store: &Store) -> Self {
        Own(Values::Fixed(self.with(|base| Dictionary::new(Some(base), store.usage()))))
    }

    #[inline]
    pub fn get(&self, code: u32) -> &T {
        let Values::Fixed(fixed) = &self.0 else { unreachable!("values are lent only by a snapshot or a layer") };
        fixed.get(code)
    }
}

impl<T: Clone + Eq + Hash> Own<T> {
    #[doc(hidden)]
    pub fn code(&self, value: T) -> u32 {
        self.with(|dictionary| dictionary.code::<T, _>(value, |value| value))
    }
}

impl<T: Clone + Eq + Hash> Column for Own<T> {
    type Ref<'a>
        = &'a T
    where
        T: 'a;
    type Owned = T;

    fn kind(&self) -> Kind {
        Kind::Opaque
    }

    fn decode<'a>(&'a self, code: u32, _: &'a Store) -> &'a T {
        self.get(code)
    }

    fn owned(&self, code: u32, _: &Store) -> T {
        self.get(code).clone()
    }

    #[inline]
    fn ty(&self) -> ColumnType {
        match &self.0 {
            Values::Current(current, _) => (Kind::Opaque, Arc::as_ptr(current).addr()),
            Values::Fixed(fixed) => (Kind::Opaque, Arc::as_ptr(fixed).addr()),
        }
    }

    fn snapshot(&self) -> Self {
        self.fixed()
    }

    fn sweep(&self, sweep: &mut Sweep) {
        if let Values::Current(current, number) = &self.0 {
            sweep.prune_own(&mut current.write().unwrap_or_else(PoisonError::into_inner), *number);
        }
    }
}

impl<T: Clone + Eq + Hash> Accepts<T> for Own<T> {
    fn encode(&self, value: T, _: &Store) -> Cell {
        Cell::Value(self.code(value))
    }

    fn find(&self, value: T, _: &Store) -> Option<Cell> {
        self.with(|dictionary| dictionary.find(&value)).map(Cell::Value)
    }
}

impl<T: Clone + Eq + Hash> Accepts<&T> for Own<T> {
    fn encode(&self, value: &T, _: &Store) -> Cell {
        Cell::Value(self.with(|dictionary| dictionary.code::<T, _>(value, T::clone)))
    }

    fn find(&self, value: &T, _: &Store) -> Option<Cell> {
        self.with(|dictionary| dictionary.find(value)).map(Cell::Value)
    }
}

impl<T: Clone + Eq + Hash> Gives<'_, T> for Own<T> {
    fn give(&self, code: u32, _: &Store) -> Result<T, Error> {
        Ok(self.get(code).clone())
    }
}

impl<'a, T: Clone + Eq + Hash> Gives<'a, &'a T> for Own<T> {
    fn give(&'a self, code: u32, _: &Store) -> Result<&'a T, Error> {
        Ok(self.get(code))
    }
}

impl<T: Clone + Ord + Hash> Ordered for Own<T> {
    fn compare(&self, a: u32, b: u32, _: &Store) -> Ordering {
        self.get(a).cmp(self.get(b))
    }
}

impl<T: Clone + Eq + Hash + std::str::FromStr> Readable for Own<T> {
    fn parse(&self, text: &str, _: &Store) -> Option<u32> {
        Some(self.code(text.parse().ok()?))
    }
}

impl<T: Clone + Eq + Hash + std::fmt::Display> Writable for Own<T> {
    fn spell(&self, code: u32) -> String {
        self.get(code).to_string()
    }
}

/// Asks for what a type of the user's needs to be a column.
#[doc(hidden)]
pub fn column_type<T: Clone + Eq + Hash>() {}
