//! A whole Rust program, for the `datalog` command.

use super::program::{Core, allow, heading, named_kinds};
use super::{Emitter, name, numbers};
use crate::Plans;
use crate::plan::Plan;
use crate::why::Why;
use datalog_frontend::Sources;
use datalog_frontend::program::{Program, Rule};
use proc_macro2::TokenStream;
use quote::quote;

pub fn executable(program: &Program, plans: &Plans, sources: &Sources) -> TokenStream {
    let module = module(&Emitter::new(program, plans, sources, Vec::new()), None, TokenStream::new());
    quote! {
        fn main() -> std::process::ExitCode {
            datalog_runtime::__private::main(&program::EXECUTABLE)
        }

        #module
    }
}

/// The program behind `datalog why` and `datalog trace`.
pub fn explainer(program: &Program, sources: &Sources) -> TokenStream {
    let why = Why::of(program);
    let asked = program.queries.iter().flat_map(|query| program.rules_of(query.answers)).flat_map(Rule::reads);
    let roots = program.ids().filter(|&id| program[id].is_output()).chain(asked.map(|read| read.0.relation));
    let roots = numbers(&Vec::from_iter(roots.filter_map(|id| why.relations.iter().position(|each| each.id == id))));
    // The second evaluation is the only one that it needs.
    let mut bare = program.clone();
    bare.queries.clear();
    bare.relations.iter_mut().for_each(|relation| (relation.outputs, relation.print_size) = (Vec::new(), false));
    let plans = Plans { whole: Plan::of_program(&bare, Vec::new()), queries: Vec::new() };
    let explainer = quote! {
        pub static EXPLAINER: __rt::Explainer = __rt::Explainer {
            executable: &EXECUTABLE,
            program: &__RULES,
            roots: #roots,
            with_host: |loaded, ask| Program::new(loaded).__with_host(&loaded.state.store, &(), ask),
        };
    };
    let module = module(&Emitter::new(&bare, &plans, sources, Vec::new()), Some(&why), explainer);
    quote!(fn main() -> std::process::ExitCode { program::EXPLAINER.main() } #module)
}

fn module(emitter: &Emitter, why: Option<&Why>, further: TokenStream) -> TokenStream {
    let program = emitter.program;
    let (Core { items, methods }, allow, needed) = (emitter.core(why), allow(), emitter.needs_of_outputs());
    let inputs = emitter
        .inputs
        .iter()
        .map(|&id| (emitter.input(id).1, emitter.lookups_of(id).count()))
        .map(|(heading, lookups)| quote!((#heading, #lookups)));
    let outputs: Vec<_> = program.relations.iter().filter(|relation| relation.is_output()).collect();
    let (input_count, output_count) = (emitter.inputs.len(), outputs.len());
    let outputs = outputs
        .iter()
        .map(|output| (heading(&output.name, &output.columns, &output.outputs), output.print_size))
        .map(|(heading, size)| quote!((#heading, #size)));
    let queries = program.queries.iter().enumerate().map(|(nth, query)| {
        let (heading, parameters) = (
            heading(&query.name, &program[query.answers].columns, &[]),
            named_kinds(&program[query.parameters].columns),
        );
        let (keep, ask, given) =
            (name("__keep_", nth), name("__ask_", nth), query.given.iter().map(|&id| program[id].arity()));
        quote!(__rt::Query { heading: #heading, parameters: #parameters, ask: |loaded, arguments, meter| {
            let program = Program::new(loaded);
            let kept = program.#keep(meter)?;
            program.#ask(&loaded.state.store, &(), &kept, arguments, &[#(__rt::Rows::new(#given)),*], meter)
        } })
    });
    let folders = [&program.settings.fact_dir, &program.settings.output_dir]
        .map(|folder| folder.as_ref().map_or(quote!(None), |folder| quote!(Some(#folder))));
    quote! {
        #allow
        mod program {
            use datalog_runtime::__private as __rt;

            pub static EXECUTABLE: __rt::Executable = __rt::Executable {
                state: __new_state,
                inputs: &[#(#inputs),*],
                outputs: &[#(#outputs),*],
                run: |loaded, meter| {
                    let mut results = Program::new(loaded).__evaluate(&loaded.state.store, &(), #needed, meter)?;
                    results.truncate(#output_count);
                    Ok(results)
                },
                queries: &[#(#queries),*],
                folders: [#(#folders),*],
            };

            struct Program<'a> { __state: &'a __rt::State, __types: (), tables: &'a [__rt::Table] }

            #items
            #further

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
