//! Rust names for the user's names.

use proc_macro2::{Ident, Span};
use std::collections::BTreeSet;

/// Hands out identifiers that are valid and differ from each other.
pub struct Names(BTreeSet<String>);

impl Names {
    pub fn avoiding(taken: impl IntoIterator<Item = String>) -> Names {
        Names(taken.into_iter().collect())
    }

    /// Names for `wanted`. Those that Rust can spell go first, so that `a.b` does not take the name of `a_b`.
    pub fn all<'a>(&mut self, wanted: impl IntoIterator<Item = (&'a str, Span)>) -> Vec<Ident> {
        let mut wanted: Vec<_> = wanted.into_iter().enumerate().collect();
        wanted.sort_by_key(|(_, (name, _))| spelling(name) != *name);
        let mut made: Vec<_> =
            wanted.into_iter().map(|(position, (name, span))| (position, self.fresh(name, span))).collect();
        made.sort_by_key(|(position, _)| *position);
        made.into_iter().map(|(_, ident)| ident).collect()
    }

    pub fn fresh(&mut self, name: &str, span: Span) -> Ident {
        let mut text = spelling(name);
        while self.0.contains(&text) {
            text.push('_');
        }
        self.0.insert(text.clone());
        let is_keyword = syn::parse_str::<Ident>(&text).is_err() || text == "gen";
        if is_keyword { Ident::new_raw(&text, span) } else { Ident::new(&text, span) }
    }
}

fn spelling(name: &str) -> String {
    let is_valid =
        |c: char| c.is_ascii_alphanumeric() || !c.is_ascii() && syn::parse_str::<Ident>(&c.to_string()).is_ok();
    let text: String = name.trim_start_matches('?').chars().map(|c| if is_valid(c) { c } else { '_' }).collect();
    match &*text {
        "self" | "Self" | "super" | "crate" => text + "_",
        "_" | "" => "unnamed".into(),
        _ if text.starts_with(|c: char| c.is_ascii_digit()) => format!("_{text}"),
        _ => text,
    }
}

pub fn camel_case(name: &str) -> String {
    let capitalised =
        |word: &str| word.chars().take(1).flat_map(char::to_uppercase).chain(word.chars().skip(1)).collect::<String>();
    spelling(name).split('_').map(capitalised).collect()
}
