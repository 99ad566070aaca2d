//! The live view that `datalog!` gives a program with the differential back end.

use crate::emit::Header;
use crate::emit::api::queries::Signature;
use crate::emit::api::{Api, Member};
use crate::emit::program::{Core, allow};
use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

impl Api<'_> {
    /// Adds the structs of the view and of its changes, and the program's method `live`.
    pub fn live(&mut self, [inputs, outputs]: [&[Member]; 2], queries: &[Signature], core: &mut Core) {
        let program = &self.header.name;
        let [view, changes] = ["Live", "Changes"].map(|suffix| format_ident!("{program}{suffix}"));
        let doc = format!("What one commit of [`{view}`] did to each output.");
        let types =
            [self.view_struct(&view, inputs), self.results_struct(&changes, doc, outputs, quote!(live::Change))];
        self.items.extend(types);
        core.methods.extend(self.view_constructor(&view, inputs));

        let names = inputs.iter().map(|input| &input.name);
        let (journals, model) = (quote!([#(self.#names.journal()),*]), self.model_name());
        let prelude = quote!(let (__store, __types) = (self.__view.store().clone(), &self.__types););
        let queries = queries.iter().enumerate().map(|(nth, signature)| {
            let arguments = &signature.arguments;
            let ask = quote!(let (__found, __stats) = self.__view.ask(&#journals, #nth, (#arguments), options)?;);
            signature.methods(quote!(&mut self), quote!(#prelude #ask))
        });
        let changed = outputs.iter().enumerate().map(|(nth, Member { name, relation, .. })| {
            let columns = self.columns_value(&relation.columns);
            quote!(#name: __live::Change::new(::core::mem::take(&mut __changes[#nth]), #columns, &__store, &__stats),)
        });
        let (generics, arguments, bounds) = self.bounded.split_for_impl();
        let current = self.model_value(outputs, |nth| quote!(self.__view.rows(#nth)));
        core.items.extend(quote! {
            impl #generics #view #arguments #bounds {
                /// Applies the edits since the last commit, and returns what each output gained and lost.
                ///
                /// If it fails, the edits are dropped, and the view is as the last good commit left it.
                pub fn commit(&mut self) -> __rt::Result<#changes #arguments, __rt::Error> {
                    self.commit_with(&__rt::Options::new())
                }

                /// The same as `commit`, with limits.
                pub fn commit_with(&mut self, options: &__rt::Options) -> __rt::Result<#changes #arguments, __rt::Error> {
                    #prelude
                    let mut __changes = self.__view.commit(&mut #journals, options)?;
                    let __stats = self.__view.stats().clone();
                    __rt::Ok(#changes { #(#changed)* __stats, __marker: ::core::marker::PhantomData })
                }

                /// The outputs as the last good commit left them. Later commits do not change what this returns.
                pub fn model(&self) -> #model #arguments {
                    #prelude
                    let __stats = self.__view.stats().clone();
                    #current
                }

                #(#queries)*
            }
        });
    }

    fn view_struct(&self, view: &Ident, inputs: &[Member]) -> TokenStream {
        let (Header { visibility, name, generics, .. }, rt, allow) = (self.header, &self.rt, allow());
        let fields = inputs.iter().map(|Member { name, parameters, .. }| {
            let doc = format!("The input `{name}`.");
            quote!(#[doc = #doc] pub #name: #rt::live::LiveInput<#parameters>,)
        });
        let (own, marker, bounds) = (self.emitter.own_types(), self.header.marker(), &generics.where_clause);
        let doc = format!("The outputs of [`{name}`], kept up to date as its inputs are edited.");
        quote! {
            #[doc = #doc] #allow
            #visibility struct #view #generics #bounds {
                #(#fields)* __view: #rt::live::View, __types: (#(#rt::Own<#own>,)*), __marker: #marker,
            }
        }
    }

    /// The workers get a copy of the program, for its fields. The view gets that copy's inputs.
    fn view_constructor(&self, view: &Ident, inputs: &[Member]) -> TokenStream {
        let (names, (_, arguments, _)) =
            (Vec::from_iter(inputs.iter().map(|input| &input.name)), self.bounded.split_for_impl());
        let locals = Vec::from_iter((0..inputs.len()).map(|nth| format_ident!("__input{nth}")));
        let result = quote! {
            __rt::Result<#view #arguments, __rt::Error>
            where for<'__any> Self: ::core::clone::Clone + ::core::marker::Send + ::core::marker::Sync + 'static
        };
        quote! {
            /// Computes the outputs, as a view that follows edits. The program itself stays as it is.
            pub fn live(&self) -> #result { self.live_with(&__rt::Options::new()) }

            /// The same as `live`, with a number of workers, and limits for this first computation.
            pub fn live_with(&self, options: &__rt::Options) -> #result {
                self.__inputs()?;
                let mut __copy = ::core::clone::Clone::clone(self);
                #(let mut #locals = __live::LiveInput::new(&mut __copy.#names);)*
                let __host = __host(&self.__state.store, move |__nth, __rows, __calls, __meter| {
                    __copy.__call_live(&__copy.__state.store, &__copy.__types, __nth, __rows, __calls, __meter)
                });
                let __view = __live::View::new(__host, &[#(#locals.journal()),*], options)?;
                let __types = ::core::clone::Clone::clone(&self.__types);
                __rt::Ok(#view { #(#names: #locals,)* __view, __types, __marker: ::core::marker::PhantomData })
            }
        }
    }
}
