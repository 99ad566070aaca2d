//! The spellings of Ascent, Crepe and Rust, each with what it is here.

use super::token::{Tok, Token};
use crate::{Diagnostics, Span};

#[derive(Clone, Copy)]
pub enum Foreign {
    Arrow,
    Semicolon,
    Declaration,
    If,
    IfLet,
    Let,
    For,
    Agg,
    Field,
    Method,
    PathCall,
}

impl Foreign {
    pub fn report(self, span: Span, report: &mut Diagnostics) {
        let (message, form) = match self {
            Foreign::Arrow => ("a rule's arrow is `:-`, not `<--`", "path(x, z) :- edge(x, y), path(y, z)."),
            Foreign::Semicolon => ("a clause ends with `.`, and `;` means \"or\"", "path(x, y) :- edge(x, y)."),
            Foreign::Declaration => {
                ("a relation is declared with `.decl`, and its columns have names", ".decl edge(from: u32, to: u32)")
            }
            Foreign::If => ("a condition is a literal of its own, without `if`", "big(a) :- size(a, n), n > 1."),
            Foreign::IfLet => ("a pattern is matched without `if`", "let Some(n) = @{ name.find('.') }"),
            Foreign::Let => ("a variable is bound without `let`", "next(y) :- step(x), y = x + 1."),
            Foreign::For => {
                ("there is no `for`; a generator is a literal", "i = range(0, n)` or `c in @{ name.chars() }")
            }
            Foreign::Agg => ("there is no `agg`; an aggregate is a term", "total = sum n : { sale(_, n) }"),
            Foreign::Field => {
                ("a field is read in Rust, or by taking a record apart", "n = @{ x.field }` or `x = [n, _]")
            }
            Foreign::Method => ("a method is called in Rust, inside `@{ }`", "n = @{ x.len() }"),
            Foreign::PathCall => ("a Rust function or variant is called with `@`", "x = @Shape::Circle(r)"),
        };
        let error = report.error(span, message).help(format!("write it as in `{form}`"));
        match self {
            Foreign::Semicolon => _ = error.fix("End the clause with `.`", span, "."),
            Foreign::If | Foreign::IfLet | Foreign::Let => _ = error.fix("Remove the keyword", span, ""),
            _ => {}
        }
    }
}

/// The first such spelling in a chunk that does not parse, up to the token at `failed`, where parsing stopped.
/// `before` is the chunk before it.
pub fn find(before: &[Token], chunk: &[Token], failed: usize) -> Option<(Foreign, Span)> {
    let tok = |place: usize| chunk.get(place).map_or(&Tok::Other('\0'), |token| &token.tok);
    let first = declaration(chunk).or_else(|| member(before, chunk, failed));
    let at = |place: usize| {
        let starts_literal = place > 0 && matches!(tok(place - 1).mark(), ":-" | "?-" | "," | "-" | "{");
        let is_keyword = starts_literal && (!matches!(tok(place + 1), Tok::Mark(_)) || failed > place + 1);
        Some(match (tok(place).mark(), tok(place).name()) {
            (":-", _) if tok(place + 1).mark() == "-" && matches!(tok(place + 2), Tok::Name(_) | Tok::Mark("!")) => {
                Foreign::Arrow
            }
            (";", _) if ends_clause(chunk, place, failed) => Foreign::Semicolon,
            (_, Some("if")) if is_keyword && tok(place + 1).name() == Some("let") => Foreign::IfLet,
            (_, Some("if")) if is_keyword || starts_literal && tok(place + 1).mark() == "!" => Foreign::If,
            (_, Some("let")) if is_keyword => Foreign::Let,
            (_, Some("for")) if is_keyword => Foreign::For,
            (_, Some("agg")) if is_keyword => Foreign::Agg,
            _ if *tok(place) == Tok::RustPath && tok(place + 1).mark() == "(" => Foreign::PathCall,
            _ => return None,
        })
    };
    let inside = || (0..chunk.len().min(failed + 1)).find_map(|place| Some((at(place)?, chunk[place].span)));
    first.map(|foreign| (foreign, chunk[0].span)).or_else(inside)
}

/// Ascent's `relation edge(u32, u32);`, or Crepe's `@input struct Edge(u32, u32);`.
fn declaration(chunk: &[Token]) -> Option<Foreign> {
    let names = Vec::from_iter(chunk.iter().take(3).map(|token| token.tok.name()));
    let is_keyword = |pair: &[Option<&str>]| matches!(pair, [Some("relation" | "lattice" | "struct"), Some(_)]);
    names.windows(2).any(is_keyword).then_some(Foreign::Declaration)
}

/// After `n = x.`, the rest of `x.field` or `x.len() + 1` starts a chunk that is no clause.
fn member(before: &[Token], chunk: &[Token], failed: usize) -> Option<Foreign> {
    let [.., operand, dot] = before else { return None };
    let is_joined = operand.tok.name().is_some() && dot.tok.mark() == "." && dot.span.end == chunk[0].span.start;
    if !is_joined || chunk[0].tok.name().is_none() || chunk.iter().any(|token| token.tok.mark() == ":-") {
        return None;
    }
    let is_call = chunk.get(1).is_some_and(|token| token.tok.mark() == "(");
    let has_closed = chunk[..failed.min(chunk.len())].iter().any(|token| token.tok.mark() == ")");
    if is_call { (has_closed && failed < chunk.len()).then_some(Foreign::Method) } else { Some(Foreign::Field) }
}

/// Whether the `;` at `place` is the last token, is what stopped parsing, or is followed by the head that did.
fn ends_clause(chunk: &[Token], place: usize, failed: usize) -> bool {
    let is_outermost = chunk[..place].iter().map(|token| token.tok.nesting()).sum::<isize>() == 0;
    let is_last = !chunk[place + 1..failed.clamp(place + 1, chunk.len())].iter().any(|token| token.tok.mark() == ";");
    let stops_at_arrow = chunk.get(failed).is_some_and(|token| matches!(token.tok.mark(), ":-" | "<"));
    is_outermost && (place == failed || place + 1 == chunk.len() || is_last && stops_at_arrow)
}
