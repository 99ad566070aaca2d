//! Tokens from the body of the macro.

use super::lex_text::{checked_number, number};
use super::token::{MARKS, Tok, Token};
use crate::source::MacroToken;
use crate::{Diagnostics, Sources, Span};
use proc_macro2::{Delimiter, Group, Punct, Spacing, TokenStream, TokenTree};

pub fn lex(stream: TokenStream, sources: &mut Sources, report: &mut Diagnostics) -> Vec<Token> {
    flatten(bracket_expressions(stream), &mut sources.tokens);
    let mut tokens = Vec::new();
    let mut at = 0;
    while at < sources.tokens.len() {
        let (toks, end) = read(&sources.tokens, at, report);
        tokens.extend(toks.into_iter().map(|tok| Token { tok, span: span(at, end) }));
        at = end;
    }
    tokens
}

fn span(start: usize, end: usize) -> Span {
    Span { file: 0, start: start as u32, end: end as u32 }
}

/// Makes the invisible brackets that `macro_rules!` puts round an expression real where they matter, so that `$e * 2`
/// doubles all of `1 + 2`. Neither the grammar nor rustc would heed them.
fn bracket_expressions(stream: TokenStream) -> TokenStream {
    let bracket = |tree| {
        let TokenTree::Group(old) = tree else { return tree };
        let has_operator = || matches!(syn::parse2(old.stream()), Ok(syn::Expr::Binary(_) | syn::Expr::Cast(_)));
        let delimiter = match old.delimiter() {
            Delimiter::None if has_operator() => Delimiter::Parenthesis,
            _ if !has_invisible_brackets(old.stream()) => return old.into(),
            delimiter => delimiter,
        };
        let mut group = Group::new(delimiter, bracket_expressions(old.stream()));
        group.set_span(old.span());
        group.into()
    };
    stream.into_iter().map(bracket).collect()
}

fn has_invisible_brackets(stream: TokenStream) -> bool {
    stream.into_iter().any(|tree| match tree {
        TokenTree::Group(group) => group.delimiter() == Delimiter::None || has_invisible_brackets(group.stream()),
        _ => false,
    })
}

/// Lists tokens and brackets one by one, so that a span can be a range. Invisible brackets are left out.
fn flatten(stream: TokenStream, list: &mut Vec<MacroToken>) {
    for tree in stream {
        let position = list.len();
        list.push(MacroToken { span: tree.span(), tree: None });
        if let TokenTree::Group(group) = &tree {
            flatten(group.stream(), list);
            if group.delimiter() == Delimiter::None {
                list.remove(position);
                list[position..].iter_mut().filter_map(|token| token.tree.as_mut()).for_each(|(_, next)| *next -= 1);
                continue;
            }
            list[position].span = group.span_open();
            list.push(MacroToken { span: group.span_close(), tree: None });
        }
        list[position].tree = Some((tree, list.len() as u32));
    }
}

/// The tokens that start at `at`, and where they end.
fn read(list: &[MacroToken], at: usize, report: &mut Diagnostics) -> (Vec<Tok>, usize) {
    let tree = |position: usize| {
        list.get(position).and_then(|token| token.tree.as_ref()).map(|(tree, next)| (tree, *next as usize))
    };
    let one = |tok, end| (vec![tok], end);
    let Some((first, _)) = tree(at) else {
        let opener =
            (0..at).rev().filter_map(tree).find(|(tree, next)| *next == at + 1 && matches!(tree, TokenTree::Group(_)));
        return one(Tok::Mark(opener.map_or(")", |(opener, _)| brackets(opener)[1])), at + 1);
    };
    match (first, tree(at + 1)) {
        (TokenTree::Group(_), _) => one(Tok::Mark(brackets(first)[0]), at + 1),
        (TokenTree::Ident(name), _) => one(Tok::Name(name.to_string().trim_start_matches("r#").into()), at + 1),
        (TokenTree::Literal(literal), _) => (constant(literal, span(at, at + 1), report), at + 1),
        (TokenTree::Punct(punct), next) => match (punct.as_char(), next) {
            ('@', Some((group, end))) if brackets(group)[0] == "{" => one(Tok::Rust(span(at + 2, end - 1)), end),
            ('#', Some((TokenTree::Group(group), end))) => {
                one(doc(group.stream()).map_or(Tok::Other('#'), Tok::Doc), end)
            }
            ('?', Some((TokenTree::Ident(name), end))) => one(Tok::Name(format!("?{name}")), end),
            (first, next) => {
                let second = match next {
                    Some((TokenTree::Punct(second), _)) if are_joined(punct, second) => Some(second.as_char()),
                    _ => None,
                };
                let text: String = [first].into_iter().chain(second).collect();
                let mark = MARKS.iter().find(|(spelling, _)| text.starts_with(spelling));
                mark.map_or(one(Tok::Other(first), at + 1), |(spelling, mark)| {
                    one(Tok::Mark(mark), at + spelling.len())
                })
            }
        },
    }
}

/// `macro_rules!` keeps only Rust's own operators joined, so ours count as joined whatever the spacing.
fn are_joined(first: &Punct, second: &Punct) -> bool {
    match (first.as_char(), second.as_char()) {
        (':' | '?', '-') | ('<', '>') => true,
        // In `Vec<::path>` the colon belongs to the path.
        ('<', ':') => second.spacing() == Spacing::Alone,
        _ => first.spacing() == Spacing::Joint,
    }
}

fn brackets(tree: &TokenTree) -> [&'static str; 2] {
    match tree {
        TokenTree::Group(group) if group.delimiter() == Delimiter::Brace => ["{", "}"],
        TokenTree::Group(group) if group.delimiter() == Delimiter::Bracket => ["[", "]"],
        _ => ["(", ")"],
    }
}

/// The text of `doc = "text"`.
fn doc(attribute: TokenStream) -> Option<String> {
    let mut trees = attribute.into_iter();
    trees.next().filter(|name| name.to_string() == "doc")?;
    syn::parse2::<syn::LitStr>(trees.skip(1).collect()).ok().map(|text| text.value())
}

fn constant(literal: &proc_macro2::Literal, span: Span, report: &mut Diagnostics) -> Vec<Tok> {
    let text = literal.to_string();
    let digits = text.trim_start_matches('-');
    if digits.starts_with(|c: char| c.is_ascii_digit()) {
        // Rust reads the dot that ends `x > 0.` as part of a float.
        let (len, tok) = number(digits);
        let sign = (digits != text).then_some(Tok::Mark("-"));
        return sign
            .into_iter()
            .chain([checked_number(tok, span, report)])
            .chain((len < digits.len()).then_some(Tok::Mark(".")))
            .collect();
    }
    vec![match syn::Lit::new(literal.clone()) {
        syn::Lit::Str(text) => Tok::Text(text.value()),
        syn::Lit::Char(value) => Tok::Char(value.value()),
        syn::Lit::Byte(value) => Tok::Integer(value.value().into(), "u8".into()),
        _ => {
            report.error(span, "byte strings and C strings are not constants of the language").help("write `\"text\"`");
            Tok::Text(String::new())
        }
    }]
}
