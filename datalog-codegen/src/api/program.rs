//! The struct of a program, which holds its inputs.

use super::columns::columns_value;
use super::traits::Struct;
use super::{Api, Header, Member, docs, input_name};
use crate::tokens::allow;
use proc_macro2::{Ident, TokenStream};
use quote::quote;

impl Api<'_> {
    /// Adds the program's struct, and the methods that make it and read its inputs.
    pub(super) fn add_program(&mut self, inputs: &[Member]) {
        let Header { attributes, visibility, name, generics, fields, .. } = self.header;
        let rt = &self.rt;
        let allow = allow();
        let marker = self.header.marker();
        let bounds = &generics.where_clause;
        let dictionaries = self.dictionaries_type();
        let names = Vec::from_iter(inputs.iter().map(|input| input.name.clone()));
        let types = Vec::from_iter(inputs.iter().map(|Member { parameters, .. }| quote!(#rt::Input<#parameters>)));
        let docs = inputs
            .iter()
            .map(|input| docs(&input.relation.docs, format!("The input `{}`.", input_name(input.relation))));
        self.types.extend(quote! {
            #allow #(#attributes)*
            #visibility struct #name #generics #bounds {
                #(#docs pub #names: #types,)*
                #(#fields,)*
                __state: #rt::State,
                __types: #dictionaries,
                __marker: #marker,
            }
        });
        self.items.extend(self.program_traits(names.iter().cloned().zip(types)));

        let own_names = &self.user.fields;
        let own_types = &self.own_types;
        let own_numbers = 0..own_types.len();
        let field_types = fields.iter().map(|field| &field.ty);
        let numbers = 0..inputs.len();
        let columns = inputs.iter().map(|input| columns_value(&input.relation.columns));
        let count = inputs.len();
        self.methods.extend(quote! {
            /// A program whose inputs are empty.
            pub fn new(#(#own_names: #field_types),*) -> Self {
                let __state = __rt::State::new(&__PROGRAM);
                let __types = (#(__rt::Own::<#own_types>::new(&__state.pool.store(), #own_numbers),)*);
                Self {
                    #(#names: __rt::Input::new(&__state, #numbers, #columns),)*
                    #(#own_names,)*
                    __state,
                    __types,
                    __marker: ::core::marker::PhantomData,
                }
            }

            #[inline]
            fn __inputs(&self) -> __rt::Result<[&__rt::Table; #count], __rt::Error> {
                __rt::Ok([#(self.#names.table(&self.__state)?),*])
            }
        });
    }

    fn program_traits(&self, inputs: impl Iterator<Item = (Ident, TokenStream)>) -> TokenStream {
        let Header { name, fields, .. } = self.header;
        let types = Vec::from_iter(fields.iter().map(|field| &field.ty));
        let own = self.header.field_names().into_iter().zip(types.iter().map(|ty| quote!(#ty)));
        let hidden = &["__state", "__types", "__marker"];
        let shape = Struct { name, generics: &self.bounded, fields: inputs.chain(own).collect(), hidden };
        [("Clone", shape.clone_impl()), ("Debug", shape.debug_impl()), ("Default", shape.default_impl(&types))]
            .into_iter()
            .filter_map(|(name, code)| self.header.implements(name).then_some(code))
            .collect()
    }
}
