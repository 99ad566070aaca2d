//! A struct as a record, or an enum as an algebraic data type.

use super::{Subject, field_names, members};
use crate::tokens::numbered;
use proc_macro2::{Ident, TokenStream};
use quote::{quote, quote_spanned};
use syn::ext::IdentExt;
use syn::spanned::Spanned;
use syn::{Data, DeriveInput, Fields};

/// The struct, or one variant.
struct Case<'a> {
    variant: Option<&'a Ident>,
    fields: &'a Fields,
}

pub fn record(input: &DeriveInput) -> syn::Result<TokenStream> {
    let cases = match &input.data {
        Data::Struct(data) => vec![Case { variant: None, fields: &data.fields }],
        Data::Enum(data) => {
            Vec::from_iter(data.variants.iter().map(|each| Case { variant: Some(&each.ident), fields: &each.fields }))
        }
        Data::Union(_) => return Err(syn::Error::new(input.ident.span(), "only a struct or an enum can be a record")),
    };
    let subject = Subject::new(input);
    let ty = &subject.ty;
    let parameters = Vec::from_iter(subject.type_parameters());
    let lifetimes = input.generics.lifetimes().map(|parameter| &parameter.lifetime);

    let arms = cases.iter().map(|case| case.encode(&input.ident));
    let encode = quote!(fn encode(&self, __slot: __rt::Slot) -> __rt::Encoded { match *self { #(#arms)* } });
    let bounds = quote!(#(#parameters: __rt::ToField,)*);
    let to_field = subject.implement(&[], quote!(__rt::ToField for #ty), bounds.clone(), encode);
    let to_record = subject.implement(&[], quote!(__rt::ToRecord for #ty), bounds, quote!());

    let attempts = cases.iter().map(Case::decode);
    let decode = quote! {
        fn decode(__field: __rt::Stored<'__row>) -> __rt::Result<Self, __rt::Error> {
            #(#attempts)*
            __rt::Err(__field.misfit::<Self>())
        }
    };
    let bounds = quote!(#('__row: #lifetimes,)* #(#parameters: __rt::FromField<'__row>,)*);
    let from_field = subject.implement(&[], quote!(__rt::FromField<'__row> for #ty), bounds, decode);
    subject.finish(quote!(#to_field #to_record #from_field))
}

impl Case<'_> {
    fn path(&self) -> TokenStream {
        self.variant.map_or(quote!(Self), |variant| quote!(Self::#variant))
    }

    fn branch(&self) -> TokenStream {
        let name = self.variant.map(|variant| variant.unraw().to_string());
        name.map_or(quote!(__rt::None), |name| quote!(__rt::Some(#name)))
    }

    /// A variable for each field. It stands at the field's type, where rustc is to report one that does not fit.
    fn locals(&self) -> Vec<Ident> {
        let local = |(place, field): (usize, &syn::Field)| {
            let mut name = numbered("__field", place);
            name.set_span(field.ty.span());
            name
        };
        self.fields.iter().enumerate().map(local).collect()
    }

    /// An arm of a `match`.
    fn encode(&self, ty: &Ident) -> TokenStream {
        let rust_name = self.variant.map_or(ty.to_string(), |variant| format!("{ty}::{variant}"));
        let path = self.path();
        let branch = self.branch();
        let names = field_names(self.fields);
        let members = members(self.fields);
        let locals = self.locals();
        quote!(#path { #(#members: ref #locals),* } => __slot.pack(#rust_name, #branch, #names, [#(#locals),*]),)
    }

    /// A statement that returns the value, if `__field` is of this case.
    fn decode(&self) -> TokenStream {
        let path = self.path();
        let branch = self.branch();
        let names = field_names(self.fields);
        let members = members(self.fields);
        let locals = self.locals();
        let values = locals.iter().map(|local| quote_spanned!(local.span()=> __rt::FromField::decode(#local)?));
        quote! {
            if let __rt::Some([#(#locals),*]) = __field.unpack(#branch, #names) {
                return __rt::Ok(#path { #(#members: #values),* });
            }
        }
    }
}
