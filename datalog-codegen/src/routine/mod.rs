//! One Rust function for each routine: it borrows what the plan says that it uses, and then runs its steps.
//!
//! Each step wraps the code of the steps after it, so a join is nested loops.

mod aggregates;
mod insertions;
mod operations;
mod ranges;
mod rust;
mod steps;
mod values;

use crate::tokens::{number, numbered};
use crate::user_rust::UserRust;
use datalog_ir::PlannedProgram;
use datalog_ir::plan::{Aggregate, MapId, Resource, Routine, RowIndex, Stored, Target};
use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

pub use values::rank;

#[derive(Clone, Copy)]
pub enum Signature<'a> {
    Function,
    /// It also takes the program's struct, and the dictionaries of the user's `types`.
    Method {
        types: &'a TokenStream,
    },
}

/// Spells the steps at one point of a routine.
#[derive(Clone, Copy)]
struct Emitter<'a> {
    planned: &'a PlannedProgram,
    routine: &'a Routine,
    user: &'a UserRust<'a>,
    /// The aggregate that a `Fold` step adds to.
    aggregate: Option<&'a Aggregate>,
    /// How many labelled blocks of each kind are round this point. A label must not shadow another.
    folds: usize,
    existence_tests: usize,
}

pub fn name(routine: usize) -> Ident {
    numbered("__routine_", routine)
}

pub fn define(planned: &PlannedProgram, id: usize, signature: Signature, user: &UserRust) -> TokenStream {
    let routine = &planned.routines[id];
    let emitter = Emitter { planned, routine, user, aggregate: None, folds: 0, existence_tests: 0 };
    let name = name(id);
    let receivers = match signature {
        Signature::Function => None,
        Signature::Method { types } => Some(quote!(&self, __types: &#types,)),
    };
    let doc = (!routine.text.is_empty())
        .then(|| format!(" `{}`", routine.text.escape_debug().to_string().replace("\\\"", "\"")))
        .into_iter();
    let target = borrow_target(routine.writes);
    let inlet = insertions::open_queue(routine);
    let borrows = routine.uses.iter().map(|&resource| borrow(resource));
    let scratches = borrow_scratches(routine);
    let steps = emitter.steps(&routine.steps);
    quote! {
        #(#[doc = #doc])*
        fn #name(#receivers __call: &mut __rt::Call<'_, '_>, __meter: &mut __rt::Meter<'_>) -> __rt::Result<(), __rt::Error> {
            let __store = __call.reads.store();
            let __target = __call.target.#target();
            #inlet
            #(#borrows)*
            #scratches
            { #steps }
            __rt::Ok(())
        }
    }
}

fn borrow_target(target: Target) -> TokenStream {
    match target {
        Target::Map(_) => quote!(head),
        Target::Log(_) => quote!(log),
        Target::Lookup(_) => quote!(lookup),
        Target::Queue(_) => quote!(queue),
        Target::Results => quote!(results),
    }
}

/// The method of `Reads` that gives a container, with the container's number. Its local is named after both.
fn accessor(resource: Resource) -> Option<(&'static str, usize)> {
    match resource {
        Resource::Stored(Stored::Map(map)) => Some(("map", map.0)),
        Resource::Stored(Stored::Log(log)) => Some(("log", log.0)),
        Resource::Rows(RowIndex::Compressed(index)) => Some(("compressed", index.0)),
        Resource::Rows(RowIndex::Growing(lookup)) => Some(("lookup", lookup.0)),
        Resource::Rows(RowIndex::Kept(index)) => Some(("kept_index", index.0)),
        Resource::Domain(domain) => Some(("domain", domain.0)),
        Resource::Stored(Stored::Source(_)) | Resource::Scratch(_) | Resource::Caches => None,
    }
}

/// The local that borrows a container.
fn local_of(resource: Resource) -> Ident {
    let (method, number) = accessor(resource).expect("it is borrowed by its number");
    format_ident!("__{method}{number}")
}

fn borrow(resource: Resource) -> Option<TokenStream> {
    if resource == Resource::Caches {
        return Some(quote!(let __caches = __rt::caches(&mut __call.local);));
    }
    let (method, id) = accessor(resource)?;
    let local = local_of(resource);
    let method = format_ident!("{method}");
    let id = number(id);
    Some(quote!(let #local = __call.reads.#method(#id);))
}

fn borrow_scratches(routine: &Routine) -> Option<TokenStream> {
    let scratch = |resource: &Resource| if let Resource::Scratch(scratch) = resource { Some(scratch.0) } else { None };
    let ids = Vec::from_iter(routine.uses.iter().filter_map(scratch));
    let locals = ids.iter().map(|&id| numbered("__scratch", id));
    (!ids.is_empty()).then(|| quote!(let [#(#locals),*] = __rt::scratches(__call.scratches, [#(#ids),*]);))
}

impl Emitter<'_> {
    fn map(&self, map: MapId) -> Ident {
        if self.routine.writes == Target::Map(map) {
            format_ident!("__target")
        } else {
            local_of(Resource::Stored(Stored::Map(map)))
        }
    }
}
