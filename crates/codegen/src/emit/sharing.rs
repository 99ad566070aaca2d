//! Hands shared routines to the runtime's threads. Without the runtime's feature `threads` all of this expands to
//! nothing.

use super::pages::FieldPath;
use super::routines::{Call, borrower};
use super::storage::Field;
use super::{Unit, name, number};
use crate::plan::*;
use datalog_frontend::program::*;
use proc_macro2::TokenStream;
use quote::quote;

/// What sharing a delta adds to its stratum.
#[derive(Default)]
pub struct Shared {
    /// Before the recursion.
    pub start: TokenStream,
    /// Before each key that one thread takes.
    pub step: TokenStream,
    /// After the recursion.
    pub end: TokenStream,
}

/// The fields that some calls take in a closure: those that all threads read, and those of which each has its own.
struct Captures {
    /// Borrows each field that is read, so that the closure does not take the whole storage.
    borrows: TokenStream,
    /// The first statement of the closure, which names its scratch sets.
    scratches: TokenStream,
    universes: Vec<TokenStream>,
}

fn with_threads(code: TokenStream) -> TokenStream {
    quote!(__rt::with_threads!({ #code });)
}

fn lend(field: &Field) -> TokenStream {
    let name = borrower(&field.path);
    quote!(#name)
}

impl Unit<'_> {
    fn captures<'a>(&self, calls: impl IntoIterator<Item = &'a Call<'a>>) -> Captures {
        let fields = calls.into_iter().flat_map(|call| &call.borrowed).map(|field| (&field.path, field.scratch));
        let (mut borrows, mut scratches, mut universes) = (TokenStream::new(), Vec::new(), Vec::new());
        for (field, scratch) in distinct(fields) {
            let local = borrower(field);
            if let Some(scratch) = scratch {
                scratches.push(local);
                universes.push(self.size(self.plan.scratches[scratch.0]));
            } else {
                borrows.extend(quote!(let #local = &__db.#field;));
            }
        }
        Captures { borrows, scratches: quote!(let [#(#scratches),*] = __rt::array(__scratches);), universes }
    }

    /// Runs a routine that reads only finished relations.
    pub fn in_parts(&self, call: &Call) -> TokenStream {
        let Captures { borrows, scratches, universes } = self.captures([call]);
        let (head, shared, alone) = (&call.head, call.with(quote!(__head), lend), call.alone());
        let updates = &call.updates;
        quote! {
            let __is_done = __rt::with_threads!({{
                #updates
                #borrows
                __rt::in_parts(&mut __db.#head, &[#(#universes),*], __meter, &|__head, __part, __scratches, __meter| {
                    #scratches
                    #shared
                })?
            }} else { false });
            if !__is_done { #alone }
        }
    }

    /// `is_busy` is what to set `__busy` to when the delta has had work.
    pub fn share(&self, delta: &Delta, calls: &[Call], is_busy: bool) -> Shared {
        match &delta.sharing {
            Sharing::Alone => Shared::default(),
            Sharing::Batches => self.batches(delta.relation, calls, is_busy),
            Sharing::Stripes { filters } => self.stripes(delta.relation, filters, calls),
        }
    }

    fn batches(&self, relation: RelationId, calls: &[Call], is_busy: bool) -> Shared {
        let (own, batches, space) =
            (self.field_of(Container::Main(relation)), name("__batches", relation.0), name("__delta", relation.0));
        let (rules, updates): (Vec<_>, Vec<_>) = calls.iter().partition(|call| call.routine.is_shared);
        let heads: Vec<&FieldPath> = distinct([&own].into_iter().chain(rules.iter().map(|call| &call.head)));
        let Captures { borrows, scratches, universes } = self.captures(rules.iter().copied());
        let shared = rules.iter().map(|call| {
            let nth = heads.iter().position(|&head| *head == call.head).map(number);
            call.with(quote!(&mut __rt::Head::Deferred(__heads[#nth], &mut __outboxes[#nth])), lend)
        });
        let (slots, updates) =
            (rules.iter().map(|call| &call.updates), Vec::from_iter(updates.into_iter().map(Call::alone)));
        let index = (!updates.is_empty()).then(|| {
            quote!(for &__slot in #batches.slots() {
                let __new = __rt::Batches::news(&__db.#own, __slot, &mut #space);
                #(#updates)*
            })
        });
        let step = with_threads(quote! {
            while #batches.takes(&mut __db.#own, __meter) {
                #index
                #(#slots)*
                #borrows
                let __heads = [#(&__db.#heads),*];
                #batches.derive(&__heads, &[#(#universes),*], __meter, &|__slot, __new, __scratches, __outboxes, __meter| {
                    #scratches
                    #(#shared?;)*
                    __rt::Ok(())
                })?;
                #batches.deliver(&mut [#(&mut __db.#heads),*], __meter)?;
                __busy = #is_busy;
            }
        });
        Shared {
            start: with_threads(quote!(let mut #batches = __rt::Batches::new(&__db.#own, __meter);)),
            step,
            end: quote!(),
        }
    }

    fn stripes(&self, relation: RelationId, filters: &[Container], calls: &[Call]) -> Shared {
        let own = self.relation(relation);
        let filters: Vec<FieldPath> = filters.iter().map(|&container| self.field_of(container)).collect();
        let Captures { borrows, scratches, universes } = self.captures(calls);
        let narrow = |field: &Field| match filters.iter().position(|filter| *filter == field.path).map(number) {
            Some(nth) => quote!(&__filters[#nth]),
            None => lend(field),
        };
        let shared = calls.iter().map(|call| call.with(quote!(&mut __rt::Head::Direct(__own)), narrow));
        let (count, slots) = (universes.len(), calls.iter().map(|call| &call.updates));
        let step = with_threads(quote! {
            if __stripes.is_due(__meter) {
                #(#slots)*
                #borrows
                let __narrowing = (&[#(&__db.#filters),*] as &[&__rt::Relation], #count);
                __stripes.finish(&mut #own, __narrowing, __meter, &|__slot, __new, __own, __filters, __scratches, __meter| {
                    #scratches
                    #(#shared?;)*
                    __rt::Ok(())
                })?;
            }
        });
        let stays = self.plan.striped.contains(&relation);
        Shared {
            start: with_threads(quote!(let mut __stripes = __rt::Stripes::new(&#own, __meter);)),
            step,
            end: if stays { quote!() } else { with_threads(quote!(#own.join_stripes(__meter)?;)) },
        }
    }
}
