//! The built-in operations of rules. Each is one function, which generated code and the interpreter both call.

mod bits;
mod fault;
mod number;
mod pattern;
mod text;

pub use bits::{Integer, bit_and, bit_not, bit_or, bit_xor, logical_and, logical_not, logical_or, logical_xor};
pub use fault::{Fault, UserError};
pub use number::{Exact, Number, Range, as_float, convert, convert_exact, greatest, least, mean, ordinal, sum};
pub use pattern::Pattern;
pub use text::{
    cat, contains, float_to_string, parse_leading_number, parse_number, position, strlen, substr, to_string,
};
