//! Keeps what is too deep or too wide from the parser, and from the passes that recurse over its tree.

use super::token::{Tok, Token};
use crate::Diagnostics;
use crate::limits::{NESTING, WIDTH};
use proc_macro2::{TokenStream, TokenTree};

/// An open bracket.
struct Level {
    depth: usize,
    items: usize,
}

/// Reports the first token that is too deep or too far along. Each operator since the last comma may add a level.
pub fn fits(chunk: &[Token], report: &mut Diagnostics) -> bool {
    let mut open = Vec::new();
    let mut depth = 0;
    for Token { tok, span } in chunk {
        match (tok.nesting(), tok) {
            (1, _) => {
                depth += 1;
                open.push(Level { depth, items: 1 });
            }
            (-1, _) => depth = open.pop().map_or(0, |level| level.depth - 1),
            (_, Tok::Mark(mark @ ("," | ";" | "|"))) => {
                depth = open.last().map_or(0, |level| level.depth);
                open.last_mut()
                    .into_iter()
                    .for_each(|level| level.items = if *mark == "," { level.items + 1 } else { 1 });
            }
            (_, Tok::Mark(_) | Tok::Shift(_)) => depth += 1,
            _ => {}
        }
        if depth > NESTING {
            report
                .error(*span, format!("this term is nested more than {NESTING} deep"))
                .help("name its parts with variables");
            return false;
        }
        if open.last().is_some_and(|level| level.items > WIDTH) {
            let error =
                report.error(*span, format!("these brackets hold more than {WIDTH} columns, fields or arguments"));
            error.help("group some of them in a record");
            return false;
        }
    }
    true
}

/// Whether the brackets of some Rust nest no deeper than a term's may.
pub fn is_shallow(rust: &TokenStream) -> bool {
    let mut open = vec![rust.clone().into_iter()];
    while let Some(innermost) = open.last_mut() {
        match innermost.next() {
            Some(TokenTree::Group(_)) if open.len() > NESTING => return false,
            Some(TokenTree::Group(group)) => open.push(group.stream().into_iter()),
            Some(_) => {}
            None => _ = open.pop(),
        }
    }
    true
}
