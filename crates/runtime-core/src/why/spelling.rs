//! Spells values, rows and literals as a program would, each on one line.

use super::Row;
use super::description::{Atom, Host, Rule, Text, Type};
use super::matching::Bindings;
use crate::values::notation::Quoting;
use crate::values::{Kind, Scalar};

/// The characters that text constants escape, each with the letter after its backslash.
pub(crate) const ESCAPES: [(char, char); 5] = [('"', '"'), ('\\', '\\'), ('\n', 'n'), ('\r', 'r'), ('\t', 't')];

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

impl Host<'_> {
    pub(super) fn value(&self, ty: Type, code: u32) -> String {
        let mut out = String::new();
        match ty {
            Type::BuiltIn(Kind::Text) => quote(self.store.text(code), &mut out),
            Type::BuiltIn(Kind::Char) => out = format!("{:?}", char::decode(code, self.store)),
            Type::BuiltIn(kind) => self.store.write(kind, code, &mut out, Quoting::With(quote)),
            Type::Own(nth) => out = (self.show)(nth, code).unwrap_or_else(|| self.store.show(Kind::Opaque, code)),
        }
        out
    }

    pub(crate) fn row(&self, relation: usize, codes: &[u32]) -> Row {
        let relation = &self.program.relations[relation];
        let values = relation.columns.iter().zip(codes).map(|(&ty, &code)| self.value(ty, code)).collect();
        Row { relation: relation.name, values }
    }
}

/// Spells the parts of a rule, with values for the variables that have them.
pub(super) struct Speller<'a> {
    pub host: &'a Host<'a>,
    pub rule: &'a Rule,
    pub bindings: &'a Bindings,
}

impl Speller<'_> {
    fn var(&self, nth: usize) -> String {
        let var = &self.rule.vars[nth];
        self.bindings[nth].map_or_else(|| var.name.into(), |code| self.host.value(var.ty, code))
    }

    pub fn atom(&self, atom: &Atom) -> Row {
        let relation = self.host.program.relations[atom.relation].name;
        Row { relation, values: atom.args.iter().map(|&var| self.var(var)).collect() }
    }

    pub fn text(&self, text: &Text) -> String {
        let mut out = String::from(text.parts[0]);
        for (&var, part) in text.holes.iter().zip(&text.parts[1..]) {
            out += &self.var(var);
            out += part;
        }
        for (nth, &var) in text.named.iter().filter(|&&var| self.bindings[var].is_some()).enumerate() {
            out += if nth == 0 { " with " } else { " and " };
            out += &format!("{} = {}", self.rule.vars[var].name, self.var(var));
        }
        out
    }
}
