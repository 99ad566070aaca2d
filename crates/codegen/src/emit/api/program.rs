//! The struct of a program, which holds its inputs.

use super::{Api, Member, docs};
use crate::emit::Header;
use crate::emit::program::allow;
use crate::emit::traits::Struct;
use proc_macro2::{Ident, TokenStream};
use quote::quote;

impl Api<'_> {
    /// The program's struct, and the `impl`s that make it and read its inputs.
    pub(super) fn program(&self, inputs: &[Member]) -> (TokenStream, TokenStream) {
        let (emitter, Header { attributes, visibility, name, generics, fields, .. }) = (&self.emitter, self.header);
        let (own_names, own, count) = (self.header.field_names(), emitter.own_types(), inputs.len());
        let (rt, allow, marker, (impl_generics, arguments, bounds)) =
            (&self.rt, allow(), self.header.marker(), generics.split_for_impl());
        let names = Vec::from_iter(inputs.iter().map(|input| input.name.clone()));
        let types = Vec::from_iter(inputs.iter().map(|Member { parameters, .. }| quote!(#rt::Input<#parameters>)));
        let docs = emitter
            .inputs
            .iter()
            .map(|&id| docs(&emitter.program[id].docs, format!("The input `{}`.", emitter.input(id).0)));
        let definition = quote! {
            #allow #(#attributes)*
            #visibility struct #name #generics #bounds {
                #(#docs pub #names: #types,)*
                #(#fields,)*
                __state: #rt::State,
                __types: (#(#rt::Own<#own>,)*),
                __marker: #marker,
            }
        };
        let values = emitter.inputs.iter().map(|&id| {
            let (columns, lookups) = (self.columns_value(&emitter.program[id].columns), emitter.lookups_of(id).count());
            let heading = emitter.input(id).1;
            quote!(__rt::Input::new(&#heading, #columns, &__state.store, #lookups))
        });
        let (field_types, assumed) = (fields.iter().map(|field| &field.ty), &self.bounded.where_clause);
        let traits = self.program_traits(names.iter().cloned().zip(types.iter().cloned()));
        let constructors = quote! {
            #traits

            impl #impl_generics #name #arguments #assumed {
                /// A program whose inputs are empty.
                pub fn new(#(#own_names: #field_types),*) -> Self {
                    let __state = __new_state();
                    let __types = (#(__rt::Own::<#own>::new(&__state.store),)*);
                    Self { #(#names: #values,)* #(#own_names,)* __state, __types, __marker: ::core::marker::PhantomData }
                }

                #[inline]
                fn __inputs(&self) -> __rt::Result<[&__rt::Table; #count], __rt::Error> {
                    __rt::Ok([#(self.#names.table(&self.__state.store)?),*])
                }
            }
        };
        (definition, constructors)
    }

    fn program_traits(&self, inputs: impl Iterator<Item = (Ident, TokenStream)>) -> TokenStream {
        let (Header { name, fields, .. }, generics) = (self.header, &self.bounded);
        let types: Vec<_> = fields.iter().map(|field| &field.ty).collect();
        let own = self.header.field_names().into_iter().zip(types.iter().map(|ty| quote!(#ty)));
        let shape =
            Struct { name, generics, fields: inputs.chain(own).collect(), hidden: &["__state", "__types", "__marker"] };
        [("Clone", shape.clone_impl()), ("Debug", shape.debug_impl()), ("Default", shape.default_impl(&types))]
            .into_iter()
            .filter_map(|(name, code)| self.header.implements(name).then_some(code))
            .collect()
    }
}
