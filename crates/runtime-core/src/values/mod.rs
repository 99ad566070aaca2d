//! Every value is stored as one `u32`, its *code*, and two values of a type are equal exactly if their codes are.
//!
//! Values of 32 bits or fewer, and 64-bit integers in `-2^30..2^31`, are their own codes. All others are interned.

mod dictionary;
mod hash;
mod kind;
pub(crate) mod notation;
mod packed;
mod scalar;
mod store;
mod usage;

pub use dictionary::Dictionary;
pub use hash::Tie;
pub use kind::{Branch, Kind, Shape};
pub use scalar::Scalar;
pub use store::{Constants, NIL, Store};

pub(crate) use kind::with_scalar;
pub(crate) use scalar::inline_code;
pub(crate) use store::HashedText;
pub(crate) use usage::Usage;
