//! What the formatter, the shell and the language server need of a text that may not be a whole program.

mod directives;
pub mod entries;
pub mod format;
pub mod symbols;

pub use crate::syntax::context::DIRECTIVES;
pub use crate::syntax::load::canonical;

use crate::Diagnostics;
use crate::syntax::token::{Tok, Token};
use crate::syntax::{context, lex_text};
use datalog_ir::program::{Function, Scalar};

/// The names of the built-in functions, aggregates and goals.
pub fn functions() -> impl Iterator<Item = &'static str> {
    let others = ["count", "sum", "mean", "concat", "choice", "choice_least", "choice_most", "unless"];
    crate::check::functors::FUNCTORS.into_iter().chain(Function::NAMED.map(|named| named.0)).chain(others)
}

pub fn built_in_types() -> impl Iterator<Item = String> {
    ["number", "symbol", "unsigned", "float"].map(String::from).into_iter().chain(Scalar::ALL.map(Scalar::name))
}

/// Whether a text is one name, without a dot.
pub fn is_name(text: &str) -> bool {
    let tokens = lex_text::lex(text, 1, false, &mut Diagnostics::default());
    matches!(&tokens[..], [Token { tok: Tok::Name(name), .. }] if name == text)
}

/// The tokens of each clause and each directive. The parser's chunks keep a directive with the clause after it.
fn items(text: &str, file: u32, prolog: bool, report: &mut Diagnostics) -> Vec<Vec<Token>> {
    let tokens = lex_text::lex(text, file, prolog, report);
    let mut items = Vec::new();
    for mut chunk in context::chunks(&tokens, report) {
        let clause = clause_starts(&chunk).next().filter(|_| is_directive(&chunk[0].tok));
        let clause = clause.map(|start| chunk.split_off(start));
        items.push(chunk);
        items.extend(clause);
    }
    items
}

fn is_directive(tok: &Tok) -> bool {
    matches!(tok, Tok::Decl(_) | Tok::Query(_)) || DIRECTIVES.contains(&tok.mark())
}

/// The places before any body, and outside brackets, where a name follows what could be the end of an item.
fn clause_starts(tokens: &[Token]) -> impl Iterator<Item = usize> {
    let mut depth = 0;
    let heads = tokens.windows(2).take_while(|pair| !matches!(pair[0].tok.mark(), ":-" | "?-"));
    heads.zip(1..).filter_map(move |(pair, place)| {
        depth += pair[0].tok.nesting();
        let may_end = matches!(pair[0].tok, Tok::Name(_) | Tok::Text(_) | Tok::Qualifier(_))
            || matches!(pair[0].tok.mark(), ")" | "]" | "}" | ">" | "lattice" | "stateful" | ".once");
        (depth == 0 && may_end && pair[1].tok.name().is_some()).then_some(place)
    })
}

/// Whether `.syntax prolog` holds after an item, if that says.
fn syntax_after(item: &[Token]) -> Option<bool> {
    let [directive, name] = item else { return None };
    (directive.tok.mark() == ".syntax").then(|| name.tok.name() == Some("prolog"))
}
