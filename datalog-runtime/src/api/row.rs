//! Rows as tuples. The traits here lift those of [`column`](super::column) to all columns of a relation.

use super::by_name::Names;
use super::column::{Accepts, Column, Ordered, Readable, Writable};
use datalog_engine::values::{BadRow, Cell, Store, Sweep};
use datalog_engine::{Error, ErrorKind};
use datalog_files::advice::excerpt;
use std::cmp::Ordering;
use std::fmt;

/// The columns of a relation. A row of one column is the bare value.
pub trait Columns: Clone {
    type Ref<'a>
    where
        Self: 'a;
    type Owned;
    type Codes: AsRef<[u32]>;

    fn decode<'a>(&'a self, row: &[u32], store: &'a Store) -> Self::Ref<'a>;
    fn owned(&self, row: &[u32], store: &Store) -> Self::Owned;
    fn snapshot(&self) -> Self;
    fn sweep(&self, sweep: &mut Sweep);
}

/// A value that can be a row of the columns `C`.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a row of the columns `{C}`",
    note = "a row is a tuple with a value for each column, a struct with `#[derive(Row)]`, or a bare value for one column"
)]
pub trait Row<C: Columns> {
    fn encode(self, columns: &C, names: Names, store: &Store) -> Result<C::Codes, BadRow>;
    /// Nothing if the row holds a value that the program has never seen.
    fn find(self, columns: &C, names: Names, store: &Store) -> Option<Result<C::Codes, BadRow>>;
}

/// A struct that a row of the columns `C` can be read as.
#[diagnostic::on_unimplemented(
    message = "a row of the columns `{C}` cannot be read as a `{Self}`",
    note = "that takes a struct with `#[derive(Row)]`, which has a field for each column"
)]
pub trait FromRow<'a, C>: Sized {
    fn from_row(codes: &[u32], columns: &'a C, names: Names, store: &'a Store) -> Result<Self, Error>;
}

/// `name` is the input or the parameter that was given the row.
#[cold]
pub(crate) fn bad_row_error(row: &BadRow, name: &'static str, store: &Store) -> Error {
    let texts =
        row.0.iter().filter_map(|cell| if let Cell::BadText(code) = cell { Some(store.text(*code)) } else { None });
    let shown = Vec::from_iter(texts.map(excerpt)).join(" and ");
    let message = format!("`{name}` was given {shown}, which does not fit its record type");
    Error::new(ErrorKind::Data, message).in_relation(name)
}

/// A tuple of values for the first one to four of the columns `C`.
pub trait Prefix<C> {
    fn find(self, columns: &C, store: &Store) -> Option<Vec<u32>>;
}

/// Gives a column's abilities one object type, so that one list serves each of them.
pub trait Erase<A: ?Sized> {
    fn erase(&self) -> &A;
}

/// Columns that all have the ability `A`.
pub trait Each<A: ?Sized>: Columns {
    fn each(&self) -> Vec<&A>;
}

pub trait CanOrder {
    fn compare(&self, a: u32, b: u32, store: &Store) -> Ordering;
}

pub trait CanRead {
    fn parse(&self, text: &str, store: &Store) -> Option<u32>;
}

pub trait CanWrite {
    fn spell(&self, code: u32) -> String;
}

pub trait CanDebug {
    fn fmt(&self, code: u32, store: &Store, f: &mut fmt::Formatter) -> fmt::Result;
}

impl<C: Ordered> CanOrder for C {
    fn compare(&self, a: u32, b: u32, store: &Store) -> Ordering {
        Ordered::compare(self, a, b, store)
    }
}

impl<C: Readable> CanRead for C {
    fn parse(&self, text: &str, store: &Store) -> Option<u32> {
        Readable::parse(self, text, store)
    }
}

impl<C: Writable> CanWrite for C {
    fn spell(&self, code: u32) -> String {
        Writable::spell(self, code)
    }
}

impl<C: Column<Owned: fmt::Debug>> CanDebug for C {
    fn fmt(&self, code: u32, store: &Store, f: &mut fmt::Formatter) -> fmt::Result {
        fmt::Debug::fmt(&self.owned(code, store), f)
    }
}

macro_rules! erase {
    ($($ability:ident)*) => {$(
        impl<'a, C: $ability + 'a> Erase<dyn $ability + 'a> for C {
            fn erase(&self) -> &(dyn $ability + 'a) {
                self
            }
        }
    )*};
}

erase!(CanOrder CanRead CanWrite CanDebug);

/// Prints a row as a tuple of any length.
pub(super) struct Shown<'a>(pub &'a [&'a dyn CanDebug], pub Vec<u32>, pub &'a Store);

impl fmt::Debug for Shown<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Shown(columns, row, store) = self;
        let (open, close) = if row.len() == 1 { ("", "") } else { ("(", ")") };
        f.write_str(open)?;
        for (column_number, (column, &code)) in columns.iter().zip(row).enumerate() {
            f.write_str(if column_number > 0 { ", " } else { "" })?;
            column.fmt(code, store, f)?;
        }
        f.write_str(close)
    }
}

/// Calls `$each!` for every prefix of a list of columns: their types, the types of their values, and their numbers.
macro_rules! prefixes {
    ($each:ident [$($done:tt)*]) => { $each!($($done)*); };
    ($each:ident [$($done:tt)*] $C:ident $V:ident $column:tt $($rest:tt)*) => {
        $each!($($done)*);
        $crate::api::row::prefixes!($each [$($done)* $C $V $column] $($rest)*);
    };
    ($each:ident) => {
        $crate::api::row::prefixes!($each []
            C0 V0 0 C1 V1 1 C2 V2 2 C3 V3 3 C4 V4 4 C5 V5 5 C6 V6 6 C7 V7 7
            C8 V8 8 C9 V9 9 C10 V10 10 C11 V11 11 C12 V12 12 C13 V13 13 C14 V14 14 C15 V15 15
            C16 V16 16 C17 V17 17 C18 V18 18 C19 V19 19 C20 V20 20 C21 V21 21 C22 V22 22 C23 V23 23
            C24 V24 24 C25 V25 25 C26 V26 26 C27 V27 27 C28 V28 28 C29 V29 29 C30 V30 30 C31 V31 31
        );
    };
}
pub(super) use prefixes;

macro_rules! columns {
    ($($C:ident $V:ident $column:tt)*) => {
        // Brackets without a comma make the row of one column a bare value.
        #[allow(unused_parens, unused_variables, clippy::unused_unit)]
        impl<$($C: Column),*> Columns for ($($C,)*) {
            type Ref<'a> = ($($C::Ref<'a>),*) where Self: 'a;
            type Owned = ($($C::Owned),*);
            type Codes = [u32; <[usize]>::len(&[$($column),*])];

            #[inline]
            fn decode<'a>(&'a self, row: &[u32], store: &'a Store) -> Self::Ref<'a> {
                ($(self.$column.decode(row[$column], store)),*)
            }

            fn owned(&self, row: &[u32], store: &Store) -> Self::Owned {
                ($(self.$column.owned(row[$column], store)),*)
            }

            fn snapshot(&self) -> Self {
                ($(self.$column.snapshot(),)*)
            }

            fn sweep(&self, sweep: &mut Sweep) {
                $(self.$column.sweep(sweep);)*
            }
        }

        impl<A: ?Sized, $($C: Column + Erase<A>),*> Each<A> for ($($C,)*) {
            fn each(&self) -> Vec<&A> {
                Vec::from([$(self.$column.erase()),*])
            }
        }

        rows!($($C $V $column)*);
    };
}

macro_rules! rows {
    ($C:ident $V:ident $column:tt) => {
        impl<$C: Accepts<$V>, $V> Row<($C,)> for $V {
            #[inline]
            fn encode(self, columns: &($C,), _: Names, store: &Store) -> Result<[u32; 1], BadRow> {
                codes([Accepts::encode(&columns.0, self, store)])
            }

            fn find(self, columns: &($C,), _: Names, store: &Store) -> Option<Result<[u32; 1], BadRow>> {
                Some(codes([Accepts::find(&columns.0, self, store)?]))
            }
        }
    };
    ($($C:ident $V:ident $column:tt)*) => {
        #[allow(unused_variables)]
        impl<$($C: Accepts<$V>, $V),*> Row<($($C,)*)> for ($($V,)*) {
            #[inline]
            fn encode(self, columns: &($($C,)*), _: Names, store: &Store) -> Result<<($($C,)*) as Columns>::Codes, BadRow> {
                codes([$(Accepts::encode(&columns.$column, self.$column, store)),*])
            }

            fn find(self, columns: &($($C,)*), _: Names, store: &Store) -> Option<Result<<($($C,)*) as Columns>::Codes, BadRow>> {
                Some(codes([$(Accepts::find(&columns.$column, self.$column, store)?),*]))
            }
        }
    };
}

#[inline(always)]
fn codes<const N: usize>(cells: [Cell; N]) -> Result<[u32; N], BadRow> {
    if cells.iter().any(|cell| cell.value().is_none()) {
        return Err(BadRow(cells.into()));
    }
    Ok(cells.map(Cell::code))
}

prefixes!(columns);

/// A reference to a short tuple is a row too, so that `extend(&rows)` works.
macro_rules! borrowed_rows {
    ($(($($C:ident $V:ident $column:tt)*))*) => {$(
        impl<'a, $($C: Accepts<&'a $V>, $V),*> Row<($($C,)*)> for &'a ($($V,)*) {
            #[inline]
            fn encode(self, columns: &($($C,)*), names: Names, store: &Store) -> Result<<($($C,)*) as Columns>::Codes, BadRow> {
                Row::encode(($(&self.$column,)*), columns, names, store)
            }

            fn find(self, columns: &($($C,)*), names: Names, store: &Store) -> Option<Result<<($($C,)*) as Columns>::Codes, BadRow>> {
                Row::find(($(&self.$column,)*), columns, names, store)
            }
        }
    )*};
}

borrowed_rows! {
    (A P 0 B Q 1)
    (A P 0 B Q 1 C R 2)
    (A P 0 B Q 1 C R 2 D S 3)
    (A P 0 B Q 1 C R 2 D S 3 E T 4)
    (A P 0 B Q 1 C R 2 D S 3 E T 4 F U 5)
}

/// Columns of which one has the number `N`.
pub trait Nth<const N: usize> {
    type Column;

    fn column(&self) -> &Self::Column;
}

macro_rules! leading {
    ($($C:ident $V:ident $column:tt)*) => { leading!(@ [$($C)*] [0 1 2 3] $($C)*); };
    (@ [$($all:ident)*] [$column:tt $($numbers:tt)*] $C:ident $($rest:ident)*) => {
        impl<$($all),*> Nth<$column> for ($($all,)*) {
            type Column = $C;

            fn column(&self) -> &$C {
                &self.$column
            }
        }
        leading!(@ [$($all)*] [$($numbers)*] $($rest)*);
    };
    (@ $($done:tt)*) => {};
}

prefixes!(leading);

macro_rules! prefix {
    ($(($($V:ident $column:tt)*))*) => {$(
        impl<C: $(Nth<$column, Column: Accepts<$V>> +)*, $($V),*> Prefix<C> for ($($V,)*) {
            fn find(self, columns: &C, store: &Store) -> Option<Vec<u32>> {
                Some(Vec::from([$(Accepts::find(Nth::<$column>::column(columns), self.$column, store)?.value()?),*]))
            }
        }
    )*};
}

prefix!((P 0) (P 0 Q 1) (P 0 Q 1 R 2) (P 0 Q 1 R 2 S 3));
