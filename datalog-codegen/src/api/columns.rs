//! The Rust types of columns and of rows.

use super::names::{Names, camel_case};
use super::{Api, Header};
use crate::tokens::{allow, kind, number, number_type, numbered};
use datalog_ir::program::{Column, Type};
use proc_macro2::{Span, TokenStream};
use quote::{quote, quote_spanned};

impl Api<'_> {
    /// Makes a column type that is not `Clone + Eq + Hash` one error, at the user's own token.
    pub(super) fn check_types(&self) -> TokenStream {
        let (generics, arguments, bounds) = self.header.generics.split_for_impl();
        let checks = self
            .program
            .own_types
            .iter()
            .zip(&self.own_types)
            .map(|(written, ty)| quote_spanned!(self.user.at(written.span)=> __rt::column_type::<#ty>();));
        let name = &self.header.name;
        quote!(impl #generics #name #arguments #bounds { fn __check_types() { #(#checks)* } })
    }

    /// The type of `__types`, which holds a dictionary for each of the user's types.
    pub(super) fn dictionaries_type(&self) -> TokenStream {
        let Api { rt, own_types, .. } = self;
        quote!((#(#rt::Own<#own_types>,)*))
    }

    /// A statement that holds the program's store as `__base`, so that no value is dropped until the layers are made.
    pub(super) fn base(&self) -> TokenStream {
        quote!(let __base = self.__state.pool.store();)
    }

    /// A statement that drops the values which kept relations no longer have.
    pub(super) fn sweep_if_due(&self) -> TokenStream {
        let own = (0..self.own_types.len()).map(number);
        quote!(self.__state.sweep_if_due(|__sweep| { #(__rt::Column::sweep(&self.__types.#own, __sweep);)* });)
    }

    /// Statements that give one run or query dictionaries of its own, over `__base`.
    pub(super) fn layers(&self) -> TokenStream {
        let own = (0..self.own_types.len()).map(number);
        quote! {
            let __store = __base.layer();
            let __types = (#(self.__types.#own.layer(&__store),)*);
            ::core::mem::drop(__base);
        }
    }

    /// The dictionaries of the user's types that a `program` has now.
    pub(super) fn fixed_types(&self, program: TokenStream) -> TokenStream {
        let own = (0..self.own_types.len()).map(number);
        quote!((#(#program.__types.#own.fixed(),)*))
    }

    /// The type of a tuple of columns.
    pub(super) fn columns_type(&self, columns: &[Column]) -> TokenStream {
        let rt = &self.rt;
        let types = columns.iter().map(|column| match column.ty {
            Type::Own(own) => {
                let ty = &self.own_types[own];
                quote_spanned!(self.user.at(self.program.own_types[own].span)=> #rt::Own<#ty>)
            }
            Type::Record(_) => quote!(#rt::Nested),
            Type::Text => quote!(#rt::Text),
            scalar => {
                let ty = number_type(scalar);
                quote!(#rt::Plain<#ty>)
            }
        });
        quote!((#(#types,)*))
    }

    /// Defines the struct of a relation's rows, and returns the arguments of the relation's type as an output.
    pub(super) fn output_parameters(&mut self, name: &str, columns: &[Column]) -> TokenStream {
        let Header { visibility, name: program, .. } = self.header;
        let rt = &self.rt;
        let allow = allow();
        let row = self.type_names.fresh(&format!("{program}{}Row", camel_case(name)), Span::call_site());
        let fields = Names::avoiding([]).all(columns.iter().map(|column| (&*column.name, Span::call_site())));
        let types = Vec::from_iter((0..columns.len()).map(|column| numbered("C", column)));
        let cells = Vec::from_iter((0..columns.len()).map(|column| numbered("__cell", column)));
        let units = columns.iter().map(|_| quote!(()));
        let marker = quote!(#row<#(#units),*>);
        let doc = format!("A row of `{name}`, with a field for each column.");
        self.types.extend(quote! {
            #[doc = #doc] #allow
            #[derive(::core::clone::Clone, ::core::marker::Copy, ::core::fmt::Debug, ::core::hash::Hash)]
            #[derive(::core::cmp::PartialEq, ::core::cmp::Eq, ::core::cmp::PartialOrd, ::core::cmp::Ord)]
            #visibility struct #row<#(#types),*> { #(pub #fields: #types,)* }

            #allow
            impl<#(#types),*> #rt::Named<(#(#types),*)> for #marker {
                type Row = #row<#(#types),*>;

                fn name((#(#cells),*): (#(#types),*)) -> Self::Row { #row { #(#fields: #cells),* } }
            }
        });
        let columns = self.columns_type(columns);
        quote!(#columns, #marker)
    }
}

/// The value of a tuple of columns, where `__types` holds the dictionaries of the user's types.
pub fn columns_value(columns: &[Column]) -> TokenStream {
    let values = columns.iter().map(|column| match column.ty {
        Type::Own(own) => {
            let own = number(own);
            quote!(::core::clone::Clone::clone(&__types.#own))
        }
        Type::Record(shape) => {
            let shape = number(shape);
            quote!(__rt::Nested(#shape))
        }
        Type::Text => quote!(__rt::Text),
        scalar => {
            let ty = number_type(scalar);
            let kind = kind(scalar);
            quote!(__rt::Plain::<#ty>::new(#kind))
        }
    });
    quote!((#(#values,)*))
}

/// The names and kinds of columns, with which the fields of a struct are matched.
pub fn column_names(columns: &[Column]) -> TokenStream {
    let names = columns.iter().map(|column| &column.name);
    let kinds = columns.iter().map(|column| kind(column.ty));
    quote!(&[#((#names, #kinds)),*])
}
