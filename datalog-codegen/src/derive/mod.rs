//! `#[derive(Row)]` and `#[derive(Record)]`.

mod record;
mod row;

pub use record::record;
pub use row::row;

use crate::tokens::allow;
use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, quote};
use syn::ext::IdentExt;
use syn::{DeriveInput, Fields, Member};

/// The type that a trait is derived for.
struct Subject<'a> {
    input: &'a DeriveInput,
    /// The type with its arguments.
    ty: TokenStream,
}

impl<'a> Subject<'a> {
    fn new(input: &'a DeriveInput) -> Self {
        let name = &input.ident;
        let (_, arguments, _) = input.generics.split_for_impl();
        Subject { input, ty: quote!(#name #arguments) }
    }

    fn type_parameters(&self) -> impl Iterator<Item = &Ident> {
        self.input.generics.type_params().map(|parameter| &parameter.ident)
    }

    /// An `impl` that has the subject's generics, the lifetime `'__row`, and further type `parameters` and `bounds`.
    fn implement(
        &self,
        parameters: &[Ident],
        head: TokenStream,
        bounds: TokenStream,
        body: TokenStream,
    ) -> TokenStream {
        let mut generics: syn::Generics = syn::parse2(self.input.generics.to_token_stream()).expect("they were parsed");
        generics.params.insert(0, syn::parse_quote!('__row));
        generics.params.extend(parameters.iter().map(|name| -> syn::GenericParam { syn::parse_quote!(#name) }));
        let (generics, _, _) = generics.split_for_impl();
        let own_bounds = self.input.generics.where_clause.iter().flat_map(|clause| &clause.predicates);
        quote!(impl #generics #head where #(#own_bounds,)* #bounds { #body })
    }

    /// Puts `items` where `__rt` names the runtime, whose path `#[datalog(crate = PATH)]` may give.
    fn finish(&self, items: TokenStream) -> syn::Result<TokenStream> {
        let mut runtime = quote!(::datalog_runtime);
        for attribute in self.input.attrs.iter().filter(|attribute| attribute.path().is_ident("datalog")) {
            attribute.parse_nested_meta(|option| {
                if !option.path.is_ident("crate") {
                    return Err(option.error("the only option is `crate = PATH`"));
                }
                runtime = option.value()?.parse::<syn::Path>()?.into_token_stream();
                Ok(())
            })?;
        }
        let allow = allow();
        Ok(quote!(#allow const _: () = { use #runtime::__private as __rt; #items };))
    }
}

/// How Rust reaches each field: by its name, or by its number.
fn members(fields: &Fields) -> Vec<Member> {
    let member = |(place, field): (usize, &syn::Field)| field.ident.clone().map_or(place.into(), Member::Named);
    fields.iter().enumerate().map(member).collect()
}

/// An array with the name of each field. A number is no column's name, so such fields are matched in order.
fn field_names(fields: &Fields) -> TokenStream {
    let names = members(fields).into_iter().map(|member| match member {
        Member::Named(name) => name.unraw().to_string(),
        Member::Unnamed(place) => place.index.to_string(),
    });
    quote!([#(#names),*])
}
