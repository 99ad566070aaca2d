//! Fact files and output files.

use crate::Error;
use crate::engine::Rows;
use crate::values::{Kind, Store};
use std::path::Path;

/// The options of one `.input` or `.output` directive, with their escapes resolved.
pub type Directive = &'static [(&'static str, &'static str)];

/// A relation as files see it.
pub struct Heading {
    pub name: &'static str,
    pub columns: &'static [(&'static str, Kind)],
    /// Its `.input` directives if it is read, and its `.output` directives if it is written.
    pub directives: &'static [Directive],
}

/// Reads the file at `path` with the options of the relation's first directive.
pub(crate) fn load(
    path: &Path,
    heading: &Heading,
    store: &Store,
    parse_opaque: &dyn Fn(usize, &str) -> Option<u32>,
) -> Result<Rows, Error> {
    let _ = (path, heading, store, parse_opaque);
    todo!()
}
