//! The live view that `datalog!` gives a program with the differential back end.

use super::columns::columns_value;
use super::queries::Signature;
use super::{Api, Header, Member};
use crate::tokens::{allow, numbered};
use proc_macro2::Ident;
use quote::{format_ident, quote};

impl Api<'_> {
    /// Adds the structs of the view and of its changes, and the program's method `live`.
    pub(super) fn add_live(&mut self, inputs: &[Member], outputs: &[Member], queries: &[Signature]) {
        let program = &self.header.name;
        let [view, changes] = ["Live", "Changes"].map(|suffix| format_ident!("{program}{suffix}"));
        self.add_view_struct(&view, inputs);
        let doc = format!("What one commit of [`{view}`] did to each output.");
        self.add_results_struct(&changes, doc, outputs, quote!(live::Change));
        self.add_view_constructor(&view, inputs);

        let names = inputs.iter().map(|input| &input.name);
        let journals = quote!([#(self.#names.journal()),*]);
        let dictionaries = quote!(let __store = self.__view.store().clone(); let __types = &self.__types;);
        let queries = queries.iter().enumerate().map(|(query, signature)| {
            let arguments = &signature.arguments;
            let ask = quote!(let (__found, __stats) = self.__view.ask(&#journals, #query, #arguments, options)?;);
            signature.methods(quote!(&mut self), quote!(#dictionaries #ask))
        });
        let changed = outputs.iter().enumerate().map(|(output, Member { name, relation, .. })| {
            let columns = columns_value(&relation.columns);
            quote!(#name: __rt::live::Change::new(::core::mem::take(&mut __changes[#output]), &__PROGRAM.planned.outputs[#output], #columns, &__store, &__stats),)
        });
        let (generics, arguments, bounds) = self.bounded.split_for_impl();
        let model = self.model_name();
        let current = self.model_value(outputs, |output| quote!(self.__view.rows(#output)));
        self.items.extend(quote! {
            impl #generics #view #arguments #bounds {
                /// Applies the edits since the last commit, and returns what each output gained and lost.
                ///
                /// If it fails, the edits are dropped, and the view is as the last good commit left it.
                pub fn commit(&mut self) -> __rt::Result<#changes #arguments, __rt::Error> {
                    self.commit_with(&__rt::Options::new())
                }

                /// The same as `commit`, with limits.
                pub fn commit_with(&mut self, options: &__rt::Options) -> __rt::Result<#changes #arguments, __rt::Error> {
                    #dictionaries
                    let mut __changes = self.__view.commit(&mut #journals, options)?;
                    let __stats = self.__view.stats().clone();
                    __rt::Ok(#changes { #(#changed)* __stats, __marker: ::core::marker::PhantomData })
                }

                /// The outputs as the last good commit left them. Later commits do not change what this returns.
                pub fn model(&self) -> #model #arguments {
                    #dictionaries
                    let __stats = self.__view.stats().clone();
                    #current
                }

                #(#queries)*
            }
        });
    }

    fn add_view_struct(&mut self, view: &Ident, inputs: &[Member]) {
        let Header { visibility, name, generics, .. } = self.header;
        let rt = &self.rt;
        let allow = allow();
        let fields = inputs.iter().map(|Member { name, parameters, .. }| {
            let doc = format!("The input `{name}`.");
            quote!(#[doc = #doc] pub #name: #rt::live::LiveInput<#parameters>,)
        });
        let dictionaries = self.dictionaries_type();
        let marker = self.header.marker();
        let bounds = &generics.where_clause;
        let doc = format!("The outputs of [`{name}`], kept up to date as its inputs are edited.");
        self.types.extend(quote! {
            #[doc = #doc] #allow
            #visibility struct #view #generics #bounds {
                #(#fields)* __view: #rt::live::View, __types: #dictionaries, __marker: #marker,
            }
        });
    }

    /// The workers get a copy of the program, for its fields. The view gets that copy's inputs.
    fn add_view_constructor(&mut self, view: &Ident, inputs: &[Member]) {
        let names = Vec::from_iter(inputs.iter().map(|input| &input.name));
        let locals = Vec::from_iter((0..inputs.len()).map(|input| numbered("__input", input)));
        let (_, arguments, _) = self.bounded.split_for_impl();
        let fixed = self.fixed_types(quote!(self));
        let result = quote! {
            __rt::Result<#view #arguments, __rt::Error>
            where for<'__any> Self: ::core::clone::Clone + ::core::marker::Send + ::core::marker::Sync + 'static
        };
        self.methods.extend(quote! {
            /// Computes the outputs, as a view that follows edits. The program itself stays as it is.
            pub fn live(&self) -> #result { self.live_with(&__rt::Options::new()) }

            /// The same as `live`, with a number of workers, and limits for this first computation.
            pub fn live_with(&self, options: &__rt::Options) -> #result {
                self.__inputs()?;
                let mut __copy = ::core::clone::Clone::clone(self);
                #(let mut #locals = __rt::live::LiveInput::new(&mut __copy.#names);)*
                let (__pin, __store) = self.__state.pool.pinned_store();
                let __types = #fixed;
                let __workers_types = ::core::clone::Clone::clone(&__types);
                let __host = __rt::live::Host::new(&self.__state, move |__function, __rows, __calls, __meter| {
                    let __host = __copy.__host(&__workers_types);
                    __copy.__state.run(&__store, &[], &__host).call(__function, __rows, __calls, __meter)
                });
                ::core::mem::drop(__pin);
                let __view = __rt::live::View::new(__host, &[#(#locals.journal()),*], options)?;
                __rt::Ok(#view { #(#names: #locals,)* __view, __types, __marker: ::core::marker::PhantomData })
            }
        });
    }
}
