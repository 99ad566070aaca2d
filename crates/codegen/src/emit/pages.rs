//! Where a field lies in the storage struct.
//!
//! A struct with thousands of fields might not fit a thread's stack. So of relations, indexes and memos only the first
//! are fields of the storage itself. The others are in boxed *pages*.

use super::name;
use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, quote};

const PAGE: usize = 64;

/// As tokens, it is what follows `__db.`.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct FieldPath {
    pub name: Ident,
    /// 0 is the storage itself.
    pub page: usize,
}

impl FieldPath {
    pub fn paged(prefix: &str, nth: usize) -> FieldPath {
        FieldPath { name: name(prefix, nth), page: nth / PAGE }
    }

    pub fn direct(name: Ident) -> FieldPath {
        FieldPath { name, page: 0 }
    }
}

/// The field of the storage that holds a page.
pub fn page_name(page: usize) -> Ident {
    name("page", page)
}

impl ToTokens for FieldPath {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        let (page, name) = ((self.page > 0).then(|| page_name(self.page)).into_iter(), &self.name);
        tokens.extend(quote!(#(#page.)* #name));
    }
}
