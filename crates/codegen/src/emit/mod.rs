//! Spells plans as Rust.
//!
//! All names that generated code makes up begin with `__`, and it reaches the runtime through the alias `__rt`.

mod api;
mod choice;
mod constants;
mod executable;
#[cfg(any(feature = "differential", feature = "why"))]
mod functions;
mod header;
#[cfg(feature = "differential")]
mod live;
mod names;
mod operations;
mod pages;
mod program;
mod routines;
mod rust;
mod sharing;
mod steps;
mod storage;
mod strata;
mod traits;
mod values;
#[cfg(feature = "why")]
mod why;

pub use api::{library, stub};
pub use executable::executable;
pub use header::Header;
#[cfg(feature = "differential")]
pub use live::live_executable;
#[cfg(feature = "why")]
pub use why::explainer;

use crate::Plans;
use crate::plan::{IndexKind, Plan};
use constants::Constants;
use datalog_frontend::program::*;
use datalog_frontend::{Sources, Span};
use proc_macro2::{Ident, Literal as Token, TokenStream, TokenTree};
use quote::{format_ident, quote};
use std::collections::BTreeMap;

/// What all the generated code of one program shares.
struct Emitter<'a> {
    program: &'a Program,
    plans: &'a Plans,
    sources: &'a Sources,
    /// The user's fields of the program's struct.
    fields: Vec<Ident>,
    constants: Constants,
    clauses: BTreeMap<Span, Clause>,
    inputs: Vec<RelationId>,
    /// The facts and derived relations that queries read as tables.
    kept: Vec<RelationId>,
    /// The indexes that queries keep: a table and its key columns.
    lookups: Vec<(RelationId, Vec<usize>)>,
}

/// What the user wrote, of which the rules with its span were made.
struct Clause {
    /// The first, if it has several.
    head: RelationId,
    text: String,
}

/// The code of one plan: a struct of its storage, and methods of the program that work on that.
#[derive(Clone, Copy)]
struct Unit<'a> {
    emitter: &'a Emitter<'a>,
    plan: &'a Plan,
    number: usize,
}

fn number(value: usize) -> Token {
    Token::usize_unsuffixed(value)
}

fn numbers(values: &[usize]) -> TokenStream {
    let values = values.iter().copied().map(number);
    quote!(&[#(#values),*])
}

fn option(value: Option<impl quote::ToTokens>) -> TokenStream {
    value.map_or(quote!(__rt::None), |value| quote!(__rt::Some(#value)))
}

fn name(prefix: &str, number: usize) -> Ident {
    format_ident!("{prefix}{number}")
}

impl<'a> Emitter<'a> {
    fn new(program: &'a Program, plans: &'a Plans, sources: &'a Sources, fields: Vec<Ident>) -> Self {
        let inputs: Vec<_> = program.ids().filter(|&id| matches!(program[id].source, Source::Input { .. })).collect();
        let queries = || plans.queries.iter().map(|(_, plan)| plan);
        let kept =
            distinct(queries().flat_map(|plan| {
                plan.sources.iter().copied().filter(|&id| plan.is_table(id) && !inputs.contains(&id))
            }));
        let lookups = distinct(
            queries()
                .flat_map(|plan| &plan.indexes)
                .filter(|index| index.kind == IndexKind::Kept)
                .map(|index| (index.relation, index.key.clone())),
        );
        let mut clauses = BTreeMap::new();
        for Rule { head, span, .. } in &program.rules {
            clauses.entry(*span).or_insert_with(|| Clause { head: head.relation, text: sources.clause(*span) });
        }
        Emitter { program, plans, sources, fields, constants: Constants::default(), clauses, inputs, kept, lookups }
    }

    /// The keys of the indexes that queries keep on a table.
    fn lookups_of(&self, table: RelationId) -> impl Iterator<Item = &Vec<usize>> {
        self.lookups.iter().filter(move |lookup| lookup.0 == table).map(|lookup| &lookup.1)
    }

    /// A span that points at the user's token, but sees the generated code's own names.
    fn at(&self, span: Span) -> proc_macro2::Span {
        self.sources.macro_spans(span)[0].resolved_at(proc_macro2::Span::call_site())
    }

    fn rust(&self, rust: &Rust) -> TokenStream {
        // The user's `self` is to mean the receiver of the generated method, which hygiene would hide from it.
        adopt(self.sources.rust(rust.span).unwrap_or_default(), &["self"])
    }

    /// The user's types, in the order of their dictionaries.
    fn own_types(&self) -> Vec<TokenStream> {
        self.program.own_types.iter().map(|ty| self.rust(ty)).collect()
    }
}

/// Gives these `names` in the user's Rust the hygiene of generated code, also where a format string captures them.
fn adopt(tokens: TokenStream, names: &[&str]) -> TokenStream {
    let adopt_tree = |mut tree: TokenTree| {
        match &tree {
            _ if names.iter().any(|name| rust::mentions(&tree, name)) => {
                tree.set_span(tree.span().resolved_at(proc_macro2::Span::call_site()))
            }
            TokenTree::Group(group) => {
                let span = group.span();
                tree = proc_macro2::Group::new(group.delimiter(), adopt(group.stream(), names)).into();
                tree.set_span(span);
            }
            _ => {}
        }
        tree
    };
    tokens.into_iter().map(adopt_tree).collect()
}
