//! What generated routines name. The user's module may do without the prelude, so parts of that are here too.

pub use crate::fixpoint::call::{caches, scratches};
pub use crate::functors::*;
pub use crate::values::{Kind, NIL, Scalar, Store, Tie};
pub use crate::{Call, Code, Error, Meter, Program, QueueCode};
pub use datalog_ir::plan::{Monotone, Side};
pub use std::ops::Bound;
pub use std::option::Option::{self, None, Some};
pub use std::result::Result::{self, Err, Ok};
pub use std::sync::{Arc, LazyLock};
pub use std::{boxed::Box, string::String, vec::Vec};

/// Traits whose methods they call.
pub mod methods {
    pub use crate::Bits as _;
    pub use std::prelude::rust_2024::{
        Clone as _, ExactSizeIterator as _, From as _, IntoIterator as _, Iterator as _,
    };
}
