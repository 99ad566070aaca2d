//! The methods that answer queries, and those that explain rows.

use super::{Api, MAX_COLUMNS, docs};
use crate::emit::name;
use crate::emit::names::Names;
use crate::why::Why;
use datalog_frontend::program::*;
use proc_macro2::{Ident, Span, TokenStream};
use quote::quote;

impl Api<'_> {
    pub fn queries(&mut self, names: &mut Names) -> TokenStream {
        let queries = &self.emitter.program.queries;
        let methods = names.all(queries.iter().map(|query| (&*query.name, self.emitter.at(query.span))));
        let twins = queries
            .iter()
            .map(|query| names.fresh(&format!("{}_with", query.name), Span::call_site()))
            .collect::<Vec<_>>();
        (0..queries.len()).map(|nth| self.query(nth, &methods[nth], &twins[nth])).collect()
    }

    fn query(&mut self, nth: usize, method: &Ident, twin: &Ident) -> TokenStream {
        let (program, query) = (self.emitter.program, &self.emitter.program.queries[nth]);
        let (parameters, columns) = (&program[query.parameters].columns, &program[query.answers].columns);
        let (result, answers) = match self.columns_value(columns) {
            _ if columns.is_empty() => (quote!(bool), quote!(!__found.is_empty())),
            value => (
                self.output_type(&query.name, columns),
                quote!(__rt::Output::new(__found, #value, __store, __meter.stats())),
            ),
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
        let (keep, ask, layers) = (name("__keep_", nth), name("__ask_", nth), self.layers());
        let watch = self.emitter.watch_fields();
        let (doc, twin_doc) = (
            docs(&query.docs, format!("Answers the query `{}`.", query.name)),
            format!("The same as `{}`, with limits or a seed.", query.name),
        );
        quote! {
            #doc
            pub fn #method(&self, #(#names: #types),*) -> __rt::Result<#result, __rt::Error> { self.#twin(#(#names,)* &__rt::Options::new()) }

            #[doc = #twin_doc]
            pub fn #twin(&self, #(#names: #types,)* options: &__rt::Options) -> __rt::Result<#result, __rt::Error> {
                let __meter = &mut __rt::Meter::start(options)?;
                #watch
                let __kept = self.#keep(__meter)?;
                #layers
                let __found = self.#ask(&__store, &__types, &__kept, &[#(#codes),*], &[#(#rows),*], __meter)?;
                __rt::Ok(#answers)
            }
        }
    }

    /// A method `why_NAME` for each written relation, and its twin.
    pub fn explanations(&self, why: &Why, names: &mut Names) -> TokenStream {
        let program = self.emitter.program;
        let written =
            why.relations.iter().enumerate().filter_map(|(nth, each)| Some((nth, program.relations.get(each.id.0)?)));
        let explanation = |(nth, relation): (usize, &Relation)| {
            let label = &relation.name;
            let [method, twin] = ["", "_with"].map(|end| names.fresh(&format!("why_{label}{end}"), Span::call_site()));
            let (ty, value, layers) =
                (self.columns_type(&relation.columns), self.columns_value(&relation.columns), self.layers());
            let doc = format!("A proof that `{label}` has the row, or where each rule fails that could derive it.");
            let (twin_doc, result) = (
                format!("The same as `{method}`, with limits or a seed."),
                quote!(__rt::Result<__rt::why::Explanation, __rt::Error>),
            );
            quote! {
                #[doc = #doc]
                pub fn #method(&self, row: impl __rt::Row<#ty>) -> #result { self.#twin(row, &__rt::Options::new()) }

                #[doc = #twin_doc]
                pub fn #twin(&self, row: impl __rt::Row<#ty>, options: &__rt::Options) -> #result {
                    #layers
                    let __encode = || __rt::encode_argument(#label, row, &#value, &__store).map(__rt::Vec::from);
                    self.__with_host(&__store, &__types, |__host| __host.explain(#nth, __encode, options))
                }
            }
        };
        written.filter(|(_, relation)| relation.arity() <= MAX_COLUMNS).map(explanation).collect()
    }
}
