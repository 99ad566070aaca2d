//! Sets of ids, which move a word at a time.

pub(crate) mod arena;
pub(crate) mod by_slot;
pub(crate) mod scratch;
pub(crate) mod set;
pub(crate) mod unions;
pub(crate) mod vector;
