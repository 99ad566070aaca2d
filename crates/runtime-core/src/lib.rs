//! What the code that `datalog!` generates calls: values, containers, threads, limits, files and the typed API.
//!
//! Use it through `datalog-runtime`, whose interface is the stable one. It knows nothing of syntax or of plans.

#![deny(unsafe_code)]

mod api;
mod engine;
mod error;
mod files;
mod functors;
#[cfg(feature = "differential")]
mod live;
mod options;
mod prefetch;
mod probing;
mod profile;
#[cfg(feature = "sources")]
mod sources;
#[cfg(feature = "standalone")]
mod standalone;
mod threads;
mod values;
#[cfg(feature = "why")]
pub mod why;

pub use api::{Input, Iter, Lattice, Output, PlainData, Record, Value, column};
pub use error::{Error, ErrorKind};
#[cfg(feature = "differential")]
pub use live::{Change, LiveInput};
pub use options::{Options, Progress, Stats};
pub use profile::{Cost, Profile, RelationCost, RuleCost};

/// What generated code and the `datalog` command call. None of it is stable.
#[doc(hidden)]
pub mod __private {
    pub use crate::__with_threads as with_threads;
    pub use crate::api::{Found, Named, Recipe, State};
    pub use crate::api::{column::*, row::*, stamp::Watched};
    pub use crate::engine::*;
    pub use crate::files::Heading;
    pub use crate::functors::*;
    #[cfg(feature = "sources")]
    pub use crate::sources::{DEPENDENCIES, SOURCES};
    #[cfg(feature = "standalone")]
    pub use crate::standalone::*;
    pub use crate::threads::Threads;
    pub use crate::values::*;
    pub use crate::{Error, Input, Lattice, Options, Output, Stats};
    pub use std::option::Option::{self, None, Some};
    pub use std::result::Result::{self, Err, Ok};
    pub use std::{boxed::Box, string::String, sync::Arc, vec::Vec};

    #[cfg(feature = "differential")]
    pub mod live {
        pub use crate::live::flow::*;
        pub use crate::{Change, LiveInput};
    }

    #[cfg(feature = "why")]
    pub mod why {
        pub use crate::why::Explanation;
        pub use crate::why::description::*;
    }

    /// Traits whose methods generated code calls. The user's module may do without the prelude.
    pub mod methods {
        pub use crate::api::stamp::{NoStamp as _, StampByBits as _, StampByHash as _};
        pub use crate::functors::OperandAsItIs as _;
        pub use std::prelude::rust_2024::{
            Clone as _, ExactSizeIterator as _, From as _, IntoIterator as _, Iterator as _, TryFrom as _,
        };
    }
}
