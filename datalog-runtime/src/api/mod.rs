//! The typed face of relations: what the fields of a program and of its model are made of.

pub mod by_name;
pub mod column;
pub mod hosted;
mod input;
mod models;
pub(crate) mod number;
mod output;
mod plain_data;
mod record;
pub mod row;
#[cfg(feature = "save")]
pub mod save;
#[cfg(feature = "serde")]
mod serialize;
pub mod shown;
pub mod stamp;
pub mod typed;
pub mod user;

pub use input::Input;
pub use models::Models;
pub use output::{Iter, Named, Output};
pub use plain_data::PlainData;
pub use record::{Record, Value};

/// A type that can be the last column of a relation declared `lattice`.
///
/// ```
/// #[derive(Clone, PartialEq, Eq, Hash)]
/// enum Constant { Exactly(i64), Unknown }
///
/// impl datalog_runtime::Lattice for Constant {
///     fn join(&self, other: &Self) -> Self {
///         if self == other { self.clone() } else { Constant::Unknown }
///     }
/// }
/// ```
pub trait Lattice {
    /// The least value that is at least both. It must be commutative, associative and idempotent.
    fn join(&self, other: &Self) -> Self;
}
