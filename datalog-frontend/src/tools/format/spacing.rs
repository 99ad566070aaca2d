//! Whether a space goes between two tokens on one line.

use crate::syntax::token::{Tok, Token};

/// For the token at `place` of an item and the one before it, which is spelled `before`.
pub fn has_space(item: &[Token], place: usize, before: &str) -> bool {
    let [left, right] = [&item[place - 1].tok, &item[place].tok];
    let directive = if matches!(item[0].tok, Tok::Decl(_)) { ".decl" } else { item[0].tok.mark() };
    let has_columns = matches!(directive, ".decl" | ".type" | ".functor" | ".plan");
    let has_options = matches!(directive, ".input" | ".output" | ".printsize" | ".limitsize");
    let has_parameters = matches!(directive, ".comp" | ".init");
    match (left.mark(), right.mark()) {
        ("(" | "[", _) | (_, ")" | "]" | "," | "." | "<>") | ("{", "}") => false,
        ("{", _) | (_, "}") => directive != ".type",
        ("!", _) => before == "not",
        ("$", _) if right.name().is_some() => false,
        ("-", _) if !place.checked_sub(2).is_some_and(|earlier| ends_operand(&item[earlier].tok)) => {
            right.mark() == "-"
        }
        ("lattice" | "concat", "(") => false,
        (_, "(") => !matches!(left, Tok::Name(_) | Tok::RustFunction),
        (_, ":") => !has_columns,
        ("=", _) | (_, "=") => !has_options,
        ("<", _) | (_, "<" | ">") => !has_parameters,
        _ => true,
    }
}

/// After such a token, `-` subtracts.
fn ends_operand(tok: &Tok) -> bool {
    use Tok::{Char, Float, Integer, Name, Rust, RustPath, Text};
    matches!(tok, Name(_) | Integer(..) | Float(..) | Text(_) | Char(_) | Rust(_) | RustPath)
        || tok.nesting() < 0
        || tok.mark() == "$"
}
