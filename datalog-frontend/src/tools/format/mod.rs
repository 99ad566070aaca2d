//! Lays a file out. Only white space changes, and lines break where their author broke them.
//!
//! The text is not preprocessed, so that its macros and directives stay. The result is read again, and must have the
//! same tokens.

mod gaps;
mod layout;
mod macros;
mod spacing;
#[cfg(test)]
mod tests;

use super::{directives, items};
use crate::syntax::token::{Tok, Token};
use crate::syntax::{self, errors, parse_chunk, sizes};
use crate::{Diagnostics, Environment, Part, Reported, Sources, Span};
use macros::Macros;
use std::mem::{Discriminant, discriminant};
use std::path::Path;

/// The text of the file at `path`, laid out. `env` is for a file whose syntax only the preprocessor makes right.
pub fn format(
    path: &Path,
    text: &str,
    env: &Environment,
    sources: &mut Sources,
    report: &mut Diagnostics,
) -> Result<String, Reported> {
    let body = text.trim_start_matches('\u{feff}');
    let plain = syntax::load::with_plain_line_ends(path, body.into()).unwrap_or_else(|_| body.into());
    let file = sources.add(path.into(), plain.clone(), Span::default());
    let directives = directives::find(&plain);
    let mut own_report = Diagnostics::default();
    let items = items(&directives::blanked(&plain, &directives), file, false, &mut own_report);
    check_syntax(&items, &Macros::of(&plain, &items, &directives), &mut own_report);
    if own_report.errors() > 0 && directives.is_empty() && env.defines.is_empty() {
        *report = own_report;
    } else if own_report.errors() > 0 {
        let mut env = env.clone();
        env.stand_ins.insert(super::canonical(path), text.into());
        syntax::parse_parts(&[Part::File(path)], &env, sources, report)?;
    }
    report.checkpoint()?;

    let line_end = if plain.split_once('\n').is_some_and(|(first, _)| first.ends_with('\r')) { "\r\n" } else { "\n" };
    let laid_out = layout::lay_out(&plain, &items, &directives, line_end);
    if tokens_of(&laid_out) != tokens_of(&plain) {
        let error = report.error(Span { file, start: 0, end: 0 }, "this file would read differently once formatted");
        error.help("put a space or a line break after each `.` that ends a clause, and none round a `.` in a name");
    } else if !directives.is_empty() && laid_out != plain && expands_differently(path, [&plain, &laid_out], env) {
        let error =
            report.error(Span { file, start: 0, end: 0 }, "a macro would give other text once this file is formatted");
        error.help("name the macro in capitals, and its arguments will stay as they are");
    }
    report.checkpoint().map(|()| format!("{}{laid_out}", &text[..text.len() - body.len()]))
}

fn check_syntax(items: &[Vec<Token>], macros: &Macros, report: &mut Diagnostics) {
    for (number, item) in items.iter().enumerate() {
        let item = macros.after_calls(item);
        if !item.is_empty()
            && sizes::fits(item, report)
            && let Err(error) = parse_chunk(item)
        {
            errors::syntax_error(error, items[..number].last().map_or(&[], Vec::as_slice), item, report);
        }
    }
}

/// Whether the preprocessor gives other tokens for two texts of the file at `path`. A macro of an included file may make
/// a text of its arguments, spaces and all.
fn expands_differently(path: &Path, texts: [&str; 2], env: &Environment) -> bool {
    let [before, after] = texts.map(|text| {
        let mut env = env.clone();
        env.stand_ins.insert(super::canonical(path), text.into());
        syntax::load::read(path, &env).unwrap_or_default()
    });
    tokens_of(&before) != tokens_of(&after)
}

/// The sort and the spelling of each token, item by item.
fn tokens_of(text: &str) -> Vec<Vec<(Discriminant<Tok>, &str)>> {
    let items = items(&directives::blanked(text, &directives::find(text)), 1, false, &mut Diagnostics::default());
    let spelled = |token: &Token| match token.tok {
        Tok::Mark(mark) => (discriminant(&token.tok), mark),
        _ => (discriminant(&token.tok), &text[token.span.range()]),
    };
    items.iter().map(|item| item.iter().map(spelled).collect()).collect()
}
