//! The built-in operations of rules.

mod fault;
mod number;
mod pattern;
mod text;
mod user;

pub use fault::{Fault, Site, UserError};
pub use number::{Integer, Number, Range, as_float, convert, mean, sum};
pub use pattern::Pattern;
pub use text::{parse_leading_number, parse_number, substr};
pub use user::{Field, FieldByCopy, FieldByReference, Operand, OperandAsItIs, Ranked, encode_argument, encode_rows};

/// What the functions work with that generated code gives to `why` and to the differential back end.
#[derive(Default)]
pub struct Calls {
    pub patterns: Pattern,
    /// The rows that the function gives. Here and in its arguments, a row of no values is one zero.
    pub results: Vec<u32>,
}
