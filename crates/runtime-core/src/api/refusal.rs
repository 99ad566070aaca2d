//! Why a row cannot be added to an input.

use crate::engine::MOST_ROWS;
use crate::values::{Store, Usage};
use crate::{Error, ErrorKind};

#[derive(Clone, Copy)]
pub(crate) enum Refusal {
    /// The text given for a record spells none.
    NoRecord,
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
        let (kind, problem) = match self {
            Refusal::NoRecord => (ErrorKind::Data, "was given text that spells no value of its record type".into()),
            Refusal::TooManyValues => (ErrorKind::MemoryLimit, format!("gives the program {}", Usage::excess())),
            Refusal::TooManyRows => (ErrorKind::MemoryLimit, format!("has reached the limit of {MOST_ROWS} rows")),
        };
        Error::new(kind, format!("`{name}` {problem}")).in_relation(name)
    }
}
