//! The built-in operations of rules.

mod fault;
mod number;
mod text;
mod user;

pub use fault::{Fault, Site, UserError};
pub use number::{Integer, Number, Range, convert, mean, sum};
pub use text::{Pattern, parse_number, substr};
pub use user::{Field, FieldByCopy, FieldByReference, Operand, OperandAsItIs, Ranked, encode_argument, encode_rows};
