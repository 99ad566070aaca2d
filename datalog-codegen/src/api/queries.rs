//! The methods that answer queries.

use super::columns::{column_names, columns_value};
use super::names::Names;
use super::{Api, docs, input_name};
use crate::tokens::numbers;
use datalog_ir::program::{Column, Literal, Op, Program, Query, distinct};
use proc_macro2::{Ident, Span, TokenStream};
use quote::quote;

/// A query's pair of methods, but for their receiver and the body of the second, which takes `Options`.
pub struct Signature {
    names: [Ident; 2],
    docs: [TokenStream; 2],
    parameters: Vec<(Ident, TokenStream)>,
    result: TokenStream,
    /// Expressions for the codes of the arguments and for the `given` rows, which intern into `__store`.
    pub arguments: TokenStream,
    /// The result, made from `__found`, `__store` and `__stats`.
    answers: TokenStream,
}

impl Signature {
    /// `body` leaves `__found`, `__store` and `__stats`.
    pub fn methods(&self, receiver: TokenStream, body: TokenStream) -> TokenStream {
        let Signature { names: [method, twin], docs: [doc, twin_doc], result, answers, .. } = self;
        let (names, types): (Vec<_>, Vec<_>) = self.parameters.iter().cloned().unzip();
        quote! {
            #doc
            pub fn #method(#receiver, #(#names: #types),*) -> __rt::Result<#result, __rt::Error> {
                self.#twin(#(#names,)* &__rt::Options::new())
            }

            #twin_doc
            pub fn #twin(#receiver, #(#names: #types,)* options: &__rt::Options) -> __rt::Result<#result, __rt::Error> {
                #body
                __rt::Ok(#answers)
            }
        }
    }
}

impl Api<'_> {
    pub(super) fn signatures(&mut self) -> Vec<Signature> {
        let queries = &self.program.queries;
        let methods = self.method_names.all(queries.iter().map(|query| (&*query.name, self.user.at(query.span))));
        let signature = |(query, method): (&Query, Ident)| {
            let twin = self.method_names.fresh(&format!("{}_with", query.name), Span::call_site());
            self.signature(query, [method, twin])
        };
        queries.iter().zip(methods).map(signature).collect()
    }

    fn signature(&mut self, query: &Query, methods: [Ident; 2]) -> Signature {
        let program = self.program;
        let parameters = &program[query.parameters].columns;
        let given = query.given.iter().map(|&id| (input_name(&program[id]), &program[id].columns[..]));
        let all: Vec<(&str, &[Column])> =
            parameters.iter().map(|column| (&*column.name, std::slice::from_ref(column))).chain(given).collect();
        // With a capital, a parameter could be taken for the pattern of one of the user's structs or constants.
        let lowered = Vec::from_iter(all.iter().map(|(name, _)| name.to_lowercase()));
        let names = Names::avoiding(["options".into()]).all(lowered.iter().map(|name| (&**name, Span::call_site())));
        let mut types = Vec::new();
        let mut codes = Vec::new();
        let mut rows = Vec::new();
        for ((label, columns), name) in all.iter().zip(&names) {
            let ty = self.columns_type(columns);
            let value = columns_value(columns);
            let column_names = column_names(columns);
            if types.len() < parameters.len() {
                types.push(quote!(impl __rt::Row<#ty>));
                codes.push(quote!(__rt::encode_argument(#label, #column_names, #name, &#value, &__store)?[0]));
            } else {
                types.push(quote!(impl ::core::iter::IntoIterator<Item = impl __rt::Row<#ty>>));
                rows.push(quote!(__rt::encode_rows(#label, #column_names, #name, &#value, &__store)?));
            }
        }
        let (result, answers) = self.answers(query);
        let twin_doc = format!("The same as `{}`, with limits or a seed.", query.name);
        Signature {
            names: methods,
            docs: [docs(&query.docs, format!("Answers the query `{}`.", query.name)), docs(&[], twin_doc)],
            parameters: names.into_iter().zip(types).collect(),
            result,
            arguments: quote!(&[#(#codes),*], &[#(#rows),*]),
            answers,
        }
    }

    /// The type of a query's result, and its value.
    fn answers(&mut self, query: &Query) -> (TokenStream, TokenStream) {
        let columns = &self.program[query.answers].columns;
        if columns.is_empty() {
            return (quote!(bool), quote!(!__found.is_empty()));
        }
        let parameters = self.output_parameters(&query.name, columns);
        let value = columns_value(columns);
        let number = self.program.queries.iter().position(|own| own.answers == query.answers);
        (
            quote!(__rt::Output<#parameters>),
            quote!(__rt::Output::new(__found, &__PROGRAM.planned.queries[#number].heading, #value, __store, __stats)),
        )
    }

    /// `whole` is the program as it was planned, from which kept relations are computed.
    pub(super) fn add_queries(&mut self, signatures: &[Signature], whole: &Program) {
        let watch = self.watch_fields(whole);
        let sweep = self.sweep_if_due();
        let base = self.base();
        let fixed = self.fixed_types(quote!(self));
        let layers = self.layers();
        for (query, signature) in signatures.iter().enumerate() {
            let arguments = &signature.arguments;
            // Keeping a relation may add to the program's dictionaries, so the layers are made after that.
            let body = quote! {
                let __meter = &mut __rt::Meter::start(options)?;
                #watch
                let __inputs = self.__inputs()?;
                #sweep
                #base
                let __prepared = self.__state.prepare(#query, self.__state.run(&__base, &__inputs, &self.__host(&#fixed)), __meter)?;
                #layers
                let __found = self.__state.run(&__store, &__inputs, &self.__host(&__types)).ask(&__prepared, #arguments, __meter)?;
                let __stats = __meter.stats();
            };
            self.methods.extend(signature.methods(quote!(&self), body));
        }
    }

    /// Statements that make a query forget what was kept from an earlier value of a field.
    fn watch_fields(&self, whole: &Program) -> TokenStream {
        let watch = |(number, field): (usize, &Ident)| {
            let reads_field = |literal: &Literal| match literal {
                Literal::Compute { op: Op::Rust { code, .. }, .. } => self.user.may_read(self.user.tokens(code), field),
                _ => false,
            };
            let rules = whole.rules.iter().filter(|rule| rule.literals().any(reads_field));
            let readers = numbers(distinct(rules.map(|rule| rule.head.relation.0)));
            quote!(self.__state.watch(#number, #readers, || (&&&__rt::Watched(&self.#field)).stamp());)
        };
        self.user.fields.iter().enumerate().map(watch).collect()
    }
}
