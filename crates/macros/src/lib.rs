//! The `datalog!` macro, which connects the front end to the code generator. Use it through `datalog-runtime`.

use datalog_codegen::Header;
use datalog_frontend::{Diagnostic, Diagnostics, Environment, Host, Sources, Span};
use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};

#[doc(hidden)]
#[proc_macro]
pub fn datalog(input: proc_macro::TokenStream) -> proc_macro::TokenStream {
    syn::parse::<Header>(input).map_or_else(syn::Error::into_compile_error, |header| expand(&header)).into()
}

fn expand(header: &Header) -> TokenStream {
    let include_dirs = std::env::var_os("CARGO_MANIFEST_DIR").into_iter().map(Into::into).collect();
    let env = Environment { host: Host::Macro, include_dirs, ..Environment::default() };
    let (mut sources, mut report) = (Sources::default(), Diagnostics::default());
    let code =
        datalog_frontend::from_tokens(header.body.clone(), &env, &mut sources, &mut report).and_then(|program| {
            let plans = datalog_codegen::plan(&program, &mut report)?;
            datalog_codegen::library(header, &program, &plans, &sources, &mut report)
        });
    let code = code.unwrap_or_else(|_| datalog_codegen::stub(header));
    let diagnostics = report.into_sorted().into_iter().map(|diagnostic| to_tokens(&diagnostic, &sources));
    // Including a file is how stable Rust learns to rebuild when it changes.
    let paths = sources
        .paths()
        .into_iter()
        .filter_map(|path| std::path::absolute(path).ok()?.into_os_string().into_string().ok());
    quote!(#(#diagnostics)* #(const _: &[u8] = ::core::include_bytes!(#paths);)* #code)
}

/// An error becomes `compile_error!`, with one more for each further place. A warning is the use of a deprecated item.
fn to_tokens(diagnostic: &Diagnostic, sources: &Sources) -> TokenStream {
    let in_macro = |label: &&(Span, String)| sources.excerpt(label.0).is_none() && !label.1.is_empty();
    let (place, mut text) = (&diagnostic.labels[0], diagnostic.render(sources));
    if in_macro(&place) {
        text.insert_str(diagnostic.message.len(), &format!("\n  = note: {}", place.1));
    }
    if let Some(name) = diagnostic.warning {
        let (span, item) = (sources.macro_spans(place.0)[0], name.replace('-', "_"));
        let item = syn::Ident::new(&item, span);
        let usage = quote_spanned!(span=> #item);
        return quote!(const _: () = { #[deprecated(note = #text)] #[allow(non_upper_case_globals)] const #item: () = (); #usage };);
    }
    let notes = diagnostic.labels[1..]
        .iter()
        .filter(in_macro)
        .map(|(span, label)| error(*span, &format!("note: {label}"), sources));
    [error(place.0, &text, sources)].into_iter().chain(notes).collect()
}

/// rustc underlines from the first token of the invocation to its last.
fn error(span: Span, text: &str, sources: &Sources) -> TokenStream {
    let [first, last] = sources.macro_spans(span);
    let (start, end) = (quote_spanned!(first=> ::core::compile_error!), quote_spanned!(last=> { #text }));
    quote!(#start #end)
}
