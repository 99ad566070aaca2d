//! Says what a syntax error is, in the user's terms rather than the grammar's.

use super::foreign;
use super::token::{Tok, Token};
use crate::{Diagnostics, Span};
use lalrpop_util::ParseError;

/// `earlier` is the chunk before the one that has the error.
pub fn syntax_error(
    error: ParseError<Span, Tok, std::convert::Infallible>,
    earlier: &[Token],
    chunk: &[Token],
    report: &mut Diagnostics,
) {
    let (span, found, expected) = match error {
        ParseError::UnrecognizedToken { token: (span, tok, _), expected } => (span, Some(tok), expected),
        ParseError::UnrecognizedEof { location, expected } => (location, None, expected),
        ParseError::ExtraToken { token: (span, tok, _) } => (span, Some(tok), Vec::new()),
        ParseError::InvalidToken { location } => (location, None, Vec::new()),
    };
    let failed = chunk.iter().position(|token| token.span == span && found.is_some()).unwrap_or(chunk.len());
    if let Some((spelling, span)) = foreign::find(earlier, chunk, failed) {
        return spelling.report(span, report);
    }
    let expected: Vec<&str> = expected.iter().map(|quoted| quoted.trim_matches('"')).collect();
    let wanted = describe_expected(&expected);
    let message = match &found {
        Some(tok) => format!("expected {wanted}, found {}", tok.describe()),
        None => format!("expected {wanted} after this"),
    };
    let before = chunk.iter().take_while(|token| token.span != span).last().map(|token| &token.tok);
    let error = report.error(span, message);
    error.help.extend(advice(found.as_ref(), before, &expected, chunk).map(String::from));
    match found {
        Some(Tok::Mark("=")) if before == Some(&Tok::Mark("=")) => _ = error.fix("Write `=`", span, ""),
        None | Some(Tok::Name(_)) if expected.contains(&".") && failed > 0 => {
            let last = chunk[failed - 1].span;
            let after_last = Span { start: last.end, ..last };
            error.fix("End the clause with `.`", after_last, ".");
            if found.is_some() {
                error.fix("Separate the literals with `,`", after_last, ",");
            }
        }
        _ => {}
    }
}

/// What those who know another Datalog, or another language, most likely meant.
fn advice(found: Option<&Tok>, before: Option<&Tok>, expected: &[&str], chunk: &[Token]) -> Option<&'static str> {
    let is_between_items = expected.contains(&".decl");
    Some(match found {
        Some(Tok::Mark("=")) if before == Some(&Tok::Mark("=")) => "equality is written `=`",
        Some(Tok::Mark("=")) if chunk.iter().any(|token| token.tok.name() == Some("debug_delta")) => {
            "`debug_delta` is not supported; `datalog trace` shows the rows that each round adds"
        }
        Some(Tok::Mark(":-" | "." | "," | ")")) if expected == ["("] => {
            "a relation without columns is written `name()`"
        }
        Some(Tok::Mark("," | ")")) if expected == [":"] => "each column has a name and a type, as in `x: number`",
        Some(Tok::Mark(".")) if is_between_items && before.is_some() => "only clauses and queries end with `.`",
        Some(Tok::Mark("%") | Tok::Other('#')) if is_between_items => "a comment starts with `//`",
        Some(Tok::Mark("<" | "<=" | ">" | ">=")) if expected.contains(&";") => {
            "comparisons do not chain: write `a < b, b < c`"
        }
        Some(Tok::Mark("..")) => "the numbers from `a` up to `b` are written `range(a, b)`",
        Some(Tok::Other('\\' | '~')) => "negation is written `!`, and inequality `!=`",
        Some(Tok::Other('&') | Tok::Mark("|")) if expected.contains(&"+") => {
            "write `,` for \"and\", and `;` for \"or\""
        }
        Some(Tok::Name(_)) if before.and_then(Tok::name) == Some("count") => "`count` takes no value: `count : { .. }`",
        None | Some(Tok::Name(_)) if expected.contains(&".") => {
            "literals are separated by `,`, and a clause ends with `.`"
        }
        _ => return None,
    })
}

/// What could have come, in a few words.
fn describe_expected(expected: &[&str]) -> String {
    let groups = [("float", "a term"), (".decl", "a clause or a directive"), ("type", "a type")];
    if let Some((_, words)) = groups.iter().find(|(sign, _)| expected.contains(sign) && !expected.contains(&".")) {
        return words.to_string();
    }
    let operators = expected.contains(&"+");
    let mut words = Vec::new();
    for &token in expected {
        match token {
            "name" => words.push("a name".into()),
            "text" => words.push("text in double quotes".into()),
            "integer" => words.push("a number".into()),
            "rust" => words.push("`@{ .. }`".into()),
            _ if !operators || matches!(token, "," | "." | ")" | "]" | "}") => words.push(format!("`{token}`")),
            _ => {}
        }
    }
    words.extend(operators.then(|| "an operator".to_string()));
    match words.split_last() {
        Some((last, others)) if !others.is_empty() => format!("{} or {last}", others.join(", ")),
        _ => words.concat(),
    }
}
