//! The code for the differential back end: a flow as data, and the functions that it calls.

mod api;

use super::executable::{module, with_main};
use super::functions::Functions;
use super::program::Core;
use super::values::kind;
use super::{Emitter, Unit, numbers, option};
use crate::Plans;
use crate::live::graph::{Cell, Node, Operator, Reducer};
use crate::live::{Callee, Flow};
use datalog_frontend::program::*;
use datalog_frontend::{Sources, print};
use proc_macro2::TokenStream;
use quote::quote;

pub fn live_executable(program: &Program, flow: &Flow, sources: &Sources) -> TokenStream {
    let plans = Plans::none(program);
    let emitter = Emitter::new(program, &plans, sources, Vec::new());
    let mut core = emitter.core();
    emitter.flow(flow, &mut core);
    let backend = quote!(__rt::Backend::Differential(|store| {
        let state = __rt::State::new(store.clone(), &[]);
        __host(store, move |nth, rows, calls, meter| {
            Program { __state: &state, __types: (), tables: &[] }.__call_live(
                &state.store,
                &(),
                nth,
                rows,
                calls,
                meter,
            )
        })
    }));
    with_main(module(&emitter, core, backend))
}

fn kinds(types: &[Type]) -> TokenStream {
    let kinds = types.iter().map(|&ty| kind(ty));
    quote!(&[#(#kinds),*])
}

/// FNV-1a of the program and of this compiler's version, but not of the paths that the program was read from.
fn fingerprint(program: &Program) -> u64 {
    let text = print::program(program) + env!("CARGO_PKG_VERSION");
    text.bytes().fold(0xCBF2_9CE4_8422_2325, |hash, byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01B3))
}

impl Emitter<'_> {
    /// Adds the method `__call_live`, and the function `__host`, which takes a store and a closure that calls that
    /// method.
    pub fn flow(&self, flow: &Flow, core: &mut Core) {
        let mut functions = Functions::new(Unit { emitter: self, plan: &self.plans.whole, number: 0 }, true);
        for callee in &flow.callees {
            match callee {
                Callee::Literals(rule, function) => functions.function(rule, function),
                Callee::Fold(rule, aggregate) => functions.fold(rule, aggregate),
                Callee::Join(lattice, join) => functions.join(lattice, join),
            };
        }
        core.methods.extend(functions.method(quote!(__call_live)));
        let mut constants = Vec::new();
        let nodes = Vec::from_iter(flow.graph.nodes.iter().map(|node| self.node(flow, node, &mut constants)));
        let sinks = flow
            .sinks
            .iter()
            .map(|(node, types)| (node, kinds(types)))
            .map(|(node, kinds)| quote!(__live::Sink { node: #node, kinds: #kinds }));
        let faults = flow.faults.iter().map(|[relation, messages]| quote!([#relation, #messages]));
        let (sources, parameters, fingerprint) = (flow.sources, numbers(&flow.parameters), fingerprint(self.program));
        let constants = constants.iter().map(|constant| self.code(constant));
        core.items.extend(quote! {
            use __rt::live as __live;

            fn __host(
                __store: &__rt::Store,
                __call: impl ::core::ops::Fn(usize, &[u32], &mut __rt::Calls, &mut __rt::Meter) -> __rt::Result<(), __rt::Error>
                    + ::core::marker::Send + ::core::marker::Sync + 'static,
            ) -> __live::Host {
                static __FLOW: __live::Flow = __live::Flow {
                    nodes: &[#(#nodes),*], sources: #sources, parameters: #parameters, sinks: &[#(#sinks),*],
                    faults: &[#(#faults),*], fingerprint: #fingerprint,
                };
                let constants = __rt::Vec::from([#(#constants),*]);
                __live::Host { flow: &__FLOW, store: __store.clone(), constants, call: ::std::boxed::Box::new(__call) }
            }
        });
    }

    fn node(&self, flow: &Flow, Node { operator, recursion }: &Node, constants: &mut Vec<Constant>) -> TokenStream {
        let mut cell = |cell: &Cell| match cell {
            Cell::Column(nth) => quote!(__live::Cell::Column(#nth)),
            Cell::Constant(constant) => {
                let nth = constants.len();
                constants.push(constant.clone());
                quote!(__live::Cell::Constant(#nth))
            }
        };
        let op = match operator {
            Operator::Source(nth) => quote!(Source(#nth)),
            Operator::Facts(rows) => {
                let (count, bytes) = (rows.len(), self.constants.bytes(rows));
                quote!(Facts(#count, #bytes))
            }
            Operator::Variable(relation) => {
                let definition = flow.definitions[relation];
                quote!(Variable(#definition))
            }
            Operator::Leave(inner) => quote!(Leave(#inner)),
            Operator::Select { from, tests, out } => {
                let test = |(column, other, is_equal): &(usize, Cell, bool)| {
                    let other = cell(other);
                    quote!(__live::Test(#column, #other, #is_equal))
                };
                let (tests, out) = (Vec::from_iter(tests.iter().map(test)), out.iter().map(cell));
                quote!(Select { from: #from, tests: &[#(#tests),*], out: &[#(#out),*] })
            }
            Operator::Union(parts) => quote!(Union(&[#(#parts),*])),
            Operator::Minus(left, right) => quote!(Minus(#left, #right)),
            Operator::Call { from, width, function, args, results } => {
                quote!(Call { from: #from, width: #width, function: #function, args: &[#(#args),*], results: #results })
            }
            Operator::Arrange { from, key, value, types } => {
                let kinds = kinds(types);
                quote!(Arrange { from: #from, key: &[#(#key),*], value: &[#(#value),*], kinds: #kinds })
            }
            Operator::Reduce(from, Reducer::Distinct) => quote!(Reduce(#from, __live::Reducer::Distinct)),
            Operator::Reduce(from, Reducer::Lattice(join)) => quote!(Reduce(#from, __live::Reducer::Lattice(#join))),
            Operator::Reduce(from, Reducer::Fold(fold)) => quote!(Reduce(#from, __live::Reducer::Fold(#fold))),
            Operator::Rows { from, widths, relation } => {
                let relation = option(relation.as_ref());
                quote!(Rows { from: #from, widths: [#(#widths),*], relation: #relation })
            }
            Operator::Join { left, right, widths, out } => {
                quote!(Join { left: #left, right: #right, widths: [#(#widths),*], out: &[#(#out),*] })
            }
        };
        let recursion = option(*recursion);
        quote!(__live::Node { op: __live::Op::#op, recursion: #recursion })
    }
}
