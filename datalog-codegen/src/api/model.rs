//! The struct of a model, and the methods that compute one.

use super::columns::columns_value;
use super::traits::Struct;
use super::{Api, Header, Member, docs};
use crate::tokens::allow;
use proc_macro2::{Ident, Span, TokenStream};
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
        let dictionaries = self.dictionaries_type();
        self.methods.extend(quote! {
            /// Computes the outputs from the inputs as they are now.
            pub fn run(&self) -> __rt::Result<#model #arguments, __rt::Error> { self.run_with(&__rt::Options::new()) }

            /// The same as `run`, with limits or a seed.
            pub fn run_with(&self, options: &__rt::Options) -> __rt::Result<#model #arguments, __rt::Error> {
                let __meter = &mut __rt::Meter::start(options)?;
                #base #layers
                let __results = self.__state.run(&__store, &self.__inputs()?, &self.__host(&__types)).outputs(__meter)?;
                __rt::Ok(Self::__model(__results, __meter.stats(), &__store, &__types))
            }

            fn __model(
                mut __results: __rt::Vec<__rt::Found>, __stats: __rt::Stats, __store: &__rt::Store, __types: &#dictionaries,
            ) -> #model #arguments {
                let __results = &mut __results[..];
                #value
            }
        });
    }

    /// Adds the methods that give every model. A query of the same name keeps it.
    pub(super) fn add_models(&mut self) {
        let [method, twin] = ["models", "models_with"].map(|name| self.method_names.fresh(name, Span::call_site()));
        let model = self.model_name();
        let (_, arguments, _) = self.header.generics.split_for_impl();
        let result = quote!(__rt::Models<'_, #model #arguments>);
        let base = self.base();
        let layers = self.layers();
        self.methods.extend(quote! {
            /// The different models that the choices allow, one after the other.
            pub fn #method(&self) -> #result { self.#twin(&__rt::Options::new()) }

            /// The same, with limits or a seed.
            pub fn #twin(&self, options: &__rt::Options) -> #result {
                #base #layers
                __rt::Models::new(options, move |__search| {
                    let __found = match self.__inputs() {
                        __rt::Ok(__inputs) => __search.next_model(self.__state.run(&__store, &__inputs, &self.__host(&__types)))?,
                        __rt::Err(__error) => __rt::Err(__error),
                    };
                    __rt::Some(__found.map(|(__results, __stats)| Self::__model(__results, __stats, &__store, &__types)))
                })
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
