//! Datalog, checked at build time and compiled to specialised Rust loops.
//!
//! Start at [`datalog!`]. The types here are what the programs that it generates take and return. With the feature
//! `dynamic`, the module of that name loads rules at run time.

#![forbid(unsafe_code)]

mod api;
#[cfg(feature = "dynamic")]
pub mod dynamic;
#[cfg(feature = "differential")]
mod live;

pub use api::{Input, Iter, Lattice, Models, Output, PlainData, Record, Value, column};
#[cfg(feature = "why")]
pub use datalog_engine::why;
pub use datalog_engine::{Cost, Error, ErrorKind, Options, Profile, Progress, RelationCost, RuleCost, Stats, StepRows};
#[cfg(feature = "differential")]
pub use live::{Change, LiveInput};

/// Lets a struct be a row. It goes in wherever a tuple does, and comes out through [`Output::rows_as`].
///
/// Its fields have the types of the columns, in their order. If they also have the columns' names, each goes to the column
/// of its name. Under a renamed dependency, add `#[datalog(crate = NAME)]`.
///
/// ```
/// use datalog_runtime::{Row, datalog};
///
/// #[derive(Row, Debug, PartialEq)]
/// struct Road { from: String, to: String, km: u32 }
///
/// datalog! {
///     struct Map;
///     .decl road(from: String, to: String, km: u32)
///     .input road
///     .decl back(from: String, to: String, km: u32)
///     .output back
///     back(b, a, km) :- road(a, b, km).
/// }
/// let mut map = Map::default();
/// map.road.insert(Road { from: "Ely".into(), to: "Wells".into(), km: 290 });
/// let back: Vec<Road> = map.run()?.back.rows_as()?;
/// assert_eq!(back, [Road { from: "Wells".into(), to: "Ely".into(), km: 290 }]);
/// # Ok::<(), datalog_runtime::Error>(())
/// ```
pub use datalog_macros::Row;

/// Lets a struct stand for a record, or an enum for an algebraic data type. It goes into a column of that type, and comes
/// out through [`Record::to`], or as a field of a [`Row`].
///
/// Variants are matched with branches by name. So are fields, if they have the declared names, and otherwise in order.
/// `None` is `nil`. Under a renamed dependency, add `#[datalog(crate = NAME)]`.
///
/// ```
/// use datalog_runtime::{Record, datalog};
///
/// #[derive(Record, Debug, PartialEq)]
/// enum Term { Number(i64), Negated(Box<Term>) }
///
/// datalog! {
///     struct Algebra;
///     .type Term = Number { value: number } | Negated { term: Term }
///     .decl term(term: Term)
///     .input term
///     .output opposite
///     opposite($Negated(t)) :- term(t).
/// }
/// let mut algebra = Algebra::default();
/// algebra.term.insert(Term::Number(7));
/// let model = algebra.run()?;
/// let opposite: Term = model.opposite.sorted()[0].to()?;
/// assert_eq!(opposite, Term::Negated(Box::new(Term::Number(7))));
/// # Ok::<(), datalog_runtime::Error>(())
/// ```
pub use datalog_macros::Record;

/// What generated code calls. None of it is stable.
#[doc(hidden)]
pub mod __private {
    pub use crate::api::column::{Accepts, Column, Gives, Nested, Own, Plain, Text, column_type};
    pub use crate::api::hosted::Hosted;
    pub use crate::api::row::{FromRow, Row};
    pub use crate::api::typed::{Encoded, FromField, Slot, Stored, ToField, ToRecord};
    pub use crate::api::user::{Field, Operand, Ranked, encode_argument, encode_rows};
    pub use crate::api::{Named, by_name, shown::Shown, stamp::Watched};
    pub use crate::{Input, Lattice, Models, Options, Output, Stats};
    pub use datalog_engine::generated::*;
    pub use datalog_engine::values::{BadRow, Cell};
    #[cfg(feature = "why")]
    pub use datalog_engine::why::{Explainer, Explanation};
    pub use datalog_engine::{Found, State, Table};
    pub use datalog_macros::datalog;

    #[cfg(feature = "differential")]
    pub mod live {
        pub use crate::{Change, LiveInput};
        pub use datalog_live::{Host, view::View};
    }

    /// Traits whose methods generated code calls.
    pub mod methods {
        pub use crate::api::shown::{NotShown as _, ShownByDebug as _};
        pub use crate::api::stamp::{NoStamp as _, StampByBits as _, StampByHash as _};
        pub use crate::api::user::{FieldByCopy as _, FieldByReference as _, OperandAsItIs as _};
        pub use datalog_engine::generated::methods::*;
    }
}

#[doc = include_str!("macro.md")]
#[macro_export]
macro_rules! datalog {
    ($($program:tt)*) => { $crate::__private::datalog! { ($crate) $($program)* } };
}
