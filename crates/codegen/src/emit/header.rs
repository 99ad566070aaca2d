//! The `struct` that a macro's body begins with.

use proc_macro2::{Ident, TokenStream};
use quote::quote;
use syn::parse::{Parse, ParseStream};
use syn::{Attribute, Field, GenericParam, Generics, Token, Visibility};

pub struct Header {
    /// The path of the runtime crate.
    pub(super) runtime: TokenStream,
    pub(super) attributes: Vec<Attribute>,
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
        let (runtime, attributes, visibility) = (runtime.parse()?, input.call(Attribute::parse_outer)?, input.parse()?);
        if input.parse::<Token![struct]>().is_err() {
            return Err(input.error("a program begins with the struct to generate, as in `pub struct Routes;`"));
        }
        let (name, mut generics): (_, Generics) = (input.parse()?, input.parse()?);
        generics.where_clause = input.parse()?;
        let fields = match input.parse::<Option<Token![;]>>()? {
            Some(_) => Vec::new(),
            None if input.peek(syn::token::Brace) => input.parse::<syn::FieldsNamed>()?.named.into_iter().collect(),
            None => return Err(input.error("expected `;`, or the struct's fields in braces")),
        };
        Ok(Header { runtime, attributes, visibility, name, generics, fields, body: input.parse()? })
    }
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

    pub(super) fn derives(&self, name: &str) -> bool {
        let lists = self.attributes.iter().filter_map(|attribute| attribute.meta.require_list().ok());
        lists
            .filter(|list| list.path.is_ident("derive"))
            .flat_map(|list| list.tokens.clone())
            .any(|token| token.to_string() == name)
    }
}
