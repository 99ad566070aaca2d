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

pub use api::{Input, Iter, Lattice, Output, PlainData, Record, Value, column};
#[cfg(feature = "why")]
pub use datalog_engine::why;
pub use datalog_engine::{Cost, Error, ErrorKind, Options, Profile, Progress, RelationCost, RuleCost, Stats, StepRows};
#[cfg(feature = "differential")]
pub use live::{Change, LiveInput};

/// What generated code calls. None of it is stable.
#[doc(hidden)]
pub mod __private {
    pub use crate::api::column::{Accepts, Column, Nested, Own, Plain, Text, column_type};
    pub use crate::api::hosted::Hosted;
    pub use crate::api::user::{Field, Operand, Ranked, encode_argument, encode_rows};
    pub use crate::api::{Named, row::Row, shown::Shown, stamp::Watched};
    pub use crate::{Input, Lattice, Options, Output, Stats};
    pub use datalog_engine::generated::*;
    #[cfg(feature = "why")]
    pub use datalog_engine::why::{Explainer, Explanation};
    pub use datalog_engine::{State, Table};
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
