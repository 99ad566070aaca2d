//! The items that `datalog!` gives its user.

mod questions;

use super::names::{Names, camel_case};
use super::program::{Core, allow};
use super::traits::{Struct, assume_column_types};
use super::values::{kind, number_type};
use super::{Emitter, Header, number};
use crate::Plans;
use crate::why::Why;
use datalog_frontend::program::*;
use datalog_frontend::{Diagnostics, Reported, Sources};
use proc_macro2::{Ident, Span, TokenStream};
use quote::{format_ident, quote, quote_spanned};

/// The runtime implements its traits for tuples up to this length.
const MAX_COLUMNS: usize = 32;

struct Api<'a> {
    emitter: Emitter<'a>,
    header: &'a Header,
    /// The path of the runtime's internals, for items that cannot see the alias.
    rt: TokenStream,
    /// The generics of the program's `impl`s.
    bounded: syn::Generics,
    type_names: Names,
    /// The structs of named rows.
    rows: TokenStream,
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
    let mut api = Api {
        bounded: assume_column_types(header, &emitter.own_types()),
        emitter,
        header,
        rt: quote!(#runtime::__private),
        type_names: Names::avoiding([]),
        rows: TokenStream::new(),
    };
    let model = format_ident!("{}Model", header.name);
    let why = program.settings.why.map(|_| Why::of(program));
    let mut names = Names::avoiding(["new", "run", "run_with"].map(String::from));
    let ((model_struct, run), (program_struct, constructors)) = (api.model(&model), api.program());
    let (queries, explanations) = (api.queries(&mut names), why.as_ref().map(|why| api.explanations(why, &mut names)));
    let (Core { items, methods }, allow, Api { rt, rows, .. }) = (api.emitter.core(why.as_ref()), allow(), &api);
    let (name, (generics, arguments, bounds), check) = (&header.name, api.bounded.split_for_impl(), api.check_types());
    Ok(quote! {
        #program_struct #model_struct #rows

        #allow
        const _: () = {
            use #rt::{self as __rt, methods::*};
            #check #items #constructors
            impl #generics #name #arguments #bounds { #run #queries #explanations #methods }
        };
    })
}

fn docs(lines: &[String], otherwise: String) -> TokenStream {
    let lines = if lines.is_empty() { &[otherwise] } else { lines };
    quote!(#(#[doc = #lines])*)
}

impl Api<'_> {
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
    fn columns_type(&self, columns: &[Column]) -> TokenStream {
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
    fn columns_value(&self, columns: &[Column]) -> TokenStream {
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

    /// Defines the struct of a relation's rows, and returns the relation's type as an output.
    fn output_type(&mut self, name: &str, columns: &[Column]) -> TokenStream {
        let (Header { visibility, name: program, .. }, rt, allow) = (self.header, &self.rt, allow());
        let row = self.type_names.fresh(&format!("{program}{}Row", camel_case(name)), Span::call_site());
        let fields = Names::avoiding([]).all(columns.iter().map(|column| (&*column.name, Span::call_site())));
        let (types, units) =
            (Vec::from_iter((0..columns.len()).map(|nth| super::name("C", nth))), columns.iter().map(|_| quote!(())));
        let cells = Vec::from_iter((0..columns.len()).map(|nth| super::name("__cell", nth)));
        let (marker, doc) = (quote!(#row<#(#units),*>), format!("A row of `{name}`, with a field for each column."));
        self.rows.extend(quote! {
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
        quote!(#rt::Output<#columns, #marker>)
    }

    /// Statements that give one run or query dictionaries of its own.
    fn layers(&self) -> TokenStream {
        let own = (0..self.emitter.program.own_types.len()).map(number);
        quote!(let (__store, __types) = (self.__state.store.layer(), (#(self.__types.#own.layer(),)*));)
    }

    /// The model's struct, and the methods that compute it.
    fn model(&mut self, model: &Ident) -> (TokenStream, TokenStream) {
        let (program, Header { visibility, name, generics, .. }) = (self.emitter.program, self.header);
        let outputs: Vec<&Relation> = program.relations.iter().filter(|relation| relation.is_output()).collect();
        let fields =
            Names::avoiding([]).all(outputs.iter().map(|output| (&*output.name, self.emitter.at(output.span))));
        let types: Vec<_> = outputs.iter().map(|output| self.output_type(&output.name, &output.columns)).collect();
        let field_docs = outputs.iter().map(|output| docs(&output.docs, format!("The output `{}`.", output.name)));
        let (rt, allow, marker, doc) = (&self.rt, allow(), self.header.marker(), format!("The outputs of [`{name}`]."));
        let (impl_generics, arguments, bounds) = generics.split_for_impl();
        let shown = fields.iter().cloned().zip(types.iter().cloned()).collect();
        let shape = Struct { name: model, generics, fields: shown, hidden: &["__stats", "__marker"] };
        let (clone, debug) = (shape.clone_impl(), shape.debug_impl());
        let definition = quote! {
            #[doc = #doc] #allow
            #visibility struct #model #generics #bounds { #(#field_docs pub #fields: #types,)* __stats: #rt::Stats, __marker: #marker }

            #allow
            impl #impl_generics #model #arguments #bounds {
                /// What the run did.
                pub fn stats(&self) -> &#rt::Stats { &self.__stats }
            }

            #clone #debug
        };
        let (layers, needed, columns) = (
            self.layers(),
            self.emitter.needs_of_outputs(),
            outputs.iter().map(|output| self.columns_value(&output.columns)),
        );
        let numbers = 0..outputs.len();
        let run = quote! {
            /// Computes the outputs from the inputs as they are now.
            pub fn run(&self) -> __rt::Result<#model #arguments, __rt::Error> { self.run_with(&__rt::Options::new()) }

            /// The same as `run`, with limits or a seed.
            pub fn run_with(&self, options: &__rt::Options) -> __rt::Result<#model #arguments, __rt::Error> {
                let __meter = &mut __rt::Meter::start(options)?;
                #layers
                let mut __results = self.__evaluate(&__store, &__types, #needed, __meter)?;
                let __stats = __meter.stats();
                __rt::Ok(#model {
                    #(#fields: __rt::Output::new(::core::mem::take(&mut __results[#numbers]), #columns, __store.clone(), __stats.clone()),)*
                    __stats,
                    __marker: ::core::marker::PhantomData,
                })
            }
        };
        (definition, run)
    }

    /// The program's struct, and the `impl`s that make it and read its inputs.
    fn program(&self) -> (TokenStream, TokenStream) {
        let (emitter, Header { attributes, visibility, name, generics, fields, .. }) = (&self.emitter, self.header);
        let (program, own_names, own) = (emitter.program, self.header.field_names(), emitter.own_types());
        let (names, headings): (Vec<_>, Vec<_>) = emitter.inputs.iter().map(|&id| emitter.input(id)).unzip();
        let spans = emitter.inputs.iter().map(|&id| emitter.at(program[id].span));
        let inputs = Names::avoiding(own_names.iter().map(Ident::to_string)).all(names.iter().copied().zip(spans));
        let input_docs = emitter
            .inputs
            .iter()
            .zip(&names)
            .map(|(&id, name)| docs(&program[id].docs, format!("The input `{name}`.")));
        let (types, columns): (Vec<_>, Vec<_>) = emitter
            .inputs
            .iter()
            .map(|&id| (self.columns_type(&program[id].columns), self.columns_value(&program[id].columns)))
            .unzip();
        let (rt, allow, marker, (impl_generics, arguments, bounds)) =
            (&self.rt, allow(), self.header.marker(), generics.split_for_impl());
        let definition = quote! {
            #allow #(#attributes)*
            #visibility struct #name #generics #bounds {
                #(#input_docs pub #inputs: #rt::Input<#types>,)*
                #(#fields,)*
                __state: #rt::State,
                __types: (#(#rt::Own<#own>,)*),
                __marker: #marker,
            }
        };
        let (field_types, lookups, count) = (
            fields.iter().map(|field| &field.ty),
            emitter.inputs.iter().map(|&id| emitter.lookups_of(id).count()),
            inputs.len(),
        );
        let assumed = &self.bounded.where_clause;
        let traits = self.program_traits(inputs.iter().cloned().zip(types.iter().map(|ty| quote!(#rt::Input<#ty>))));
        let constructors = quote! {
            #traits

            impl #impl_generics #name #arguments #assumed {
                /// A program whose inputs are empty.
                pub fn new(#(#own_names: #field_types),*) -> Self {
                    let (__state, __types) = (__new_state(), (#(<__rt::Own<#own> as ::core::default::Default>::default(),)*));
                    Self { #(#inputs: __rt::Input::new(&#headings, #columns, &__state.store, #lookups),)* #(#own_names,)* __state, __types, __marker: ::core::marker::PhantomData }
                }

                #[inline]
                fn __inputs(&self) -> __rt::Result<[&__rt::Table; #count], __rt::Error> { __rt::Ok([#(self.#inputs.table(&self.__state.store)?),*]) }
            }
        };
        (definition, constructors)
    }

    fn program_traits(&self, inputs: impl Iterator<Item = (Ident, TokenStream)>) -> TokenStream {
        let (Header { name, fields, .. }, generics) = (self.header, &self.bounded);
        let types: Vec<_> = fields.iter().map(|field| &field.ty).collect();
        let own = self.header.field_names().into_iter().zip(types.iter().map(|ty| quote!(#ty)));
        let shape =
            Struct { name, generics, fields: inputs.chain(own).collect(), hidden: &["__state", "__types", "__marker"] };
        [("Clone", shape.clone_impl()), ("Debug", shape.debug_impl()), ("Default", shape.default_impl(&types))]
            .into_iter()
            .filter_map(|(name, code)| self.header.implements(name).then_some(code))
            .collect()
    }
}
