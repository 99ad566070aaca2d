//! The code behind `why` and `trace`: a second evaluation that keeps every relation, the rules as data, and a function
//! for each literal that computes.

mod api;
mod clause;

pub use api::explainer;

use super::functions::Functions;
use super::program::Core;
use super::values::kind;
use super::{Emitter, Unit, name, number, numbers};
use crate::why::{Described, Why};
use datalog_frontend::program::*;
use proc_macro2::TokenStream;
use quote::quote;

struct Describer<'a> {
    unit: Unit<'a>,
    why: &'a Why,
    functions: Functions<'a>,
    constants: Vec<Constant>,
}

fn value_type(ty: Type) -> TokenStream {
    match (ty, kind(ty)) {
        (Type::Own(nth), _) => quote!(__why::Type::Own(#nth)),
        (_, kind) => quote!(__why::Type::BuiltIn(#kind)),
    }
}

impl Emitter<'_> {
    /// Adds the static `__RULES`, and the method `__with_host`.
    pub fn why(&self, why: &Why, core: &mut Core) {
        let unit = Unit { emitter: self, plan: &why.plan, number: self.plans.queries.len() + 1 };
        let evaluate = name("__evaluate_", unit.number);
        unit.whole(&evaluate, core);
        let mut describer = Describer { unit, why, functions: Functions::new(unit, false), constants: Vec::new() };
        let relations: Vec<_> = why.relations.iter().map(|described| describer.relation(described)).collect();
        let rules: Vec<_> = why.clauses.iter().map(|clause| describer.clause(clause)).collect();
        let reads = why.plan.program.ids().map(|id| describer.reads(id));
        core.items.extend(quote! {
            use __rt::why::{self as __why, NotShown as _, ShownByDebug as _};

            static __RULES: __why::Program =
                __why::Program { relations: &[#(#relations),*], rules: &[#(#rules),*], reads: &[#(#reads),*] };
        });
        core.methods.extend([describer.functions.method(quote!(__call)), describer.host_method(&evaluate)]);
    }
}

impl Describer<'_> {
    /// What `autoinc()` gives depends on all that ran before, so a relation that uses it needs all that `run` computes.
    fn reads(&self, id: RelationId) -> TokenStream {
        let plan = &self.why.plan;
        let mut reads = plan.dependencies.reads[id.0].clone();
        if plan.program.rules_of(id).any(|rule| rule.uses(&Op::Autoinc)) {
            reads.extend(plan.program.ids().filter(|&id| plan.program[id].is_output()).map(|id| id.0));
        }
        numbers(&distinct(reads))
    }

    fn table(&self, id: RelationId) -> TokenStream {
        let place = |list: &[RelationId]| list.iter().position(|&other| other == id);
        if let Some(nth) = place(&self.why.plan.results) {
            quote!(__why::Table::Result(#nth))
        } else if let Some(nth) = place(&self.unit.emitter.inputs) {
            quote!(__why::Table::Input(#nth))
        } else {
            let facts = name("__FACTS", id.0);
            quote!(__why::Table::Facts(#facts))
        }
    }

    fn relation(&mut self, Described { id, seeds, ever }: &Described) -> TokenStream {
        let relation = self.unit.emitter.program.relations.get(id.0).unwrap_or(&self.why.plan.program[*id]);
        let name = if relation.origin == Origin::Written { &relation.name } else { "" };
        let columns = relation.columns.iter().map(|column| value_type(column.ty));
        let keys = match &relation.semantics {
            Semantics::Choice { keys, .. } => keys.iter().map(|key| numbers(key)).collect(),
            Semantics::Lattice(_) => vec![numbers(&Vec::from_iter(0..relation.arity() - 1))],
            Semantics::Set | Semantics::Equivalence => Vec::new(),
        };
        let revision = match (&relation.semantics, ever.map(|ever| self.table(ever))) {
            (Semantics::Lattice(join), _) => {
                let function = self.functions.join(relation, join);
                quote!(Lattice(#function))
            }
            (_, Some(table)) => quote!(Subsumption(#table)),
            _ => quote!(Never),
        };
        let planned = id.0;
        let table = self.table(*id);
        let seeds = seeds.iter().map(|&seed| self.table(seed));
        quote!(__why::Relation {
            name: #name, columns: &[#(#columns),*], planned: #planned, table: #table, seeds: &[#(#seeds),*],
            keys: &[#(#keys),*], revision: __why::Revision::#revision,
        })
    }

    fn host_method(&self, evaluate: &proc_macro2::Ident) -> TokenStream {
        let emitter = self.unit.emitter;
        let own = emitter.own_types();
        let types = (0..own.len()).map(number);
        let constants = self.constants.iter().map(|constant| emitter.code(constant));
        quote! {
            fn __with_host<__Answer>(
                &self, __store: &__rt::Store, __types: &(#(__rt::Own<#own>,)*),
                __ask: impl ::core::ops::FnOnce(&__why::Host) -> __rt::Result<__Answer, __rt::Error>,
            ) -> __rt::Result<__Answer, __rt::Error> {
                __ask(&__why::Host {
                    program: &__RULES,
                    store: __store,
                    inputs: &self.__inputs()?,
                    constants: &[#(#constants),*],
                    evaluate: &|__needed, __meter| self.#evaluate(__store, __types, __needed, __meter),
                    call: &|__nth, __rows, __db, __meter| self.__call(__store, __types, __nth, __rows, __db, __meter),
                    show: &|__type, __code| match __type {
                        #(#types => (&__why::Shown(__types.#types.get(__code))).shown(),)*
                        _ => __rt::None,
                    },
                })
            }
        }
    }
}
