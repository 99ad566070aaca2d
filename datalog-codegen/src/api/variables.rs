//! Makes it a build error if a variable has the name of a Rust constant or variant.
//!
//! In `role(u, Admin)` the name is a variable, which matches every role. Only rustc knows what is in scope, so generated
//! code imports the name, and looks at what it gets.

use crate::user_rust::UserRust;
use datalog_frontend::Span;
use datalog_ir::program::{Program, Type, Var};
use proc_macro2::{Ident, TokenStream};
use quote::quote_spanned;
use std::collections::BTreeMap;

pub fn check(program: &Program, user: &UserRust) -> TokenStream {
    let mut first_uses = BTreeMap::<&str, Span>::new();
    for var in program.written_rules().iter().flat_map(|rule| &rule.vars) {
        if may_be_a_constant(var) && is_written(user, var) {
            first_uses.entry(&var.name).or_insert(var.span);
        }
    }
    first_uses.into_iter().map(|(name, span)| check_name(name, user.at(span))).collect()
}

fn check_name(name: &str, span: proc_macro2::Span) -> TokenStream {
    let message = format!(
        "`{name}` is a variable here and matches every value, but it is also a Rust constant or variant\n\
         help: write `@{{ {name} }}` for the constant, or give the variable another name"
    );
    if name == "None" {
        return quote_spanned!(span=> ::core::compile_error!(#message););
    }
    let name = Ident::new(name, span);
    // The enum lets the import succeed in any case. It is no value, so `__VALUE` stays `()` unless the user has a value
    // of this name. One without a size is the constructor of a tuple struct, or the only value of its type.
    quote_spanned! {span=>
        const _: () = {
            const __VALUE: () = ();
            enum #name {}
            {
                use #name as __VALUE;
                ::core::assert!(::core::mem::size_of_val(&__VALUE) == 0, "{}", #message);
            }
        };
    }
}

/// Rust's constants and variants have capitals. Those of the prelude are in every scope, so they need a reason.
fn may_be_a_constant(var: &Var) -> bool {
    match var.name.as_str() {
        "Some" | "Ok" | "Err" => false,
        "None" => matches!(var.ty, Type::Own(_)),
        name => name.contains(char::is_uppercase) && syn::parse_str::<Ident>(name).is_ok(),
    }
}

/// Whether the user wrote the variable. Others are named after columns.
fn is_written(user: &UserRust, var: &Var) -> bool {
    let sources = user.sources;
    let text = sources.text(var.span).or_else(|| Some(sources.rust(var.span)?.to_string()));
    text.is_some_and(|text| text == var.name)
}
