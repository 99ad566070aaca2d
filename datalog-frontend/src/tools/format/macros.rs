//! Tells the calls of preprocessor macros by their look, since a file that includes this one may define them.

use crate::syntax::token::{Tok, Token};
use std::collections::BTreeSet;

pub struct Macros<'a> {
    relations: BTreeSet<&'a str>,
}

impl<'a> Macros<'a> {
    pub fn of(items: &'a [Vec<Token>]) -> Macros<'a> {
        let declarations = items.iter().filter(|item| matches!(item[0].tok, Tok::Decl(_)));
        let names = declarations.flat_map(|item| item.iter().take_while(|token| token.tok.mark() != "("));
        Macros { relations: names.filter_map(|token| token.tok.name()).collect() }
    }

    /// Whether it is a name in capitals that the file does not declare.
    pub fn may_be_one(&self, tok: &Tok) -> bool {
        let is_in_capitals = |name: &str| name.len() > 1 && !name.contains(char::is_lowercase);
        tok.name().is_some_and(|name| is_in_capitals(name) && !self.relations.contains(name))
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
