//! The methods that answer queries.

use super::{Api, docs};
use crate::emit::name;
use crate::emit::names::Names;
use datalog_frontend::program::*;
use proc_macro2::{Ident, Span, TokenStream};
use quote::quote;

/// A query's pair of methods, but for their receiver and the body of the second.
pub struct Signature {
    nth: usize,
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
    pub fn signatures(&mut self, names: &mut Names) -> Vec<Signature> {
        let queries = &self.emitter.program.queries;
        let methods = names.all(queries.iter().map(|query| (&*query.name, self.emitter.at(query.span))));
        let twins = queries
            .iter()
            .map(|query| names.fresh(&format!("{}_with", query.name), Span::call_site()))
            .collect::<Vec<_>>();
        (0..queries.len()).map(|nth| self.signature(nth, [methods[nth].clone(), twins[nth].clone()])).collect()
    }

    fn signature(&mut self, nth: usize, methods: [Ident; 2]) -> Signature {
        let (program, query) = (self.emitter.program, &self.emitter.program.queries[nth]);
        let (parameters, columns) = (&program[query.parameters].columns, &program[query.answers].columns);
        let (result, answers) = match self.columns_value(columns) {
            _ if columns.is_empty() => (quote!(bool), quote!(!__found.is_empty())),
            value => {
                let parameters = self.output_parameters(&query.name, columns);
                (quote!(__rt::Output<#parameters>), quote!(__rt::Output::new(__found, #value, __store, __stats)))
            }
        };
        let given = query.given.iter().map(|&id| (self.emitter.input(id).0, &program[id].columns[..]));
        let all: Vec<(&str, &[Column])> =
            parameters.iter().map(|column| (&*column.name, std::slice::from_ref(column))).chain(given).collect();
        // With a capital, a parameter could be taken for the pattern of one of the user's structs or constants.
        let lowered: Vec<_> = all.iter().map(|(name, _)| name.to_lowercase()).collect();
        let names = Names::avoiding(["options".into()]).all(lowered.iter().map(|name| (&**name, Span::call_site())));
        let (mut types, mut codes, mut rows) = (Vec::new(), Vec::new(), Vec::new());
        for ((label, columns), name) in all.iter().zip(&names) {
            let (ty, value) = (self.columns_type(columns), self.columns_value(columns));
            if types.len() < parameters.len() {
                types.push(quote!(impl __rt::Row<#ty>));
                codes.push(quote!(__rt::encode_argument(#label, #name, &#value, &__store)?[0]));
            } else {
                types.push(quote!(impl ::core::iter::IntoIterator<Item = impl __rt::Row<#ty>>));
                rows.push(quote!(__rt::encode_rows(#label, #name, &#value, &__store)?));
            }
        }
        let twin_doc = format!("The same as `{}`, with limits or a seed.", query.name);
        Signature {
            nth,
            names: methods,
            docs: [docs(&query.docs, format!("Answers the query `{}`.", query.name)), docs(&[], twin_doc)],
            parameters: names.into_iter().zip(types).collect(),
            result,
            arguments: quote!(&[#(#codes),*], &[#(#rows),*]),
            answers,
        }
    }

    pub fn query(&self, signature: &Signature) -> TokenStream {
        let (keep, ask, arguments) =
            (name("__keep_", signature.nth), name("__ask_", signature.nth), &signature.arguments);
        let (watch, layers) = (self.emitter.watch_fields(), self.layers());
        let body = quote! {
            let __meter = &mut __rt::Meter::start(options)?;
            #watch
            let __kept = self.#keep(__meter)?;
            #layers
            let __found = self.#ask(&__store, &__types, &__kept, #arguments, __meter)?;
            let __stats = __meter.stats();
        };
        signature.methods(quote!(&self), body)
    }
}
