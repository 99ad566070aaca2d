//! The items that `datalog!` gives its user.

mod model;
mod program;
pub mod queries;
mod variables;

use super::names::{Names, camel_case};
use super::program::{Core, allow};
use super::traits::assume_column_types;
use super::values::{kind, number_type};
use super::{Emitter, Header, number};
use crate::Plans;
use datalog_frontend::program::*;
use datalog_frontend::{Diagnostics, Reported, Sources};
use proc_macro2::{Ident, Span, TokenStream};
use quote::{format_ident, quote, quote_spanned};

/// The runtime implements its traits for tuples up to this length.
pub const MAX_COLUMNS: usize = 32;

pub struct Api<'a> {
    pub(super) emitter: Emitter<'a>,
    pub header: &'a Header,
    /// The path of the runtime's internals, for items that cannot see the alias.
    pub rt: TokenStream,
    /// The generics of the program's `impl`s.
    pub bounded: syn::Generics,
    type_names: Names,
    /// Further types that go beside the program's, such as the structs of named rows.
    pub items: TokenStream,
}

/// A field of the program or of the model.
pub struct Member<'a> {
    pub name: Ident,
    pub relation: &'a Relation,
    /// The arguments of its type.
    pub parameters: TokenStream,
}

/// What stands in for a program that has errors. `error` is a `compile_error!`; as the length of an array it makes a
/// type of which rustc reports no use.
pub fn stub(header: &Header, error: TokenStream) -> TokenStream {
    let (Header { visibility, name, generics, .. }, allow, marker) = (header, allow(), header.marker());
    let (model, (_, arguments, _)) = (format_ident!("{}Model", name), generics.split_for_impl());
    quote! {
        #allow #visibility type #name #generics = [#marker; #error];
        #allow #visibility type #model #generics = #name #arguments;
    }
}

pub fn library(
    header: &Header,
    program: &Program,
    plans: &Plans,
    sources: &Sources,
    report: &mut Diagnostics,
) -> Result<TokenStream, Reported> {
    let (emitter, runtime) = (Emitter::new(program, plans, sources, header.field_names()), &header.runtime);
    for id in emitter
        .inputs
        .iter()
        .copied()
        .chain(program.ids().filter(|&id| program[id].is_output()))
        .chain(program.queries.iter().map(|query| query.answers))
    {
        if program[id].arity() > MAX_COLUMNS {
            let error = report.error(
                program[id].span,
                format!("an input, an output or a query can have at most {MAX_COLUMNS} columns"),
            );
            error.help("group some of them in a Rust type");
        }
    }
    report.checkpoint()?;
    let bounded = assume_column_types(header, &emitter.own_types());
    let (rt, type_names) = (quote!(#runtime::__private), Names::avoiding([]));
    let mut api = Api { bounded, emitter, header, rt, type_names, items: TokenStream::new() };
    let (inputs, outputs) = (api.inputs(), api.outputs());
    let ((model_struct, run), (program_struct, constructors)) = (api.model(&outputs), api.program(&inputs));
    let own_methods = ["live", "live_with", "commit", "commit_with", "model"]
        .into_iter()
        .filter(|_| program.settings.differential.is_some());
    let mut names = Names::avoiding(["new", "run", "run_with"].into_iter().chain(own_methods).map(String::from));
    let (signatures, mut core) = (api.signatures(&mut names), api.emitter.core());
    core.methods.extend(signatures.iter().map(|signature| api.query(signature)));
    #[cfg(feature = "why")]
    if let Some(why) = program.settings.why.map(|_| crate::why::Why::of(program)) {
        api.emitter.why(&why, &mut core);
        core.methods.extend(api.explanations(&why, &mut names));
    }
    #[cfg(feature = "differential")]
    if program.settings.differential.is_some() {
        api.emitter.flow(&crate::live::Flow::of(program, report)?, &mut core);
        api.live([&inputs, &outputs], &signatures, &mut core);
    }
    let (Core { items, methods }, allow, Api { rt, items: types, .. }) = (api.emitter.finish(core), allow(), &api);
    let (name, (generics, arguments, bounds), check) = (&header.name, api.bounded.split_for_impl(), api.check_types());
    let variables = variables::check(&api.emitter);
    Ok(quote! {
        #program_struct #model_struct #types

        #allow
        const _: () = {
            use #rt::{self as __rt, methods::*};
            #check #variables #items #constructors
            impl #generics #name #arguments #bounds { #run #methods }
        };
    })
}

fn docs(lines: &[String], otherwise: String) -> TokenStream {
    let lines = if lines.is_empty() { &[otherwise] } else { lines };
    quote!(#(#[doc = #lines])*)
}

impl<'a> Api<'a> {
    fn inputs(&self) -> Vec<Member<'a>> {
        let (emitter, program) = (&self.emitter, self.emitter.program);
        let written = emitter.inputs.iter().map(|&id| (emitter.input(id).0, emitter.at(program[id].span)));
        let names = Names::avoiding(self.header.field_names().iter().map(Ident::to_string)).all(written);
        let member =
            |(name, &id)| Member { name, relation: &program[id], parameters: self.columns_type(&program[id].columns) };
        names.into_iter().zip(&emitter.inputs).map(member).collect()
    }

    fn outputs(&mut self) -> Vec<Member<'a>> {
        let outputs: Vec<&Relation> =
            self.emitter.program.relations.iter().filter(|relation| relation.is_output()).collect();
        let names = Names::avoiding([]).all(outputs.iter().map(|output| (&*output.name, self.emitter.at(output.span))));
        let member = |(name, relation): (_, &'a Relation)| Member {
            name,
            relation,
            parameters: self.output_parameters(&relation.name, &relation.columns),
        };
        names.into_iter().zip(outputs).map(member).collect()
    }

    /// Makes a column type that is not `Clone + Eq + Hash` one error, at the user's own token.
    fn check_types(&self) -> TokenStream {
        let (emitter, (generics, _, bounds)) = (&self.emitter, self.header.generics.split_for_impl());
        let check = |ty: &Rust| {
            let (span, ty) = (emitter.at(ty.span), emitter.rust(ty));
            quote_spanned!(span=> __rt::column_type::<#ty>();)
        };
        let (checks, name) = (emitter.program.own_types.iter().map(check), &self.header.name);
        let (_, arguments, _) = self.header.generics.split_for_impl();
        quote!(impl #generics #name #arguments #bounds { fn __check_types() { #(#checks)* } })
    }

    /// The type of a tuple of columns.
    pub fn columns_type(&self, columns: &[Column]) -> TokenStream {
        let (rt, own) = (&self.rt, self.emitter.own_types());
        let types = columns.iter().map(|column| match (column.ty, number_type(column.ty)) {
            (Type::Own(nth), _) => {
                let (ty, span) = (&own[nth], self.emitter.at(self.emitter.program.own_types[nth].span));
                quote_spanned!(span=> #rt::Own<#ty>)
            }
            (Type::Record(_), _) => quote!(#rt::Nested),
            (Type::Text, _) => quote!(#rt::Text),
            (_, ty) => quote!(#rt::Plain<#ty>),
        });
        quote!((#(#types,)*))
    }

    /// The value of that type, where `__types` holds the dictionaries of the user's types.
    pub fn columns_value(&self, columns: &[Column]) -> TokenStream {
        let values = columns.iter().map(|column| match (column.ty, kind(column.ty)) {
            (Type::Own(nth), _) => {
                let nth = number(nth);
                quote!(::core::clone::Clone::clone(&__types.#nth))
            }
            (Type::Record(shape), _) => {
                let shape = number(shape);
                quote!(__rt::Nested(#shape))
            }
            (Type::Text, _) => quote!(__rt::Text),
            (ty, kind) => {
                let ty = number_type(ty);
                quote!(__rt::Plain::<#ty>::new(#kind))
            }
        });
        quote!((#(#values,)*))
    }

    /// Defines the struct of a relation's rows, and returns the arguments of the relation's type as an output.
    fn output_parameters(&mut self, name: &str, columns: &[Column]) -> TokenStream {
        let (Header { visibility, name: program, .. }, rt, allow) = (self.header, &self.rt, allow());
        let row = self.type_names.fresh(&format!("{program}{}Row", camel_case(name)), Span::call_site());
        let fields = Names::avoiding([]).all(columns.iter().map(|column| (&*column.name, Span::call_site())));
        let (types, units) =
            (Vec::from_iter((0..columns.len()).map(|nth| super::name("C", nth))), columns.iter().map(|_| quote!(())));
        let cells = Vec::from_iter((0..columns.len()).map(|nth| super::name("__cell", nth)));
        let (marker, doc) = (quote!(#row<#(#units),*>), format!("A row of `{name}`, with a field for each column."));
        self.items.extend(quote! {
            #[doc = #doc] #allow
            #[derive(::core::clone::Clone, ::core::marker::Copy, ::core::fmt::Debug, ::core::hash::Hash)]
            #[derive(::core::cmp::PartialEq, ::core::cmp::Eq, ::core::cmp::PartialOrd, ::core::cmp::Ord)]
            #visibility struct #row<#(#types),*> { #(pub #fields: #types,)* }

            #allow
            impl<#(#types),*> #rt::Named<(#(#types),*)> for #marker {
                type Row = #row<#(#types),*>;

                fn name((#(#cells),*): (#(#types),*)) -> Self::Row { #row { #(#fields: #cells),* } }
            }
        });
        let columns = self.columns_type(columns);
        quote!(#columns, #marker)
    }

    /// Statements that give one run or query dictionaries of its own.
    pub fn layers(&self) -> TokenStream {
        let own = (0..self.emitter.program.own_types.len()).map(number);
        quote! {
            let __store = self.__state.store.layer();
            let __types = (#(self.__types.#own.layer(&__store),)*);
        }
    }
}
