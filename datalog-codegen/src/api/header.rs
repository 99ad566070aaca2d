//! The `struct` that a macro's body begins with.

use proc_macro2::{Ident, TokenStream};
use quote::quote;
use syn::parse::{Parse, ParseStream};
use syn::punctuated::Punctuated;
use syn::{Attribute, Field, GenericParam, Generics, Token, Visibility};

/// The traits that we implement ourselves, because a derived `impl` would trip over the hidden fields.
const OWN_DERIVES: [&str; 3] = ["Clone", "Debug", "Default"];

pub struct Header {
    /// The path of the runtime crate.
    pub(super) runtime: TokenStream,
    pub(super) attributes: Vec<Attribute>,
    /// Those of [`OWN_DERIVES`] that the user derives. They are no longer among the attributes.
    derives: Vec<Ident>,
    pub(super) visibility: Visibility,
    pub(super) name: Ident,
    pub(super) generics: Generics,
    pub(super) fields: Vec<Field>,
    /// The program.
    pub body: TokenStream,
}

impl Parse for Header {
    fn parse(input: ParseStream) -> syn::Result<Header> {
        let runtime;
        syn::parenthesized!(runtime in input);
        let runtime = runtime.parse()?;
        let mut attributes = input.call(Attribute::parse_outer)?;
        let derives = take_own_derives(&mut attributes)?;
        let visibility = input.parse()?;
        if input.parse::<Token![struct]>().is_err() {
            return Err(input.error("a program begins with the struct to generate, as in `pub struct Routes;`"));
        }
        let name = input.parse()?;
        let mut generics: Generics = input.parse()?;
        generics.where_clause = input.parse()?;
        let fields = match input.parse::<Option<Token![;]>>()? {
            Some(_) => Vec::new(),
            None if input.peek(syn::token::Brace) => input.parse::<syn::FieldsNamed>()?.named.into_iter().collect(),
            None => return Err(input.error("expected `;`, or the struct's fields in braces")),
        };
        Ok(Header { runtime, attributes, derives, visibility, name, generics, fields, body: input.parse()? })
    }
}

fn take_own_derives(attributes: &mut [Attribute]) -> syn::Result<Vec<Ident>> {
    let mut taken = Vec::new();
    for attribute in attributes.iter_mut().filter(|attribute| attribute.path().is_ident("derive")) {
        let mut others = Vec::new();
        for path in attribute.parse_args_with(Punctuated::<syn::Path, Token![,]>::parse_terminated)? {
            match path.segments.last().filter(|last| OWN_DERIVES.iter().any(|name| last.ident == name)) {
                Some(last) => taken.push(last.ident.clone()),
                None => others.push(path),
            }
        }
        attribute.meta = syn::parse2(quote!(derive(#(#others),*)))?;
    }
    Ok(taken)
}

impl Header {
    pub(super) fn field_names(&self) -> Vec<Ident> {
        self.fields.iter().filter_map(|field| field.ident.clone()).collect()
    }

    /// A type that uses all generic parameters, and is `Send` and `Sync` whatever they are.
    pub(super) fn marker(&self) -> TokenStream {
        let uses = self.generics.params.iter().map(|parameter| match parameter {
            GenericParam::Lifetime(syn::LifetimeParam { lifetime, .. }) => quote!(&#lifetime ()),
            GenericParam::Type(syn::TypeParam { ident, .. }) => quote!(*const #ident),
            GenericParam::Const(_) => quote!(()),
        });
        quote!(::core::marker::PhantomData<fn() -> (#(#uses,)*)>)
    }

    /// Whether the program gets one of [`OWN_DERIVES`]: always if it has no fields, and otherwise when that is derived.
    pub(super) fn implements(&self, name: &str) -> bool {
        self.fields.is_empty() || self.derives.iter().any(|derived| derived == name)
    }
}
