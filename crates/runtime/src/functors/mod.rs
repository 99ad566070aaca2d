//! The built-in operations of rules.

mod fault;
mod number;
mod pattern;
mod text;
mod user;

pub use fault::{Fault, Site, UserError};
pub use number::{Integer, Number, Range, convert, mean, sum};
pub use pattern::Pattern;
pub use text::{parse_number, substr};
pub use user::{Field, FieldByCopy, FieldByReference, Operand, OperandAsItIs, Ranked, encode_argument, encode_rows};
