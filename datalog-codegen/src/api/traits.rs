//! `Clone`, `Debug` and `Default` for the structs of a program and of its model, and the bounds of their `impl`s.

use super::Header;
use crate::tokens::allow;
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
        let name = self.name;
        let allow = allow();
        let (generics, arguments, bounds) = self.generics.split_for_impl();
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
        let title = self.name.unraw().to_string();
        let names = self.fields.iter().map(|field| &field.0);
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

/// The struct's generics, with the assumption that the user's types can be columns. One that cannot is then no error
/// inside generated code.
///
/// A type with a lifetime is left out: an assumption about `&'a T` would make rustc demand `'a` of every `&T`.
pub fn assume_column_types(header: &Header, types: &[TokenStream]) -> Generics {
    let bounds = &header.generics.where_clause;
    let mut generics: Generics = syn::parse2(header.generics.to_token_stream()).expect("the header was parsed before");
    generics.where_clause = syn::parse2(quote!(#bounds)).expect("the header was parsed before");
    for ty in types.iter().filter(|ty| !ty.to_string().contains('\'')) {
        let bound = quote!(for<'__any> #ty: ::core::clone::Clone + ::core::cmp::Eq + ::core::hash::Hash);
        generics.make_where_clause().predicates.extend(syn::parse2::<syn::WherePredicate>(bound));
    }
    generics
}
