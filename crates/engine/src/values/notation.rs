//! Values as text, in Soufflé's notation: `[1, nil]` for a record and `$Leaf(a)` for a branch.

use super::scalar::Scalar;
use super::store::{NIL, Store};
use super::{Kind, with_scalar};
use std::fmt::Write;

/// What is left to print or to read of a record.
enum Pending<V> {
    Value(V),
    Literal(&'static str),
    /// Pack the last so many codes.
    Pack(usize),
}

/// Which text inside a record is put in quotes.
#[derive(Clone, Copy)]
pub enum Quoting {
    /// As in Soufflé. The record may not read back.
    Never,
    WhereNeeded,
    Always,
    /// This function spells all text.
    With(fn(&str, &mut String)),
}

impl Quoting {
    /// Appends a field that `end` follows.
    fn write(self, kind: Kind, field: &str, end: &str, out: &mut String) {
        let is_quoted = match self {
            Quoting::Never => false,
            Quoting::Always if kind == Kind::Text => true,
            Quoting::With(spell) if kind == Kind::Text => return spell(field, out),
            _ => {
                let is_trimmed = field.starts_with(char::is_whitespace);
                let ends_early = field.contains(',') || field.contains(end);
                matches!(kind, Kind::Text | Kind::Char) && (is_trimmed || ends_early || field.starts_with('"'))
            }
        };
        if !is_quoted {
            return out.push_str(field);
        }
        out.push('"');
        for character in field.chars() {
            out.extend(matches!(character, '"' | '\\').then_some('\\'));
            out.push(character);
        }
        out.push('"');
    }
}

impl Store {
    /// Appends a value to `out`.
    pub fn write(&self, kind: Kind, code: u32, out: &mut String, quoting: Quoting) {
        let mut next = Some(Pending::Value((kind, code)));
        let mut pending = Vec::new();
        while let Some(piece) = next {
            match (piece, pending.last()) {
                (Pending::Literal(text), _) => out.push_str(text),
                (Pending::Pack(_), _) => {}
                (Pending::Value((Kind::Text, code)), Some(Pending::Literal(end))) => {
                    quoting.write(Kind::Text, self.text(code), end, out)
                }
                (Pending::Value((Kind::Char, code)), Some(Pending::Literal(end))) => {
                    quoting.write(Kind::Char, char::decode(code, self).encode_utf8(&mut [0; 4]), end, out)
                }
                (Pending::Value((kind, code)), _) => {
                    with_scalar!(kind, T => _ = write!(out, "{}", T::decode(code, self)),
                        Kind::Text => out.push_str(self.text(code)),
                        Kind::Opaque => _ = write!(out, "<value {code}>"),
                        Kind::Record(shape) => self.open_record(shape, code, out, &mut pending),
                    )
                }
            }
            next = pending.pop();
        }
    }

    fn open_record(&self, shape: u32, code: u32, out: &mut String, pending: &mut Vec<Pending<(Kind, u32)>>) {
        let Some((branch, codes)) = self.fields(shape, code) else { return out.push_str("nil") };
        match branch.name {
            None => out.push('['),
            Some(name) if codes.is_empty() => return out.extend(["$", name]),
            Some(name) => out.extend(["$", name, "("]),
        }
        pending.push(Pending::Literal(if branch.name.is_some() { ")" } else { "]" }));
        for (position, (field, &code)) in branch.fields.iter().zip(codes).enumerate().rev() {
            pending.push(Pending::Value((field.1, code)));
            pending.extend((position > 0).then_some(Pending::Literal(", ")));
        }
    }

    pub fn show(&self, kind: Kind, code: u32) -> String {
        let mut out = String::new();
        self.write(kind, code, &mut out, Quoting::WhereNeeded);
        out
    }

    /// A tuple for a message, in brackets unless it has one value.
    pub fn show_row(&self, kinds: &[Kind], codes: &[u32]) -> String {
        let values: Vec<String> = kinds.iter().zip(codes).map(|(&kind, &code)| self.show(kind, code)).collect();
        if values.len() == 1 { values.concat() } else { format!("({})", values.join(", ")) }
    }

    /// The code of the value that `text` spells, if it spells one.
    pub fn parse(&self, kind: Kind, text: &str) -> Option<u32> {
        with_scalar!(kind, T => text.parse::<T>().ok().map(|value| value.encode(self)),
            Kind::Text => Some(self.text_code(text)),
            Kind::Opaque => None,
            Kind::Record(_) => self.parse_prefix(kind, text).and_then(|(code, rest)| rest.trim().is_empty().then_some(code)),
        )
    }

    /// Reads a record from the start of `text`, and returns the rest.
    pub fn parse_prefix<'a>(&self, kind: Kind, mut text: &'a str) -> Option<(u32, &'a str)> {
        let mut pending = vec![Pending::Value(kind)];
        let mut codes = Vec::new();
        while let Some(piece) = pending.pop() {
            match piece {
                Pending::Literal(expected) => text = text.trim_start().strip_prefix(expected)?,
                Pending::Pack(len) => {
                    let packed = self.pack(&codes.split_off(codes.len() - len));
                    codes.push(packed);
                }
                Pending::Value(Kind::Record(shape)) => {
                    text = self.enter_record(shape, text.trim_start(), &mut pending, &mut codes)?
                }
                Pending::Value(kind) => {
                    let Some(Pending::Literal(end)) = pending.last() else { return None };
                    let (field, rest) = split_field(text.trim_start(), end)?;
                    codes.push(self.parse(kind, &field).or_else(|| self.parse(kind, field.trim()))?);
                    text = rest;
                }
            }
        }
        Some((codes.pop()?, text))
    }

    fn enter_record<'a>(
        &self,
        shape: u32,
        text: &'a str,
        pending: &mut Vec<Pending<Kind>>,
        codes: &mut Vec<u32>,
    ) -> Option<&'a str> {
        let branches = &self.shape(shape).branches;
        let (fields, rest, close) = if branches[0].name.is_some() {
            let text = text.strip_prefix('$')?;
            let (name, rest) =
                text.split_at(text.find(|c: char| !c.is_alphanumeric() && !"_?.".contains(c)).unwrap_or(text.len()));
            let branch_number = branches.iter().position(|branch| branch.name == Some(name))?;
            let fields = &branches[branch_number].fields;
            codes.push(branch_number as u32);
            pending.push(Pending::Pack(fields.len() + 1));
            if fields.is_empty() {
                return Some(rest.strip_prefix("()").unwrap_or(rest));
            }
            (fields, rest.trim_start().strip_prefix('(')?, ")")
        } else if let Some(rest) = text.strip_prefix("nil") {
            codes.push(NIL);
            return Some(rest);
        } else {
            pending.push(Pending::Pack(branches[0].fields.len()));
            (&branches[0].fields, text.strip_prefix('[')?, "]")
        };
        pending.push(Pending::Literal(close));
        for (branch_number, field) in fields.iter().enumerate().rev() {
            pending.push(Pending::Value(field.1));
            pending.extend((branch_number > 0).then_some(Pending::Literal(",")));
        }
        Some(rest)
    }
}

/// A field in double quotes, with backslash escapes, or else all before `end`; and the rest.
fn split_field<'a>(text: &'a str, end: &str) -> Option<(String, &'a str)> {
    let Some(quoted) = text.strip_prefix('"') else {
        let (field, rest) = text.split_at(text.find(end)?);
        return Some((field.into(), rest));
    };
    let mut field = String::new();
    let mut chars = quoted.chars();
    loop {
        match chars.next()? {
            '"' => return Some((field, chars.as_str())),
            '\\' => field.push(chars.next()?),
            other => field.push(other),
        }
    }
}
