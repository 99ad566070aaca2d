//! The two ways to ask why: the methods of a program, and an executable.

use crate::Plans;
use crate::emit::api::{Api, MAX_COLUMNS};
use crate::emit::executable::{module, native};
use crate::emit::names::Names;
use crate::emit::{Emitter, numbers};
use crate::why::Why;
use datalog_frontend::Sources;
use datalog_frontend::program::*;
use proc_macro2::{Span, TokenStream};
use quote::quote;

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
    let plans = Plans::none(&bare);
    let explainer = quote! {
        pub static EXPLAINER: __rt::Explainer = __rt::Explainer {
            executable: &EXECUTABLE,
            program: &__RULES,
            roots: #roots,
            with_host: |loaded, ask| Program::new(loaded).__with_host(&loaded.state.store, &(), ask),
        };
    };
    let emitter = Emitter::new(&bare, &plans, sources, Vec::new());
    let mut core = emitter.core();
    emitter.why(&why, &mut core);
    core.items.extend(explainer);
    let module = module(&emitter, core, native(&emitter));
    quote!(fn main() -> std::process::ExitCode { program::EXPLAINER.main() } #module)
}

impl Api<'_> {
    /// A method `why_NAME` for each written relation, and its twin.
    pub fn explanations(&self, why: &Why, names: &mut Names) -> TokenStream {
        let program = self.emitter.program;
        let written =
            why.relations.iter().enumerate().filter_map(|(nth, each)| Some((nth, program.relations.get(each.id.0)?)));
        let explanation = |(nth, relation): (usize, &Relation)| {
            let label = &relation.name;
            let [method, twin] = ["", "_with"].map(|end| names.fresh(&format!("why_{label}{end}"), Span::call_site()));
            let (ty, value, layers) =
                (self.columns_type(&relation.columns), self.columns_value(&relation.columns), self.layers());
            let doc = format!("A proof that `{label}` has the row, or where each rule fails that could derive it.");
            let (twin_doc, result) = (
                format!("The same as `{method}`, with limits or a seed."),
                quote!(__rt::Result<__rt::why::Explanation, __rt::Error>),
            );
            quote! {
                #[doc = #doc]
                pub fn #method(&self, row: impl __rt::Row<#ty>) -> #result { self.#twin(row, &__rt::Options::new()) }

                #[doc = #twin_doc]
                pub fn #twin(&self, row: impl __rt::Row<#ty>, options: &__rt::Options) -> #result {
                    #layers
                    let __encode = || __rt::encode_argument(#label, row, &#value, &__store).map(__rt::Vec::from);
                    self.__with_host(&__store, &__types, |__host| __host.explain(#nth, __encode, options))
                }
            }
        };
        written.filter(|(_, relation)| relation.arity() <= MAX_COLUMNS).map(explanation).collect()
    }
}
