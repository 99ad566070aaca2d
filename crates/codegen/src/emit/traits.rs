//! `Clone`, `Debug` and `Default` for the structs of a program and of its model.

use super::program::allow;
use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, format_ident, quote};
use syn::Generics;
use syn::ext::IdentExt;

/// A generated struct. Each trait holds for it where it holds for its fields, so none is asked of the user's types.
pub struct Struct<'a> {
    pub name: &'a Ident,
    pub generics: &'a Generics,
    /// The name and the type of each field that the user sees.
    pub fields: Vec<(Ident, TokenStream)>,
    /// The other fields, which are all `Clone`.
    pub hidden: &'a [&'a str],
}

impl Struct<'_> {
    fn implement(&self, path: TokenStream, bounded: &[impl ToTokens], method: TokenStream) -> TokenStream {
        let (name, allow, (generics, arguments, bounds)) = (self.name, allow(), self.generics.split_for_impl());
        let predicates = bounds.iter().flat_map(|bounds| &bounds.predicates);
        // The binder keeps a bound that does not hold from being an error here.
        quote! {
            #allow
            impl #generics #path for #name #arguments where #(#predicates,)* #(for<'__any> #bounded: #path,)* { #method }
        }
    }

    fn types(&self) -> Vec<&TokenStream> {
        self.fields.iter().map(|field| &field.1).collect()
    }

    pub fn clone_impl(&self) -> TokenStream {
        let hidden = self.hidden.iter().map(|name| format_ident!("{name}"));
        let names = Vec::from_iter(self.fields.iter().map(|field| field.0.clone()).chain(hidden));
        let method =
            quote!(fn clone(&self) -> Self { Self { #(#names: ::core::clone::Clone::clone(&self.#names)),* } });
        self.implement(quote!(::core::clone::Clone), &self.types(), method)
    }

    pub fn debug_impl(&self) -> TokenStream {
        let (title, names) = (self.name.unraw().to_string(), self.fields.iter().map(|field| &field.0));
        let labels = names.clone().map(|name| name.unraw().to_string());
        let method = quote! {
            fn fmt(&self, __out: &mut ::core::fmt::Formatter<'_>) -> ::core::fmt::Result {
                __out.debug_struct(#title) #(.field(#labels, &self.#names))* .finish()
            }
        };
        self.implement(quote!(::core::fmt::Debug), &self.types(), method)
    }

    /// Calls `new`, whose parameters have these types.
    pub fn default_impl(&self, parameters: &[&syn::Type]) -> TokenStream {
        let method =
            quote!(fn default() -> Self { Self::new(#(<#parameters as ::core::default::Default>::default()),*) });
        self.implement(quote!(::core::default::Default), parameters, method)
    }
}
