//! Small pieces of Rust that all generated code has.

use datalog_ir::program::Type;
use proc_macro2::{Ident, Literal, TokenStream};
use quote::{format_ident, quote};

pub fn number(value: usize) -> Literal {
    Literal::usize_unsuffixed(value)
}

pub fn numbers(values: impl IntoIterator<Item = usize>) -> TokenStream {
    let values = values.into_iter().map(number);
    quote!(&[#(#values),*])
}

pub fn numbered(prefix: &str, number: usize) -> Ident {
    format_ident!("{prefix}{number}")
}

/// The lints that code which nobody edits need not heed. To name one of rustc's would be an error where it is forbidden.
pub fn allow() -> TokenStream {
    quote! {
        #[allow(warnings)]
        #[allow(clippy::all, clippy::pedantic, clippy::nursery, clippy::restriction)]
    }
}

/// The Rust type of a number, or `_` where rustc is to infer it.
pub fn number_type(ty: Type) -> TokenStream {
    let Type::Scalar(scalar) = ty else { return quote!(_) };
    let name = format_ident!("{}", scalar.name());
    quote!(#name)
}

pub fn kind(ty: Type) -> TokenStream {
    match ty {
        Type::Scalar(scalar) => {
            let mut name = scalar.name();
            name[..1].make_ascii_uppercase();
            let variant = format_ident!("{name}");
            quote!(__rt::Kind::#variant)
        }
        Type::Text => quote!(__rt::Kind::Text),
        Type::Record(shape) => {
            let shape = number(shape);
            quote!(__rt::Kind::Record(#shape))
        }
        Type::Own(_) | Type::Inferred => quote!(__rt::Kind::Opaque),
    }
}

/// The type that holds the key of a cost.
pub fn key_type(bits: u32) -> TokenStream {
    match bits {
        0 => quote!(()),
        1..=32 => quote!(u32),
        33..=64 => quote!(u64),
        _ => quote!(u128),
    }
}
