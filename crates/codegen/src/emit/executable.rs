//! A whole Rust program, for the `datalog` command.

use super::program::{Core, allow, heading, named_kinds};
use super::{Emitter, name};
use crate::Plans;
use datalog_frontend::Sources;
use datalog_frontend::program::Program;
use proc_macro2::TokenStream;
use quote::quote;

pub fn executable(program: &Program, plans: &Plans, sources: &Sources) -> TokenStream {
    let emitter = Emitter::new(program, plans, sources, Vec::new());
    with_main(module(&emitter, emitter.core(), native(&emitter)))
}

pub fn with_main(module: TokenStream) -> TokenStream {
    quote!(fn main() -> std::process::ExitCode { datalog_runtime::__private::main(&program::EXECUTABLE) } #module)
}

/// The runtime's `Backend` that calls the methods of the core.
pub fn native(emitter: &Emitter) -> TokenStream {
    let (program, needed) = (emitter.program, emitter.needs_of_outputs());
    let outputs = program.relations.iter().filter(|relation| relation.is_output()).count();
    let asks = program.queries.iter().enumerate().map(|(nth, query)| {
        let (keep, ask, given) =
            (name("__keep_", nth), name("__ask_", nth), query.given.iter().map(|&id| program[id].arity()));
        quote!(|loaded, arguments, meter| {
            let program = Program::new(loaded);
            let kept = program.#keep(meter)?;
            program.#ask(&loaded.state.store, &(), &kept, arguments, &[#(__rt::Rows::new(#given)),*], meter)
        })
    });
    quote!(__rt::Backend::Native(
        |loaded, meter| {
            let mut results = Program::new(loaded).__evaluate(&loaded.state.store, &(), #needed, meter)?;
            results.truncate(#outputs);
            Ok(results)
        },
        &[#(#asks),*],
    ))
}

/// The module `program`, with the static `EXECUTABLE`.
pub fn module(emitter: &Emitter, core: Core, backend: TokenStream) -> TokenStream {
    let (program, Core { items, methods }, allow) = (emitter.program, emitter.finish(core), allow());
    let inputs = emitter
        .inputs
        .iter()
        .map(|&id| (emitter.input(id).1, emitter.lookups_of(id).count()))
        .map(|(heading, lookups)| quote!((#heading, #lookups)));
    let outputs: Vec<_> = program.relations.iter().filter(|relation| relation.is_output()).collect();
    let input_count = emitter.inputs.len();
    let outputs = outputs
        .iter()
        .map(|output| (heading(&output.name, &output.columns, &output.outputs), output.print_size))
        .map(|(heading, size)| quote!((#heading, #size)));
    let queries = program.queries.iter().map(|query| {
        let (heading, parameters) = (
            heading(&query.name, &program[query.answers].columns, &query.outputs),
            named_kinds(&program[query.parameters].columns),
        );
        quote!(__rt::Query { heading: #heading, parameters: #parameters })
    });
    let unread_inputs = program.unread_inputs.iter().map(|(name, directives)| heading(name, &[], directives));
    let (is_souffle, default_flags) = (program.settings.is_souffle, &program.settings.default_flags);
    let folders = [&program.settings.fact_dir, &program.settings.output_dir]
        .map(|folder| folder.as_ref().map_or(quote!(None), |folder| quote!(Some(#folder))));
    quote! {
        #allow
        mod program {
            use datalog_runtime::__private as __rt;

            #[global_allocator]
            static ALLOCATOR: __rt::Allocator = __rt::Allocator;

            pub static EXECUTABLE: __rt::Executable = __rt::Executable {
                state: __new_state,
                inputs: &[#(#inputs),*],
                outputs: &[#(#outputs),*],
                backend: #backend,
                queries: &[#(#queries),*],
                folders: [#(#folders),*],
                unread_inputs: &[#(#unread_inputs),*],
                default_flags: &[#(#default_flags),*],
                is_souffle: #is_souffle,
            };

            struct Program<'a> { __state: &'a __rt::State, __types: (), tables: &'a [__rt::Table] }

            #items

            impl<'a> Program<'a> {
                fn new(loaded: &'a __rt::Loaded) -> Self {
                    Program { __state: &loaded.state, __types: (), tables: &loaded.tables }
                }

                fn __inputs(&self) -> Result<[&__rt::Table; #input_count], __rt::Error> {
                    Ok(std::array::from_fn(|nth| &self.tables[nth]))
                }

                #methods
            }
        }
    }
}
