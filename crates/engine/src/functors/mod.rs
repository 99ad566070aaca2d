//! The built-in operations of rules. Each is one function, which generated code and the interpreter both call.

mod bits;
mod dates;
mod fault;
mod number;
mod pattern;
mod text;

pub use bits::{Integer, bit_and, bit_not, bit_or, bit_xor, logical_and, logical_not, logical_or, logical_xor};
pub use datalog_ir::program::FloatFunction;
pub use dates::{to_date, to_days};
pub use fault::{Fault, UserError};
pub use number::{
    Exact, Number, Range, abs, as_float, convert, convert_exact, greatest, least, mean, of_float, ordinal, sum,
};
pub use pattern::Pattern;
pub use text::{
    cat, concat, contains, ends_with, float_to_string, index_of, lower, parse_leading_number, parse_number, position,
    replace, split, starts_with, strlen, substr, to_string, trim, upper,
};
