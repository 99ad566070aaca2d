//! A struct as a row.

use super::{Subject, field_names, members};
use crate::api::MAX_COLUMNS;
use crate::tokens::{number, numbered};
use proc_macro2::{Ident, TokenStream};
use quote::quote;
use syn::{Data, DeriveInput, Fields};

pub fn row(input: &DeriveInput) -> syn::Result<TokenStream> {
    let refuse = |message: &str| Err(syn::Error::new(input.ident.span(), message));
    let Data::Struct(syn::DataStruct { fields, .. }) = &input.data else {
        return refuse("only a struct can be a row\n  = help: for a value in one column, derive `Record`");
    };
    if fields.is_empty() || fields.len() > MAX_COLUMNS {
        return refuse(&format!("a row has from 1 to {MAX_COLUMNS} fields"));
    }
    let row = Row { subject: Subject::new(input), fields };
    let passed = [quote!(), quote!(&'__row)].map(|reference| match fields.len() {
        1 => row.as_value(&reference),
        _ => row.as_row(&reference),
    });
    let read = row.read();
    row.subject.finish(quote!(#(#passed)* #read))
}

struct Row<'a> {
    subject: Subject<'a>,
    fields: &'a Fields,
}

impl Row<'_> {
    /// A type parameter for each column.
    fn columns(&self) -> Vec<Ident> {
        (0..self.fields.len()).map(|column| numbered("__C", column)).collect()
    }

    /// A statement that finds the column of each field.
    fn places(&self) -> TokenStream {
        let names = field_names(self.fields);
        let numbers = (0..self.fields.len()).map(number);
        quote!(let __places = __rt::by_name::columns_of(#names, __names, [#(__rt::Column::ty(&__columns.#numbers)),*]);)
    }

    /// Lets the struct, or a `reference` to it, be passed as a tuple of its fields is.
    fn as_row(&self, reference: &TokenStream) -> TokenStream {
        let ty = &self.subject.ty;
        let columns = self.columns();
        let types = self.fields.iter().map(|field| &field.ty);
        let members = members(self.fields);
        let borrow = (!reference.is_empty()).then(|| quote!(&));
        let tuple = quote!((#(#borrow self.#members,)*));
        let places = self.places();
        let count = columns.len();
        let parameters =
            quote!(self, __columns: &(#(#columns,)*), __names: __rt::by_name::Names, __store: &__rt::Store);
        let codes = quote!(__rt::Result<[u32; #count], __rt::BadRow>);
        let arrange = quote!(|__codes| __rt::by_name::arranged(__codes, __places));
        let body = quote! {
            #[inline]
            fn encode(#parameters) -> #codes {
                #places
                __rt::Row::encode(#tuple, __columns, __names, __store).map(#arrange)
            }

            fn find(#parameters) -> __rt::Option<#codes> {
                #places
                __rt::Some(__rt::Row::find(#tuple, __columns, __names, __store)?.map(#arrange))
            }
        };
        let head = quote!(__rt::Row<(#(#columns,)*)> for #reference #ty);
        self.subject.implement(&columns, head, quote!(#(#columns: __rt::Accepts<#reference #types>,)*), body)
    }

    /// A row of one column is a bare value, so here each type of column must accept the struct.
    fn as_value(&self, reference: &TokenStream) -> TokenStream {
        let ty = &self.subject.ty;
        let field = &self.fields.iter().next().expect("it has one field").ty;
        let member = &members(self.fields)[0];
        let borrow = (!reference.is_empty()).then(|| quote!(&));
        let parameters = quote!(&self, __value: #reference #ty, __store: &__rt::Store);
        let accepts = quote!(__rt::Accepts<#reference #field>);
        let body = quote! {
            fn encode(#parameters) -> __rt::Cell { <Self as #accepts>::encode(self, #borrow __value.#member, __store) }

            fn find(#parameters) -> __rt::Option<__rt::Cell> {
                <Self as #accepts>::find(self, #borrow __value.#member, __store)
            }
        };
        let columns = [quote!(Plain<#field>), quote!(Own<#field>), quote!(Text), quote!(Nested)];
        let implement = |column: TokenStream| {
            let head = quote!(__rt::Accepts<#reference #ty> for __rt::#column);
            // The binder keeps a bound that does not hold from being an error here.
            self.subject.implement(&[], head, quote!(for<'__any> Self: #accepts), body.clone())
        };
        columns.into_iter().map(implement).collect()
    }

    fn read(&self) -> TokenStream {
        let ty = &self.subject.ty;
        let columns = self.columns();
        let types = self.fields.iter().map(|field| &field.ty);
        let members = members(self.fields);
        let numbers = (0..columns.len()).map(number);
        let places = self.places();
        let body = quote! {
            #[inline]
            fn from_row(
                __codes: &[u32], __columns: &'__row (#(#columns,)*), __names: __rt::by_name::Names, __store: &'__row __rt::Store,
            ) -> __rt::Result<Self, __rt::Error> {
                #places
                __rt::Ok(Self { #(#members: __rt::Gives::give(&__columns.#numbers, __codes[__places[#numbers]], __store)?,)* })
            }
        };
        let head = quote!(__rt::FromRow<'__row, (#(#columns,)*)> for #ty);
        self.subject.implement(&columns, head, quote!(#(#columns: __rt::Gives<'__row, #types>,)*), body)
    }
}
