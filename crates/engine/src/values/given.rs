//! Rows as a user gives them, in which a value may not fit its record type.

/// What the user gave for one column.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Cell {
    Value(u32),
    /// The code of text that shows what was given for a record, and does not fit.
    BadText(u32),
}

impl Cell {
    #[inline]
    pub fn code(self) -> u32 {
        let (Cell::Value(code) | Cell::BadText(code)) = self;
        code
    }

    #[inline]
    pub fn value(self) -> Option<u32> {
        if let Cell::Value(code) = self { Some(code) } else { None }
    }
}

/// A row in which a value does not fit its record type.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct BadRow(pub Vec<Cell>);
