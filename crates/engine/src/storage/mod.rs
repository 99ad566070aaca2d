//! Relations, their indexes, and the tables of inputs.

pub(crate) mod counted;
pub(crate) mod cursor;
pub(crate) mod domain;
pub(crate) mod equivalence;
mod forest;
pub(crate) mod found;
pub(crate) mod grouping;
pub(crate) mod head;
pub(crate) mod index;
mod kept_fields;
mod kept_orders;
pub(crate) mod keys;
mod lattice;
pub(crate) mod lists;
pub(crate) mod log;
pub(crate) mod memo;
mod monotone;
pub(crate) mod ordered;
mod ranks;
pub(crate) mod refusal;
pub(crate) mod relation;
pub(crate) mod resumable;
pub(crate) mod rows;
pub(crate) mod shard;
pub(crate) mod sorting;
pub(crate) mod sparse;
pub(crate) mod table;
