//! Cuts what is typed into a shell into entries, which are accepted or refused one by one.

use super::{items, syntax_after};
use crate::Diagnostics;
use crate::syntax::token::Token;
use crate::syntax::{parse_chunk, sizes};
use lalrpop_util::ParseError;

/// A clause, a directive, a whole component or a query.
pub struct Entry<'a> {
    /// With the comments before it, and one that ends its last line.
    pub text: &'a str,
    /// Whether it is `?- BODY.`
    pub is_question: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Ending {
    /// More lines could make sense of it.
    Unfinished,
    /// It may have syntax errors, but they end with their items.
    Finished,
    /// It has a mistake that could swallow later lines, such as a quote that is never closed.
    Garbled,
}

pub struct Split<'a> {
    pub entries: Vec<Entry<'a>>,
    pub ending: Ending,
    /// Whether `.syntax prolog` holds after it.
    pub prolog: bool,
}

pub fn split(text: &str, mut prolog: bool) -> Split<'_> {
    let mut report = Diagnostics::default();
    let items = items(text, 1, prolog, &mut report);
    if report.errors() > 0 {
        let is_in_comment = text.rfind("/*") > text.rfind("*/");
        let ending = if is_in_comment { Ending::Unfinished } else { Ending::Garbled };
        return Split { entries: vec![Entry { text: text.trim(), is_question: false }], ending, prolog };
    }
    let mut entries = Vec::new();
    let mut start = 0;
    let mut open_components = 0_usize;
    for (number, item) in items.iter().enumerate() {
        prolog = syntax_after(item).unwrap_or(prolog);
        match item[0].tok.mark() {
            ".comp" => open_components += 1,
            "}" => open_components = open_components.saturating_sub(1),
            _ => {}
        }
        let next = items.get(number + 1).map(|next| next[0].tok.mark());
        if next.is_none() || open_components == 0 && next != Some(".plan") {
            let mut end = item[item.len() - 1].span.end as usize;
            end += text[end..].lines().next().filter(|rest| rest.trim_start().starts_with("//")).map_or(0, str::len);
            let is_question = item[0].tok.mark() == "?-" && open_components == 0;
            entries.push(Entry { text: text[start..end].trim(), is_question });
            start = end;
        }
    }
    let is_unfinished = open_components > 0 || items.last().is_some_and(|last| is_cut_short(last));
    Split { entries, ending: if is_unfinished { Ending::Unfinished } else { Ending::Finished }, prolog }
}

fn is_cut_short(item: &[Token]) -> bool {
    sizes::fits(item, &mut Diagnostics::default())
        && matches!(parse_chunk(item), Err(ParseError::UnrecognizedEof { .. }))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_component_and_a_rule_with_its_plan_stay_whole() {
        let text = ".decl a(x: number) a(1). .comp C { .decl b() b(). } a(x) :- a(x). .plan 0: (1) ?- a(x).";
        let entries = split(text, false).entries;
        let expected =
            [".decl a(x: number)", "a(1).", ".comp C { .decl b() b(). }", "a(x) :- a(x). .plan 0: (1)", "?- a(x)."];
        assert_eq!(Vec::from_iter(entries.iter().map(|entry| entry.text)), expected);
        assert_eq!(entries.iter().position(|entry| entry.is_question), Some(4));
    }

    #[test]
    fn only_a_text_that_can_go_on_is_unfinished() {
        let ending = |text| split(text, false).ending;
        assert_eq!(["a(x) :-", "?- a(x)", ".decl a(", ".comp C {", "a(1). /* b"].map(ending), [Ending::Unfinished; 5]);
        assert_eq!(["", ".output a", "a(1.", "a(x) :- ) b"].map(ending), [Ending::Finished; 4]);
        assert_eq!(["a(\"b).", ".ouptut a"].map(ending), [Ending::Garbled; 2]);
    }
}
