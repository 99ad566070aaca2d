//! Names that last as long as the process.

use std::collections::BTreeSet;
use std::sync::{Mutex, PoisonError};

/// The name of a relation, a column, a type or an option. Errors, profiles and proofs hand these out as they are.
pub type Name = &'static str;

/// Each distinct text is stored once, so loading a program again takes no more memory.
pub fn intern(text: &str) -> Name {
    static NAMES: Mutex<BTreeSet<Name>> = Mutex::new(BTreeSet::new());
    let mut names = NAMES.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some(known) = names.get(text) {
        return known;
    }
    let name = String::from(text).leak();
    names.insert(name);
    name
}
