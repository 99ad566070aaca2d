//! The struct of a model, and the methods that compute one.

use super::{Api, Member, docs};
use crate::emit::Header;
use crate::emit::program::allow;
use crate::emit::traits::Struct;
use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

impl Api<'_> {
    pub fn model_name(&self) -> Ident {
        format_ident!("{}Model", self.header.name)
    }

    /// The expression of a model, made from `__store`, `__stats` and what `found` gives for each output.
    pub fn model_value(&self, outputs: &[Member], found: impl Fn(usize) -> TokenStream) -> TokenStream {
        let fields = outputs.iter().enumerate().map(|(nth, Member { name, relation, .. })| {
            let (found, columns) = (found(nth), self.columns_value(&relation.columns));
            quote!(#name: __rt::Output::new(#found, #columns, __store.clone(), __stats.clone()),)
        });
        let model = self.model_name();
        quote!(#model { #(#fields)* __stats, __marker: ::core::marker::PhantomData })
    }

    /// The model's struct, and the methods that compute it.
    pub(super) fn model(&self, outputs: &[Member]) -> (TokenStream, TokenStream) {
        let (model, Header { name, generics, .. }) = (self.model_name(), self.header);
        let definition = self.results_struct(&model, format!("The outputs of [`{name}`]."), outputs, quote!(Output));
        let (layers, needed, (_, arguments, _)) =
            (self.layers(), self.emitter.needs_of_outputs(), generics.split_for_impl());
        let value = self.model_value(outputs, |nth| quote!(::core::mem::take(&mut __results[#nth])));
        let run = quote! {
            /// Computes the outputs from the inputs as they are now.
            pub fn run(&self) -> __rt::Result<#model #arguments, __rt::Error> { self.run_with(&__rt::Options::new()) }

            /// The same as `run`, with limits or a seed.
            pub fn run_with(&self, options: &__rt::Options) -> __rt::Result<#model #arguments, __rt::Error> {
                let __meter = &mut __rt::Meter::start(options)?;
                #layers
                let mut __results = self.__evaluate(&__store, &__types, #needed, __meter)?;
                let __stats = __meter.stats();
                __rt::Ok(#value)
            }
        };
        (definition, run)
    }

    /// A struct with `stats()`, and a field of the runtime's type `wrapper` for each output.
    pub fn results_struct(&self, name: &Ident, doc: String, outputs: &[Member], wrapper: TokenStream) -> TokenStream {
        let (Header { visibility, generics, .. }, rt, allow, marker) =
            (self.header, &self.rt, allow(), self.header.marker());
        let fields = Vec::from_iter(
            outputs.iter().map(|Member { name, parameters, .. }| (name.clone(), quote!(#rt::#wrapper<#parameters>))),
        );
        let definitions = outputs.iter().zip(&fields).map(|(Member { relation, .. }, (name, ty))| {
            let docs = docs(&relation.docs, format!("The output `{}`.", relation.name));
            quote!(#docs pub #name: #ty,)
        });
        let (definitions, (impl_generics, arguments, bounds)) =
            (TokenStream::from_iter(definitions), generics.split_for_impl());
        let shape = Struct { name, generics, fields, hidden: &["__stats", "__marker"] };
        let (clone, debug) = (shape.clone_impl(), shape.debug_impl());
        quote! {
            #[doc = #doc] #allow
            #visibility struct #name #generics #bounds { #definitions __stats: #rt::Stats, __marker: #marker }

            #allow
            impl #impl_generics #name #arguments #bounds {
                /// What computing this took.
                pub fn stats(&self) -> &#rt::Stats { &self.__stats }
            }

            #clone #debug
        }
    }
}
