//! Spells values, rows and literals as a program would, each on one line.

use super::Explainer;
use super::Row;
use super::model::Model;
use super::question::Bindings;
use crate::values::notation::Quoting;
use crate::values::{Kind, Scalar};
use datalog_ir::program::{Atom, Term, Type};
use datalog_ir::why::{Clause, Text};

/// The characters that text constants escape, each with the letter after its backslash.
pub const ESCAPES: [(char, char); 5] = [('"', '"'), ('\\', '\\'), ('\n', 'n'), ('\r', 'r'), ('\t', 't')];

fn quote(text: &str, out: &mut String) {
    out.push('"');
    for character in text.chars() {
        match ESCAPES.iter().find(|escape| escape.0 == character) {
            Some(&(_, letter)) => out.extend(['\\', letter]),
            None if character.is_control() => out.extend(character.escape_unicode()),
            None => out.push(character),
        }
    }
    out.push('"');
}

impl Explainer<'_> {
    pub(super) fn value(&self, ty: Type, code: u32) -> String {
        let store = self.run.store;
        let mut out = String::new();
        match ty {
            Type::Text => quote(store.text(code), &mut out),
            Type::Own(own) => out = self.run.host.show(own, code).unwrap_or_else(|| store.show(Kind::Opaque, code)),
            _ if ty.kind() == Kind::Char => out = format!("{:?}", char::decode(code, store)),
            _ => store.write(ty.kind(), code, &mut out, Quoting::With(quote)),
        }
        out
    }

    pub fn row(&self, relation: usize, codes: &[u32]) -> Row {
        let relation = &self.rules.relations[relation];
        let values = relation.columns.iter().zip(codes).map(|(&ty, &code)| self.value(ty, code)).collect();
        Row { relation: relation.name, values }
    }
}

/// Spells the parts of a clause, with values for the variables that have them.
pub(super) struct Speller<'a> {
    pub model: &'a Model<'a>,
    pub clause: &'a Clause,
    pub bindings: &'a Bindings,
}

impl Speller<'_> {
    fn term(&self, term: &Term) -> String {
        let rule = &self.clause.rule;
        let name = || term.var().map(|var| &*rule[var].name).filter(|name| !name.is_empty()).unwrap_or("_").into();
        self.model
            .code(term, self.bindings)
            .map_or_else(name, |code| self.model.explainer.value(rule.type_of(term), code))
    }

    pub fn atom(&self, atom: &Atom) -> Row {
        Row {
            relation: self.model.relation(atom.relation.0).name,
            values: atom.args.iter().map(|arg| self.term(arg)).collect(),
        }
    }

    pub fn text(&self, text: &Text) -> String {
        let mut out = text.parts[0].clone();
        for (&var, part) in text.holes.iter().zip(&text.parts[1..]) {
            out += &self.term(&Term::Var(var));
            out += part;
        }
        for (place, &var) in text.named.iter().filter(|var| self.bindings[var.0].is_some()).enumerate() {
            out += if place == 0 { " with " } else { " and " };
            out += &format!("{} = {}", self.clause.rule[var].name, self.term(&Term::Var(var)));
        }
        out
    }
}
