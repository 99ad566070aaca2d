//! The steps that read a range of an ordered index.

use super::local_of;
use super::values::{Matching, operand, slot, value};
use datalog_ir::plan::{Argument, Limit, Match, Monotone, Range, Resource, RowIndex, Side, TermLimit, Visit};
use datalog_ir::program::Type;
use proc_macro2::{Ident, TokenStream};
use quote::quote;

fn index_of(range: &Range) -> Ident {
    local_of(Resource::Rows(RowIndex::Compressed(range.index)))
}

fn bound(limit: Option<&Limit<Argument>>) -> TokenStream {
    let Some(Limit { value: argument, is_strict }) = limit else { return quote!(__rt::Bound::Unbounded) };
    let key = if let Type::Scalar(_) = argument.ty {
        let value = value(argument);
        quote!(__rt::Scalar::key(#value))
    } else {
        operand(argument.code)
    };
    if *is_strict { quote!(__rt::Bound::Excluded(#key as u64)) } else { quote!(__rt::Bound::Included(#key as u64)) }
}

fn within(range: &Range) -> TokenStream {
    let index = index_of(range);
    let slot = slot(&index, quote!(find), &range.slot);
    let bounds = range.limits.each().map(bound);
    let terms = range.limits.terms.iter().map(term_limit);
    quote!(#index.within(#slot, [#(#bounds),*], __store) #(#terms)*)
}

fn term_limit(TermLimit { operations, side, limit }: &TermLimit<Argument>) -> TokenStream {
    let operations = operations.iter().map(|(operation, operand)| {
        let operation = match operation {
            Monotone::Plus => quote!(Plus),
            Monotone::Minus => quote!(Minus),
            Monotone::SubtractedFrom => quote!(SubtractedFrom),
            Monotone::Times => quote!(Times),
            Monotone::DividedBy => quote!(DividedBy),
        };
        let operand = value(operand);
        quote!((__rt::Monotone::#operation, __rt::Scalar::key(#operand) as u64))
    });
    let side = match side {
        Side::Above => quote!(Above),
        Side::Below => quote!(Below),
        Side::Within => quote!(Within),
    };
    let limit = bound(Some(limit));
    quote!(.where_term(&[#(#operations),*], __rt::Side::#side, #limit))
}

pub fn scan_range(range: &Range, visit: Visit, row: &[Match], rest: TokenStream) -> TokenStream {
    let index = index_of(range);
    let within = within(range);
    let numbers = match visit {
        Visit::Ascending => within,
        Visit::Descending => quote!(#within.descending()),
        Visit::Best => quote!(#within.best()),
    };
    let rest = Matching::of_row(row, |column| quote!(#index.cell(#column, __number))).around(rest);
    quote!(for __number in #numbers { __meter.work(1)?; #rest })
}

pub fn fold_range(range: &Range) -> TokenStream {
    let within = within(range);
    quote!(__fold += #within.total();)
}
