//! The user's Rust inside rules: calls, blocks, generators and patterns.

use super::Emitter;
use super::values::{Matching, value};
use crate::tokens::number_type;
use crate::user_rust::{adopt, as_written};
use datalog_ir::plan::{Argument, Compute, Outcome};
use datalog_ir::program::{Constant, Form, Rust, Type, Value};
use proc_macro2::{Delimiter, Ident, Literal, Span, TokenStream, TokenTree};
use quote::{ToTokens, quote, quote_spanned};
use syn::ext::IdentExt;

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
fn untyped(argument: &Argument) -> Option<Literal> {
    match argument.constant.as_ref()? {
        Constant { ty: Type::NUMBER, value: Value::Integer(value) } => {
            i32::try_from(*value).ok().map(Literal::i32_unsuffixed)
        }
        Constant { ty: Type::FLOAT, value: Value::Float(bits) } => {
            Some(f64::from_bits(*bits)).filter(|value| value.is_finite()).map(Literal::f64_unsuffixed)
        }
        _ => None,
    }
}

impl<'a> Emitter<'a> {
    pub(super) fn call(&self, path: &Rust, args: &[Argument]) -> TokenStream {
        let function = self.user.function(path);
        let span = self.user.at(path.span);
        let values = args.iter().map(|arg| untyped(arg).map_or_else(|| value(arg), Literal::into_token_stream));
        // The arguments get the function's span, so that rustc points there if it refuses one.
        let names = Vec::from_iter((0..args.len()).map(|place| Ident::new(&format!("__argument{place}"), span)));
        quote_spanned!(span=> { #(let #names = #values;)* #function(#(#names),*) })
    }

    /// Binds the fields and the variables that `code` names. It may mean something else by a name, and not use it.
    fn lend(&self, code: &TokenStream, names: &[String], args: &[Argument]) -> TokenStream {
        let fields = self.user.fields.iter().filter_map(|field| {
            Some((as_written(code, &field.unraw().to_string())?, quote!((&__rt::Field(&self.#field)).field())))
        });
        let variables = names.iter().zip(args).filter_map(|(name, arg)| Some((as_written(code, name)?, value(arg))));
        fields.chain(variables).map(|(name, value)| quote!(let #name = #value; let _ = &#name;)).collect()
    }

    /// `code` knows the arguments of `compute` by `names`.
    pub(super) fn rust(
        &self,
        code: &Rust,
        names: &[String],
        form: &Form,
        compute: &'a Compute,
        rest: TokenStream,
    ) -> TokenStream {
        let span = self.user.at(code.span);
        // rustc asks for snake case unless generated code has named the variable.
        let capitalised = names.iter().map(String::as_str).filter(|name| name.contains(char::is_uppercase));
        let tokens = adopt(self.user.tokens(code), &Vec::from_iter(capitalised));
        let lent = self.lend(&tokens, names, &compute.args);
        let is_fallible = has_question_mark(tokens.clone());
        let value = expression(tokens, span);
        if !is_fallible {
            let matched = self.match_form(form, value, span, &compute.results, rest);
            return quote!(#lent #matched);
        }
        let ty = if *form == Form::Value { number_type(compute.results[0].ty) } else { quote!(_) };
        let on_failure = self.steps(&compute.on_failure);
        let matched = self.match_form(form, quote_spanned!(span=> __value), span, &compute.results, rest);
        quote! {
            #lent
            match (|| -> __rt::Result<#ty, __rt::UserError> { __rt::Ok(#value) })().map_err(__rt::Fault::user) {
                __rt::Ok(__value) => { #matched }
                __rt::Err(__fault) => { #on_failure }
            }
        }
    }

    fn match_form(
        &self,
        form: &Form,
        value: TokenStream,
        span: Span,
        results: &[Outcome],
        rest: TokenStream,
    ) -> TokenStream {
        let mut matching = Matching::default();
        match form {
            Form::Value => {
                self.match_value(&results[0], value, span, &mut matching);
                matching.around(rest)
            }
            Form::Each => self.generate(value, &Ident::new("__item", span), &results[0], rest),
            Form::Pattern(pattern, names) => {
                let pattern = self.user.tokens(pattern);
                for (name, result) in names.iter().zip(results) {
                    if let Some(name) = as_written(&pattern, name) {
                        self.match_item(result, &name, &mut matching);
                    }
                }
                let rest = matching.around(rest);
                quote!(match #value { #pattern => { #rest } _ => {} })
            }
        }
    }

    /// Matches a value that Rust may have lent rather than given.
    fn match_item(&self, outcome: &Outcome, item: &Ident, matching: &mut Matching) {
        let span = item.span().resolved_at(Span::call_site());
        let value = match outcome.ty {
            ty @ Type::Scalar(_) => {
                let ty = number_type(ty);
                quote_spanned!(span=> *::core::borrow::Borrow::<#ty>::borrow(&#item))
            }
            _ => quote!(#item),
        };
        self.match_value(outcome, value, span, matching);
    }

    /// Matches each of some `items`.
    pub(super) fn generate(
        &self,
        items: TokenStream,
        item: &Ident,
        outcome: &Outcome,
        rest: TokenStream,
    ) -> TokenStream {
        let mut matching = Matching::default();
        self.match_item(outcome, item, &mut matching);
        let rest = matching.around(rest);
        quote!(for #item in #items { __meter.call()?; #rest })
    }
}
