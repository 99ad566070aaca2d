//! How the engine reaches the user's Rust: the routines that are methods, and the order and spelling of own types.

use super::Api;
use crate::embed::Embedded;
use crate::routine::rank;
use crate::tokens::number;
use datalog_ir::PlannedProgram;
use datalog_ir::plan::{Insertion, Step};
use datalog_ir::program::Type;
use proc_macro2::TokenStream;
use quote::quote;
use std::collections::BTreeMap;

impl Api<'_> {
    /// `__compare`, for the types in the costs of choices, and `__show`, for proofs and for the keys of a cycle.
    pub(super) fn value_methods(&self, planned: &PlannedProgram) -> TokenStream {
        let mut costs = BTreeMap::new();
        for step in planned.routines.iter().filter_map(|routine| routine.steps.last()) {
            let Step::Insert(Insertion::Offer(offer)) = step else { continue };
            for part in &offer.cost {
                if let Type::Own(own) = part.ty {
                    costs.entry(own).or_insert(self.user.at(part.span));
                }
            }
        }
        let comparisons = costs.into_iter().map(|(own, span)| {
            let field = number(own);
            let [left, right] = [quote!(__left), quote!(__right)]
                .map(|code| rank(Type::Own(own), quote!(__types.#field.get(#code)), span));
            quote!(#field => ::core::cmp::Ord::cmp(&#left, &#right),)
        });
        let shows_values = planned.why.is_some() || self.program.relations.iter().any(|each| each.acyclic.is_some());
        let shown = Vec::from_iter((0..self.own_types.len()).filter(|_| shows_values).map(number));
        let types = self.dictionaries_type();
        quote! {
            fn __compare(__types: &#types, __type: usize, __left: u32, __right: u32) -> ::core::cmp::Ordering {
                match __type { #(#comparisons)* _ => ::core::cmp::Ordering::Equal }
            }

            fn __show(__types: &#types, __type: usize, __code: u32) -> __rt::Option<__rt::String> {
                match __type { #(#shown => (&__rt::Shown(__types.#shown.get(__code))).shown(),)* _ => __rt::None }
            }
        }
    }

    /// Adds the plan with its routines, and the method `__host`.
    pub(super) fn add_host(&mut self, Embedded { items, methods, method_names }: Embedded) {
        let types = self.dictionaries_type();
        self.items.extend(items);
        self.methods.extend(quote! {
            #methods

            #[inline]
            fn __host<'__run>(&'__run self, __types: &'__run #types) -> __rt::Hosted<'__run, Self, #types> {
                __rt::Hosted {
                    program: self,
                    types: __types,
                    routines: &[#(Self::#method_names),*],
                    compare: Self::__compare,
                    show: Self::__show,
                }
            }
        });
    }
}
