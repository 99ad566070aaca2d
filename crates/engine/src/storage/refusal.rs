//! Why an input can take no more rows.

use crate::meter::MOST_ROWS;
use crate::values::{Store, Usage};
use crate::{Error, ErrorKind};

#[derive(Clone, Copy)]
pub enum Refusal {
    TooManyValues,
    TooManyRows,
}

impl Refusal {
    /// For an input that has so many `rows`.
    #[inline]
    pub fn unless_room(store: &Store, rows: usize) -> Result<(), Refusal> {
        if store.usage().is_full() {
            return Err(Refusal::TooManyValues);
        }
        if rows < MOST_ROWS { Ok(()) } else { Err(Refusal::TooManyRows) }
    }

    #[cold]
    pub fn error(self, name: &'static str) -> Error {
        let problem = match self {
            Refusal::TooManyValues => format!("gives the program {}", Usage::excess()),
            Refusal::TooManyRows => format!("has reached the limit of {MOST_ROWS} rows"),
        };
        Error::new(ErrorKind::MemoryLimit, format!("`{name}` {problem}")).in_relation(name)
    }
}
