//! Every value is stored as one `u32`, its *code*, and two values of a type are equal exactly if their codes are.
//!
//! Values of 32 bits or fewer, and 64-bit integers in `-2^30..2^31`, are their own codes. All others are interned.

mod dictionary;
mod given;
mod hash;
mod kind;
pub mod notation;
mod packed;
mod pool;
mod references;
mod scalar;
mod sorting;
mod store;
mod usage;

pub use datalog_ir::schema::Kind;
pub use dictionary::Dictionary;
pub use given::{BadRow, Cell};
pub use hash::Tie;
pub use pool::{Pin, Pool, Sweep};
pub(crate) use references::Change;
pub use scalar::Scalar;
pub use store::{NIL, Store};

pub use crate::with_scalar;
pub use scalar::inline_code;
pub use store::HashedText;
pub use usage::Usage;
