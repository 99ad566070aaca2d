//! The items that `datalog!` gives its user.

mod columns;
mod header;
mod host;
#[cfg(feature = "differential")]
mod live;
mod model;
mod names;
mod program;
mod queries;
mod traits;
mod variables;
#[cfg(feature = "why")]
mod why;

pub use header::Header;

use crate::embed::embed;
use crate::tokens::allow;
use crate::user_rust::UserRust;
use datalog_frontend::{Diagnostics, Reported, Sources, Span, rewrite};
use datalog_ir::program::{ClauseText, Program, Relation, RelationId, Source};
use datalog_planner::{Calls, Planner};
use names::Names;
use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

/// The runtime implements its traits for tuples up to this length.
pub const MAX_COLUMNS: usize = 32;

struct Api<'a> {
    header: &'a Header,
    program: &'a Program,
    user: UserRust<'a>,
    /// The user's types, in the order of their dictionaries.
    own_types: Vec<TokenStream>,
    /// The path of the runtime's internals, for items that cannot see the alias.
    rt: TokenStream,
    /// The generics of the program's `impl`s.
    bounded: syn::Generics,
    type_names: Names,
    method_names: Names,
    /// The types that the user sees.
    types: TokenStream,
    /// What goes into the block that has the alias, and there into the program's `impl`.
    items: TokenStream,
    methods: TokenStream,
}

/// A field of the program or of the model.
struct Member<'a> {
    name: Ident,
    relation: &'a Relation,
    /// The arguments of its type.
    parameters: TokenStream,
}

/// What stands in for a program that has errors. `error` is a `compile_error!`; as the length of an array it makes a
/// type of which rustc reports no use.
pub fn stub(header: &Header, error: TokenStream) -> TokenStream {
    let Header { visibility, name, generics, .. } = header;
    let allow = allow();
    let marker = header.marker();
    let model = format_ident!("{}Model", name);
    let (_, arguments, _) = generics.split_for_impl();
    quote! {
        #allow #visibility type #name #generics = [#marker; #error];
        #allow #visibility type #model #generics = #name #arguments;
    }
}

/// Plans a program, and generates all that the macro expands to.
pub fn library(
    header: &Header,
    program: &Program,
    sources: &Sources,
    clause_at: &dyn Fn(Span) -> ClauseText,
    report: &mut Diagnostics,
) -> Result<TokenStream, Reported> {
    let mut planner = Planner::new(program, clause_at);
    rewrite::each_query(program, report, |query| _ = planner.add_query(&query, Calls::Many))?;
    check_widths(program, report)?;
    let whole = planner.add_whole();
    #[cfg(feature = "why")]
    if program.settings.why.is_some() {
        planner.add_proofs();
    }
    #[cfg(feature = "differential")]
    if program.settings.differential.is_some() {
        let (with_queries, given) = datalog_frontend::differential::prepare(program, report)?;
        planner.add_dataflow(with_queries, given);
    }
    let mut planned = planner.finish();

    let mut api = Api::new(header, program, sources);
    let inputs = api.inputs();
    let outputs = api.outputs();
    api.add_program(&inputs);
    api.add_model(&outputs);
    let signatures = api.signatures();
    api.add_queries(&signatures, &whole.program);
    if program.chooses() {
        api.add_models();
    }
    #[cfg(feature = "why")]
    api.add_explanations(&planned);
    #[cfg(feature = "differential")]
    if planned.dataflow.is_some() {
        api.add_live(&inputs, &outputs, &signatures);
    }
    let value_methods = api.value_methods(&planned);
    let embedded = embed(&mut planned, &api.user, &api.dictionaries_type(), report)?;
    api.add_host(embedded);
    api.methods.extend(value_methods);
    Ok(api.finish())
}

fn check_widths(program: &Program, report: &mut Diagnostics) -> Result<(), Reported> {
    let outputs = program.ids().filter(|&id| program[id].is_output());
    let answers = program.queries.iter().map(|query| query.answers);
    for id in input_ids(program).chain(outputs).chain(answers).filter(|&id| program[id].arity() > MAX_COLUMNS) {
        let message = format!("an input, an output or a query can have at most {MAX_COLUMNS} columns");
        report.error(program[id].span, message).help("group some of them in a Rust type");
    }
    report.checkpoint()
}

/// In the order of the plan's inputs.
fn input_ids(program: &Program) -> impl Iterator<Item = RelationId> {
    program.ids().filter(|&id| matches!(program[id].source, Source::Input { .. }))
}

/// The name by which the user knows an input.
fn input_name(input: &Relation) -> &str {
    if let Source::Input { name, .. } = &input.source { name } else { &input.name }
}

fn docs(lines: &[String], otherwise: String) -> TokenStream {
    let lines = if lines.is_empty() { &[otherwise] } else { lines };
    quote!(#(#[doc = #lines])*)
}

impl<'a> Api<'a> {
    fn new(header: &'a Header, program: &'a Program, sources: &'a Sources) -> Self {
        let user = UserRust { sources, fields: header.field_names() };
        let own_types = Vec::from_iter(program.own_types.iter().map(|ty| user.tokens(ty)));
        let runtime = &header.runtime;
        let mut own_methods = vec!["new", "run", "run_with"];
        if program.settings.differential.is_some() {
            own_methods.extend(["live", "live_with", "commit", "commit_with", "model"]);
        }
        Api {
            header,
            program,
            bounded: traits::assume_column_types(header, &own_types),
            user,
            own_types,
            rt: quote!(#runtime::__private),
            type_names: Names::avoiding([]),
            method_names: Names::avoiding(own_methods.into_iter().map(String::from)),
            types: TokenStream::new(),
            items: TokenStream::new(),
            methods: TokenStream::new(),
        }
    }

    fn inputs(&self) -> Vec<Member<'a>> {
        let inputs = Vec::from_iter(input_ids(self.program).map(|id| &self.program[id]));
        let written = inputs.iter().map(|input| (input_name(input), self.user.at(input.span)));
        let names = Names::avoiding(self.user.fields.iter().map(Ident::to_string)).all(written);
        let member = |(name, relation): (_, &'a Relation)| Member {
            name,
            relation,
            parameters: self.columns_type(&relation.columns),
        };
        names.into_iter().zip(inputs).map(member).collect()
    }

    fn outputs(&mut self) -> Vec<Member<'a>> {
        let outputs = Vec::from_iter(self.program.relations.iter().filter(|relation| relation.is_output()));
        let names = Names::avoiding([]).all(outputs.iter().map(|output| (&*output.name, self.user.at(output.span))));
        let member = |(name, relation): (_, &'a Relation)| Member {
            name,
            relation,
            parameters: self.output_parameters(&relation.name, &relation.columns),
        };
        names.into_iter().zip(outputs).map(member).collect()
    }

    fn finish(self) -> TokenStream {
        let Api { rt, types, items, methods, .. } = &self;
        let allow = allow();
        let name = &self.header.name;
        let (generics, arguments, bounds) = self.bounded.split_for_impl();
        let type_checks = self.check_types();
        let variable_checks = variables::check(self.program, &self.user);
        quote! {
            #types

            #allow
            const _: () = {
                use #rt::{self as __rt, methods::*};
                #type_checks #variable_checks #items
                impl #generics #name #arguments #bounds { #methods }
            };
        }
    }
}
