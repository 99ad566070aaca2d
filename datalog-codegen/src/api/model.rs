//! The struct of a model, and the methods that compute one.

use super::columns::columns_value;
use super::traits::Struct;
use super::{Api, Header, Member, docs};
use crate::tokens::allow;
use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

impl Api<'_> {
    pub(super) fn model_name(&self) -> Ident {
        format_ident!("{}Model", self.header.name)
    }

    /// The expression of a model, made from `__store`, `__stats` and what `found` gives for each output.
    pub(super) fn model_value(&self, outputs: &[Member], found: impl Fn(usize) -> TokenStream) -> TokenStream {
        let fields = outputs.iter().enumerate().map(|(output, Member { name, relation, .. })| {
            let found = found(output);
            let columns = columns_value(&relation.columns);
            quote!(#name: __rt::Output::of_model(&mut #found, &__outputs[#output], #columns, &__store, &__stats),)
        });
        let model = self.model_name();
        quote!({
            let __outputs = &__PROGRAM.planned.outputs[..];
            #model { #(#fields)* __stats, __marker: ::core::marker::PhantomData }
        })
    }

    /// Adds the model's struct, and the methods that compute it.
    pub(super) fn add_model(&mut self, outputs: &[Member]) {
        let Header { name, generics, .. } = self.header;
        let model = self.model_name();
        self.add_results_struct(&model, format!("The outputs of [`{name}`]."), outputs, quote!(Output));
        let (_, arguments, _) = generics.split_for_impl();
        let base = self.base();
        let layers = self.layers();
        // The results are indexed as a slice, which rustc checks far more quickly than a vector.
        let value = self.model_value(outputs, |output| quote!(__results[#output]));
        self.methods.extend(quote! {
            /// Computes the outputs from the inputs as they are now.
            pub fn run(&self) -> __rt::Result<#model #arguments, __rt::Error> { self.run_with(&__rt::Options::new()) }

            /// The same as `run`, with limits or a seed.
            pub fn run_with(&self, options: &__rt::Options) -> __rt::Result<#model #arguments, __rt::Error> {
                let __meter = &mut __rt::Meter::start(options)?;
                #base #layers
                let mut __results = self.__state.run(&__store, &self.__inputs()?, &self.__host(&__types)).outputs(__meter)?;
                let __results = &mut __results[..];
                let __stats = __meter.stats();
                __rt::Ok(#value)
            }
        });
    }

    /// Adds a struct with `stats()`, and a field of the runtime's type `wrapper` for each output.
    pub(super) fn add_results_struct(&mut self, name: &Ident, doc: String, outputs: &[Member], wrapper: TokenStream) {
        let Header { visibility, generics, .. } = self.header;
        let rt = &self.rt;
        let allow = allow();
        let marker = self.header.marker();
        let field = |Member { name, parameters, .. }: &Member| (name.clone(), quote!(#rt::#wrapper<#parameters>));
        let shape =
            Struct { name, generics, fields: outputs.iter().map(field).collect(), hidden: &["__stats", "__marker"] };
        let definitions = outputs.iter().zip(&shape.fields).map(|(Member { relation, .. }, (name, ty))| {
            let docs = docs(&relation.docs, format!("The output `{}`.", relation.name));
            quote!(#docs pub #name: #ty,)
        });
        let (impl_generics, arguments, bounds) = generics.split_for_impl();
        let traits = [shape.clone_impl(), shape.debug_impl()];
        self.types.extend(quote! {
            #[doc = #doc] #allow
            #visibility struct #name #generics #bounds { #(#definitions)* __stats: #rt::Stats, __marker: #marker }

            #allow
            impl #impl_generics #name #arguments #bounds {
                /// What computing this took.
                pub fn stats(&self) -> &#rt::Stats { &self.__stats }
            }

            #(#traits)*
        });
    }
}
