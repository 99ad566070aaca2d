//! A whole Rust program, for the `datalog` command.

use crate::embed::embed;
use crate::user_rust::UserRust;
use datalog_frontend::{Diagnostics, Reported, Sources};
use datalog_ir::PlannedProgram;
use proc_macro2::TokenStream;
use quote::quote;

/// `default_flags` count as given before those of the executable's command line.
pub fn executable(
    mut planned: PlannedProgram,
    default_flags: &[String],
    sources: &Sources,
    report: &mut Diagnostics,
) -> Result<TokenStream, Reported> {
    let user = UserRust { sources, fields: Vec::new() };
    let items = embed(&mut planned, &user, &quote!(()), report)?.items;
    Ok(quote! {
        use datalog_standalone::generated::{self as __rt, methods::*};

        #[global_allocator]
        static ALLOCATOR: datalog_standalone::Allocator = datalog_standalone::Allocator;

        fn main() -> std::process::ExitCode {
            datalog_standalone::main(&__PROGRAM, &[#(#default_flags),*])
        }

        #items
    })
}
