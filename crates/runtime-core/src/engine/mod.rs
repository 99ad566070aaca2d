//! The storage that generated loops run over. It knows values only as `u32` ids or codes.
//!
//! What is inlined into generated code is compiled again for each use in each program, so only array look-ups are.

mod arena;
mod candidates;
mod chosen;
mod classify;
mod cursor;
mod domain;
mod equivalence;
mod estimate;
mod flow;
mod gradual;
mod grouping;
mod head;
mod index;
mod keys;
mod lattice;
mod lists;
mod log;
mod memo;
mod meter;
#[cfg(feature = "threads")]
mod parallel;
mod profiler;
mod relation;
mod rows;
mod scratch;
mod set;
mod sets;
mod shard;
mod sorting;
mod sweep;
mod table;
mod unions;
mod vector;
mod worklist;

pub use candidates::{BestOffers, Candidate, Candidates, Discipline};
pub use chosen::Chosen;
pub use classify::{Classes, classify};
pub use domain::Domain;
pub use estimate::{JoinOrder, JoinedAtom, cheapest};
pub use flow::{FEW_NODES, flow_order};
pub use head::{Head, Part};
pub use index::Index;
pub use keys::{ABSENT, Keys};
pub use lists::Lookup;
pub use log::Log;
pub use memo::Memo;
pub use meter::Meter;
#[cfg(feature = "threads")]
pub use parallel::{Batches, Stripes, array, in_parts};
pub use relation::{Layout, Relation};
pub use rows::Rows;
pub use scratch::Scratch;
pub use set::{Bits, Set};
pub use table::Table;

pub(crate) use cursor::Cursor;
pub(crate) use meter::MOST_ROWS;
pub(crate) use sorting::Sorting;

#[cfg(test)]
pub(crate) mod tests;

/// The default of a container, out of line for the sake of compile times.
#[inline(never)]
pub fn empty<T: Default>() -> T {
    T::default()
}

/// What `make` gives passes through no stack frame but this one.
#[inline(never)]
pub fn boxed<T>(make: impl FnOnce() -> Result<T, crate::Error>) -> Result<Box<T>, crate::Error> {
    make().map(Box::new)
}
