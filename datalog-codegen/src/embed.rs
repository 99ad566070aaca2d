//! Carries a plan into a crate: as bytes, with Rust for the routines that the budget picks.

use crate::routine::{self, Signature};
use crate::tokens::{key_type, number, numbers};
use crate::user_rust::UserRust;
use datalog_frontend::{Diagnostics, Reported, Span};
use datalog_ir::PlannedProgram;
use datalog_ir::encoding::Codec;
use datalog_planner::budget::{self, Executor, QueueSize, TooMuchRust};
use proc_macro2::{Ident, Literal, TokenStream};
use quote::quote;

pub struct Embedded {
    /// The generated functions, and the static `__PROGRAM`.
    pub items: TokenStream,
    /// The routines that are methods of the program's struct, and their names in the order of the host's table.
    pub methods: TokenStream,
    pub method_names: Vec<Ident>,
}

/// `types` is the type of the dictionaries of the user's types.
pub fn embed(
    planned: &mut PlannedProgram,
    user: &UserRust,
    types: &TokenStream,
    report: &mut Diagnostics,
) -> Result<Embedded, Reported> {
    let executors = budget::select(planned, budget::STEPS).inspect_err(|excess| refuse(excess, planned, report));
    report.checkpoint()?;
    let executors = executors.unwrap_or_default();
    let run_by = |executor| Vec::from_iter((0..executors.len()).filter(|&routine| executors[routine] == executor));
    let function_ids = run_by(Executor::Function);
    let method_ids = run_by(Executor::Method);

    let define =
        |ids: &[usize], signature| ids.iter().map(|&id| routine::define(planned, id, signature, user)).collect();
    let functions: TokenStream = define(&function_ids, Signature::Function);
    let methods = define(&method_ids, Signature::Method { types });
    // A profile interprets the functions, to count the rows of their steps.
    for &compiled in &method_ids {
        planned.routines[compiled].steps.clear();
        planned.routines[compiled].registers.clear();
    }

    let mut bytes = Vec::new();
    planned.encode(&mut bytes);
    let bytes = Literal::byte_string(&bytes);
    let function_names = function_ids.iter().map(|&id| routine::name(id));
    let hosted = numbers(method_ids.iter().copied());
    let queues = budget::queue_sizes(planned).into_iter().map(queue_code);
    let items = quote! {
        #functions

        static __PROGRAM: __rt::LazyLock<__rt::Arc<__rt::Program>> = __rt::LazyLock::new(|| {
            const __CODE: __rt::Code =
                __rt::Code { functions: &[#((#function_ids, #function_names)),*], hosted: #hosted, queues: &[#(#queues),*] };
            __rt::Program::embedded(#bytes, __CODE)
        });
    };
    Ok(Embedded { items, methods, method_names: method_ids.into_iter().map(routine::name).collect() })
}

fn refuse(TooMuchRust(site): &TooMuchRust, planned: &PlannedProgram, report: &mut Diagnostics) {
    let site = &planned.sites[site.0];
    let message =
        format!("rules with Rust types come to more than {} steps, which is too many for rustc", budget::RUST_STEPS);
    let error = report.error(Span::default(), message);
    error.help(format!("the rule at {} has the most: {}", site.location, site.rule));
    error.help("move its alternatives into a relation of their own");
}

fn queue_code(QueueSize { key_bits, width, sorts }: QueueSize) -> TokenStream {
    let key = key_type(key_bits);
    let width = number(width);
    quote!(__rt::QueueCode::new::<#key, #width, #sorts>(#key_bits))
}
