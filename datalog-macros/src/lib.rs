//! The `datalog!` macro, which connects the front end to the code generator, and the derives. Use them through `datalog-runtime`.

use datalog_codegen::{Header, derive};
use datalog_frontend::{Diagnostic, Diagnostics, Environment, Host, Sources, Span};
use datalog_ir::program::{ClauseText, Function, Op, Program};
use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};

#[doc(hidden)]
#[proc_macro]
pub fn datalog(input: proc_macro::TokenStream) -> proc_macro::TokenStream {
    syn::parse::<Header>(input).map_or_else(syn::Error::into_compile_error, |header| expand(&header)).into()
}

#[proc_macro_derive(Row, attributes(datalog))]
pub fn row(input: proc_macro::TokenStream) -> proc_macro::TokenStream {
    syn::parse(input).and_then(|input| derive::row(&input)).unwrap_or_else(syn::Error::into_compile_error).into()
}

#[proc_macro_derive(Record, attributes(datalog))]
pub fn record(input: proc_macro::TokenStream) -> proc_macro::TokenStream {
    syn::parse(input).and_then(|input| derive::record(&input)).unwrap_or_else(syn::Error::into_compile_error).into()
}

fn expand(header: &Header) -> TokenStream {
    let include_dirs = std::env::var_os("CARGO_MANIFEST_DIR").into_iter().map(Into::into).collect();
    let env = Environment { host: Host::Macro, include_dirs, ..Environment::default() };
    let mut sources = Sources::default();
    let mut report = Diagnostics::default();
    let code =
        datalog_frontend::from_tokens(header.body.clone(), &env, &mut sources, &mut report).and_then(|program| {
            check_features(&program, &mut report);
            datalog_codegen::library(header, &program, &sources, &|span| clause_at(span, &sources), &mut report)
        });
    let (warnings, errors): (Vec<_>, Vec<_>) =
        report.into_sorted().into_iter().partition(|diagnostic| diagnostic.warning.is_some());
    let warnings = warnings.iter().map(|diagnostic| warning(diagnostic, &sources));
    let mut errors = errors.iter().flat_map(|diagnostic| errors_of(diagnostic, &sources));
    let code = code.unwrap_or_else(|_| datalog_codegen::stub(header, errors.next().unwrap_or_default()));
    // Including a file is how stable Rust learns to rebuild when it changes.
    let paths = sources
        .paths()
        .into_iter()
        .filter_map(|path| std::path::absolute(path).ok()?.into_os_string().into_string().ok());
    quote!(#code #(#errors)* #(#warnings)* #(const _: &[u8] = ::core::include_bytes!(#paths);)*)
}

fn clause_at(span: Span, sources: &Sources) -> ClauseText {
    let clause = sources.clause(span);
    if sources.excerpt(span).is_some() {
        return clause;
    }
    let first = sources.macro_spans(span)[0].unwrap();
    ClauseText { file: first.file(), line: first.line() as u32, ..clause }
}

fn check_features(program: &Program, report: &mut Diagnostics) {
    if let Some(span) = program.settings.why.filter(|_| !cfg!(feature = "why")) {
        lacks_feature(span, "why", report);
    }
    if let Some(span) = program.settings.differential.filter(|_| !cfg!(feature = "differential")) {
        lacks_feature(span, "differential", report);
    }
    let first_using = |is_used: fn(&Op) -> bool| program.rules.iter().find(|rule| rule.operations().any(is_used));
    if let Some(rule) = first_using(Op::takes_pattern).filter(|_| !cfg!(feature = "regex")) {
        lacks_feature(rule.span, "regex", report);
    }
    let is_on_dates = |op: &Op| matches!(op, Op::Function(Function::ToDays | Function::ToDate));
    if let Some(rule) = first_using(is_on_dates).filter(|_| !cfg!(feature = "dates")) {
        lacks_feature(rule.span, "dates", report);
    }
}

fn lacks_feature(span: Span, feature: &str, report: &mut Diagnostics) {
    let error = report.error(span, format!("this needs the feature `{feature}` of `datalog-runtime`"));
    error.help(format!("run `cargo add datalog-runtime --features {feature}`"));
}

/// The labels that rustc can point at. Those in included files are excerpts in the text instead.
fn in_macro<'a>(labels: &'a [(Span, String)], sources: &Sources) -> impl Iterator<Item = &'a (Span, String)> {
    labels.iter().filter(|(span, text)| sources.excerpt(*span).is_none() && !text.is_empty())
}

fn text(diagnostic: &Diagnostic, sources: &Sources) -> String {
    let mut text = diagnostic.render(sources);
    if let Some((_, label)) = in_macro(&diagnostic.labels[..1], sources).next() {
        text.insert_str(diagnostic.message.len(), &format!("\n  = note: {label}"));
    }
    text
}

/// Stable Rust gives a macro one way to warn: the use of a deprecated item.
fn warning(diagnostic: &Diagnostic, sources: &Sources) -> TokenStream {
    let text = text(diagnostic, sources);
    let [span, _] = sources.macro_spans(diagnostic.labels[0].0);
    let item = syn::Ident::new(&diagnostic.warning.unwrap_or_default().replace('-', "_"), span);
    // rustc does not mind the case of a name that a macro has made.
    let definition = syn::Ident::new(&item.to_string(), proc_macro2::Span::call_site());
    quote! {
        #[allow(clippy::all, clippy::pedantic)]
        const _: () = { #[deprecated(note = #text)] const #definition: () = (); #item };
    }
}

/// A `compile_error!` has one place, so each further place of a diagnostic gets its own.
fn errors_of(diagnostic: &Diagnostic, sources: &Sources) -> Vec<TokenStream> {
    let notes = in_macro(&diagnostic.labels[1..], sources)
        .map(|(span, label)| error(*span, &format!("note: {label}"), sources));
    [error(diagnostic.labels[0].0, &text(diagnostic, sources), sources)].into_iter().chain(notes).collect()
}

/// rustc underlines from the first token of the invocation to its last.
fn error(span: Span, text: &str, sources: &Sources) -> TokenStream {
    let [first, last] = sources.macro_spans(span);
    let start = quote_spanned!(first=> ::core::compile_error!);
    let end = quote_spanned!(last=> { #text });
    quote!(#start #end)
}
