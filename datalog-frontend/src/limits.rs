//! How large a program may be. The manual's page on the language lists these.
//!
//! Each bounds the depth of a recursion, ours or rustc's, or something that grows faster than the source.

/// Brackets and operators inside each other, components inside each other, and files that include each other.
pub const NESTING: usize = 256;

/// Files that are included, each time counted. Files that each include the next twice would double them.
pub const INCLUDES: usize = 10_000;

/// The columns, fields or arguments in one pair of brackets.
pub const WIDTH: usize = 500;

/// Components that instantiate or inherit from each other.
pub const INSTANTIATIONS: usize = 100;

/// The terms and items that instantiating components copies.
pub const COPIES: usize = 5_000_000;

/// The literals of a body as it is written. Each atom is a nested loop of the generated code.
pub const LITERALS: usize = 200;

/// The literals and operations of a rule. Each is a nested block.
pub const STEPS: usize = 300;

/// The atoms of a body that read its own recursion. Each gets a copy of the rule.
pub const RECURSIVE_ATOMS: usize = 32;

/// The rules that one head and one body are multiplied out to.
pub const ALTERNATIVES: usize = 4096;

/// The heads, literals and operations of all rules, with a copy for each recursive atom. Facts are data, and do not count.
pub const PROGRAM: usize = 200_000;
