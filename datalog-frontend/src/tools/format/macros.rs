//! Tells the calls of preprocessor macros by their look, since a file that includes this one may define them.

use crate::syntax::load::directive_name;
use crate::syntax::token::{Tok, Token};
use std::collections::BTreeSet;
use std::ops::Range;

pub struct Macros<'a> {
    relations: BTreeSet<&'a str>,
    /// Those that the file defines itself, in any spelling.
    defined: BTreeSet<&'a str>,
}

impl<'a> Macros<'a> {
    pub fn of(text: &'a str, items: &'a [Vec<Token>], directives: &[Range<usize>]) -> Macros<'a> {
        let declarations = items.iter().filter(|item| matches!(item[0].tok, Tok::Decl(_)));
        let names = declarations.flat_map(|item| item.iter().take_while(|token| token.tok.mark() != "("));
        let definitions =
            directives.iter().filter_map(|line| text[line.clone()][1..].trim_start().strip_prefix("define"));
        Macros {
            relations: names.filter_map(|token| token.tok.name()).collect(),
            defined: definitions.map(directive_name).collect(),
        }
    }

    /// Whether the file defines it as one, or it is a name in capitals that the file does not declare.
    pub fn may_be_one(&self, tok: &Tok) -> bool {
        let is_in_capitals = |name: &str| name.len() > 1 && !name.contains(char::is_lowercase);
        tok.name()
            .is_some_and(|name| self.defined.contains(name) || is_in_capitals(name) && !self.relations.contains(name))
    }

    /// An item without the calls at its start that stand for whole clauses.
    pub fn after_calls<'t>(&self, mut item: &'t [Token]) -> &'t [Token] {
        while let Some(rest) = self.after_call(item) {
            item = rest;
        }
        item
    }

    fn after_call<'t>(&self, item: &'t [Token]) -> Option<&'t [Token]> {
        let [name, arguments @ ..] = item else { return None };
        if !self.may_be_one(&name.tok) || arguments.first()?.tok.mark() != "(" {
            return None;
        }
        let mut depth = 0;
        let closing = arguments.iter().position(|token| {
            depth += token.tok.nesting();
            depth == 0
        })?;
        match &arguments[closing + 1..] {
            [dot] if dot.tok.mark() == "." => Some(&[]),
            rest => rest.first().is_none_or(|next| next.tok.name().is_some()).then_some(rest),
        }
    }
}
