//! The user's Rust inside rules: calls, blocks, generators and patterns.

use super::values::{Matching, Scope, number_type};
use super::{Emitter, adopt, numbers};
use crate::plan::Step;
use datalog_frontend::program::*;
use proc_macro2::{Delimiter, Ident, Literal as Token, Span, TokenStream, TokenTree};
use quote::{ToTokens, quote, quote_spanned};
use syn::ext::IdentExt;

/// Whether a token is this name, or a format string that captures it.
pub fn mentions(tree: &TokenTree, name: &str) -> bool {
    match tree {
        TokenTree::Ident(ident) => ident.unraw() == name,
        TokenTree::Literal(text) => ['}', ':'].iter().any(|end| text.to_string().contains(&format!("{{{name}{end}"))),
        _ => false,
    }
}

/// The user's own token for a name in some Rust, so that binding it has the hygiene that its uses have.
fn as_written(code: &TokenStream, text: &str) -> Option<Ident> {
    code.clone()
        .into_iter()
        .find_map(|tree| match tree {
            TokenTree::Group(group) => as_written(&group.stream(), text),
            _ if !mentions(&tree, text) => None,
            TokenTree::Ident(name) => Some(name),
            format => syn::parse_str::<Ident>(text).ok().map(|_| Ident::new(text, format.span())),
        })
        .filter(|name| syn::parse2::<Ident>(quote!(#name)).is_ok())
}

fn is_punct(tree: &TokenTree, mark: char) -> bool {
    matches!(tree, TokenTree::Punct(punct) if punct.as_char() == mark)
}

fn has_question_mark(code: TokenStream) -> bool {
    code.into_iter().any(|tree| match tree {
        TokenTree::Group(group) => has_question_mark(group.stream()),
        other => is_punct(&other, '?'),
    })
}

/// Braces only go round what may hold statements, since they would drop the temporaries of `s.to_lowercase().chars()`.
fn expression(code: TokenStream, span: Span) -> TokenStream {
    let ends_statement = |tree: TokenTree| {
        is_punct(&tree, ';') || matches!(tree, TokenTree::Group(group) if group.delimiter() == Delimiter::Brace)
    };
    if code.clone().into_iter().any(ends_statement) {
        quote_spanned!(span=> { #code })
    } else {
        quote_spanned!(span=> (#code))
    }
}

/// A constant of the default type without its suffix, so that it takes the type of the parameter that it is given to.
fn untyped(term: &Term) -> Option<Token> {
    match term {
        Term::Const(Constant { ty: Type::NUMBER, value: Value::Integer(value) }) => {
            i32::try_from(*value).ok().map(Token::i32_unsuffixed)
        }
        Term::Const(Constant { ty: Type::FLOAT, value: Value::Float(bits) }) => {
            Some(f64::from_bits(*bits)).filter(|value| value.is_finite()).map(Token::f64_unsuffixed)
        }
        _ => None,
    }
}

/// Whether some Rust may read a field: by its name, or through a `self` that is not followed by a field's name.
fn may_read(code: TokenStream, field: &Ident, fields: &[Ident]) -> bool {
    let trees = Vec::from_iter(code.clone());
    let passes_self = |(nth, tree): (usize, &TokenTree)| match (tree, trees.get(nth + 2)) {
        (TokenTree::Group(group), _) => may_read(group.stream(), field, fields),
        (TokenTree::Ident(name), member) if name == "self" => {
            !matches!(member, Some(TokenTree::Ident(member)) if fields.contains(member))
        }
        _ => false,
    };
    as_written(&code, &field.unraw().to_string()).is_some() || trees.iter().enumerate().any(passes_self)
}

impl Emitter<'_> {
    /// Statements that make a query forget what was kept from an earlier value of a field.
    pub fn watch_fields(&self) -> TokenStream {
        let watch = |(nth, field): (usize, &Ident)| {
            let reads = |literal: &Literal| match literal {
                Literal::Compute { op: Op::Rust { code, .. }, .. } => may_read(self.rust(code), field, &self.fields),
                _ => false,
            };
            let rules = self.plans.whole.program.rules.iter().filter(|rule| rule.literals().any(reads));
            let readers = numbers(&distinct(rules.map(|rule| rule.head.relation.0)));
            quote!(self.__state.watch(#nth, #readers, || (&&&__rt::Watched(&self.#field)).stamp());)
        };
        self.fields.iter().enumerate().map(watch).collect()
    }

    /// The path of a user's function, which a rule's variable of the same name does not hide.
    pub fn function(&self, path: &Rust) -> TokenStream {
        let mut trees = Vec::from_iter(self.rust(path));
        if let [name] = &mut trees[..] {
            name.set_span(self.at(path.span));
        }
        trees.into_iter().collect()
    }
}

impl<'a> Scope<'a> {
    pub fn call(&self, path: &Rust, args: &[Term]) -> TokenStream {
        let (function, span) = (self.unit.emitter.function(path), self.unit.emitter.at(path.span));
        let values = args.iter().map(|arg| untyped(arg).map_or_else(|| self.value(arg), Token::into_token_stream));
        // The arguments get the function's span, so that rustc points there if it refuses one.
        let names: Vec<Ident> = (0..args.len()).map(|nth| Ident::new(&format!("__argument{nth}"), span)).collect();
        quote_spanned!(span=> { #(let #names = #values;)* #function(#(#names),*) })
    }

    /// Binds the fields and the variables that `code` names. It may mean something else by a name, and not use it.
    fn lend(&self, code: &TokenStream, args: &[(&String, &Term)]) -> TokenStream {
        let fields = self.unit.emitter.fields.iter().filter_map(|field| {
            Some((as_written(code, &field.unraw().to_string())?, quote!((&__rt::Field(&self.#field)).field())))
        });
        let variables = args.iter().filter_map(|(name, arg)| Some((as_written(code, name)?, self.value(arg))));
        fields.chain(variables).map(|(name, value)| quote!(let #name = #value; let _ = &#name;)).collect()
    }

    pub fn rust(
        &mut self,
        code: &Rust,
        args: Vec<(&String, &Term)>,
        form: &Form,
        results: &[Term],
        on_failure: &'a [Step],
        rest: &'a [Step],
    ) -> TokenStream {
        let (tokens, span) = (self.unit.emitter.rust(code), self.unit.emitter.at(code.span));
        // rustc asks for snake case unless generated code has named the variable.
        let capitalised = args.iter().map(|(name, _)| name.as_str()).filter(|name| name.contains(char::is_uppercase));
        let tokens = adopt(tokens, &Vec::from_iter(capitalised));
        let (lent, is_fallible) = (self.lend(&tokens, &args), has_question_mark(tokens.clone()));
        let value = expression(tokens, span);
        if !is_fallible {
            let matched = self.match_form(form, value, span, results, rest);
            return quote!(#lent #matched);
        }
        let ty = if *form == Form::Value { number_type(self.rule.type_of(&results[0])) } else { quote!(_) };
        let failed = self.inner(on_failure);
        let matched = self.match_form(form, quote_spanned!(span=> __value), span, results, rest);
        quote! {
            #lent
            match (|| -> __rt::Result<#ty, __rt::UserError> { __rt::Ok(#value) })().map_err(__rt::Fault::user) {
                __rt::Ok(__value) => { #matched }
                __rt::Err(__fault) => { #failed }
            }
        }
    }

    fn match_form(
        &mut self,
        form: &Form,
        value: TokenStream,
        span: Span,
        results: &[Term],
        rest: &'a [Step],
    ) -> TokenStream {
        let mut matching = Matching::default();
        match form {
            Form::Value => {
                self.match_value(&results[0], value, span, &mut matching);
                matching.around(self.steps(rest))
            }
            Form::Each => self.generate(value, &Ident::new("__item", span), &results[0], rest),
            Form::Pattern(pattern, names) => {
                let pattern = self.unit.emitter.rust(pattern);
                for (name, result) in names.iter().zip(results) {
                    as_written(&pattern, name).inspect(|name| self.match_item(result, name, &mut matching));
                }
                let rest = matching.around(self.steps(rest));
                quote!(match #value { #pattern => { #rest } _ => {} })
            }
        }
    }

    /// Matches a term against a value that Rust may have lent rather than given.
    fn match_item(&mut self, term: &Term, item: &Ident, matching: &mut Matching) {
        let span = item.span().resolved_at(Span::call_site());
        let value = match self.rule.type_of(term) {
            ty @ Type::Scalar(_) => {
                let ty = number_type(ty);
                quote_spanned!(span=> *::core::borrow::Borrow::<#ty>::borrow(&#item))
            }
            _ => quote!(#item),
        };
        self.match_value(term, value, span, matching);
    }

    pub fn generate(&mut self, items: TokenStream, item: &Ident, term: &Term, rest: &'a [Step]) -> TokenStream {
        let mut matching = Matching::default();
        self.match_item(term, item, &mut matching);
        let rest = matching.around(self.steps(rest));
        quote!(for #item in #items { __meter.call()?; #rest })
    }
}
