//! From files or macro tokens to a list of items, with includes read in.

pub mod ast;
pub mod context;
pub mod errors;
mod foreign;
#[rustfmt::skip]
#[allow(clippy::all, unused)]
mod grammar;
mod lex_macro;
pub mod lex_text;
pub mod load;
pub mod sizes;
pub mod token;

pub use foreign::Foreign;
pub use sizes::is_shallow;

use crate::limits::{INCLUDES, NESTING};
use crate::{Diagnostics, Environment, Host, Part, Reported, Sources, Span};
use ast::{Component, Item, Name, Parsed};
use datalog_ir::program::free_name;
use lalrpop_util::ParseError;
use std::convert::Infallible;
use std::path::{Path, PathBuf};
use token::{Tok, Token};

pub fn parse_parts(
    parts: &[Part],
    env: &Environment,
    sources: &mut Sources,
    report: &mut Diagnostics,
) -> Result<Vec<Item>, Reported> {
    let mut parser = Parser::new(env, sources, report);
    for part in parts {
        match *part {
            Part::File(path) => parser.file(path.into(), Span::default()),
            Part::Text { name, text } => {
                let first = parser.items.len();
                let text = load::with_plain_line_ends(Path::new(name), text.trim_start_matches('\u{feff}').into());
                parser.text(name.into(), PathBuf::new(), text, Span::default());
                name_queries_apart(&mut parser.items, first);
            }
        }
    }
    parser.sources.ends_in_prolog = parser.prolog;
    parser.finish()
}

/// Gives each `?- BODY.` from the item `first` on a name that no query before it has.
fn name_queries_apart(items: &mut [Item], first: usize) {
    for place in first..items.len() {
        if let (before, [Item::Query(query), ..]) = items.split_at_mut(place)
            && query.name.span.start == query.span.start
        {
            let is_taken =
                |name: &str| before.iter().any(|item| matches!(item, Item::Query(other) if other.name.text == name));
            query.name.text = free_name(&query.name.text, is_taken);
        }
    }
}

/// Parses one of the chunks that [`context::chunks`] gives.
pub fn parse_chunk(chunk: &[Token]) -> Result<Vec<Parsed>, ParseError<Span, Tok, Infallible>> {
    grammar::ChunkParser::new().parse(chunk.iter().map(|token| (token.span, token.tok.clone(), token.span)))
}

pub fn parse_tokens(
    stream: proc_macro2::TokenStream,
    env: &Environment,
    sources: &mut Sources,
    report: &mut Diagnostics,
) -> Result<Vec<Item>, Reported> {
    let tokens = lex_macro::lex(stream, sources, report);
    let mut parser = Parser::new(env, sources, report);
    parser.tokens(&tokens);
    parser.finish()
}

struct Parser<'a> {
    env: &'a Environment,
    sources: &'a mut Sources,
    report: &'a mut Diagnostics,
    items: Vec<Item>,
    /// The components whose closing brace is still to come.
    open: Vec<Component>,
    /// The files being read, outermost first, each with its canonical path.
    reading: Vec<(PathBuf, PathBuf)>,
    /// The files that said `.once`.
    once: Vec<PathBuf>,
    prolog: bool,
    /// How often a file has been included.
    includes: usize,
}

impl<'a> Parser<'a> {
    fn new(env: &'a Environment, sources: &'a mut Sources, report: &'a mut Diagnostics) -> Self {
        Parser {
            env,
            sources,
            report,
            items: Vec::new(),
            open: Vec::new(),
            reading: Vec::new(),
            once: Vec::new(),
            prolog: false,
            includes: 0,
        }
    }

    fn finish(self) -> Result<Vec<Item>, Reported> {
        for Component { ty, .. } in &self.open {
            self.report
                .error(ty.name.span, format!("the component `{}` never ends", ty.name.text))
                .help("close it with `}`");
        }
        self.report.checkpoint().map(|()| self.items)
    }

    fn file(&mut self, path: PathBuf, included_at: Span) {
        let canonical = load::canonical(&path);
        if self.once.contains(&canonical) {
            return;
        }
        if self.reading.iter().any(|(_, other)| *other == canonical) {
            self.report
                .error(included_at, format!("`{}` includes itself", path.display()))
                .help("start it with `.once`");
            return;
        }
        let text = load::read(&path, self.env);
        self.text(path, canonical, text, included_at);
    }

    fn text(&mut self, path: PathBuf, canonical: PathBuf, text: Result<String, String>, included_at: Span) {
        let file = match text {
            Ok(text) => self.sources.add(path.clone(), text, included_at),
            Err(problem) => {
                self.report.error(included_at, problem);
                return;
            }
        };
        let prolog = self.prolog;
        let mut tokens = lex_text::lex(self.sources.text_of(file), file, prolog, self.report);
        tokens.iter_mut().for_each(|token| locate(token, self.sources));
        self.reading.push((path, canonical));
        self.tokens(&tokens);
        self.reading.pop();
        // A syntax lasts to the end of an included file, and through all later parts.
        if included_at != Span::default() {
            self.prolog = prolog;
        }
    }

    fn tokens(&mut self, tokens: &[Token]) {
        let chunks = context::chunks(tokens, self.report);
        for (number, chunk) in chunks.iter().enumerate() {
            if !sizes::fits(chunk, self.report) {
                continue;
            }
            match parse_chunk(chunk) {
                Ok(parsed) => parsed.into_iter().for_each(|parsed| self.take(parsed)),
                Err(error) => {
                    let before = chunks[..number].last().map_or(&[][..], Vec::as_slice);
                    errors::syntax_error(error, before, chunk, self.report);
                }
            }
        }
    }

    fn items(&mut self) -> &mut Vec<Item> {
        self.open.last_mut().map_or(&mut self.items, |component| &mut component.items)
    }

    fn take(&mut self, parsed: Parsed) {
        match parsed {
            Parsed::Item(mut item) => {
                if let Item::Clause(ast::Clause { prolog, .. }) | Item::Query(ast::Query { prolog, .. }) = &mut item {
                    *prolog = self.prolog;
                }
                self.items().push(item);
            }
            Parsed::OpenComponent(ty, _) if self.open.len() == NESTING => {
                self.report.error(ty.name.span, format!("components are nested more than {NESTING} deep"));
            }
            Parsed::OpenComponent(ty, bases) => self.open.push(Component { ty, bases, items: Vec::new() }),
            Parsed::CloseComponent(span) => match self.open.pop() {
                Some(component) => self.items().push(Item::Component(component)),
                None if self.report.errors() > 0 => {}
                None => _ = self.report.error(span, "this `}` closes nothing"),
            },
            Parsed::Include(name) => self.include(&name),
            Parsed::Once => self.once.extend(self.reading.last().map(|(_, canonical)| canonical.clone())),
            Parsed::Syntax(name) if matches!(&*name.text, "prolog" | "souffle") => self.prolog = name.text == "prolog",
            Parsed::Syntax(name) => {
                _ = self.report.error(name.span, "unknown syntax").help("write `.syntax prolog` or `.syntax souffle`")
            }
            Parsed::Plan(plans) => match self.items().last_mut() {
                Some(Item::Clause(clause)) if clause.body.is_some() && clause.plans.is_empty() => clause.plans = plans,
                _ => _ = self.report.error(plans[0].2, "`.plan` must follow a rule"),
            },
            Parsed::Stateful => {
                if let Some(Item::Functor(functor)) = self.items().last_mut() {
                    functor.is_stateful = true;
                }
            }
        }
    }

    fn include(&mut self, name: &Name) {
        if self.report.errors() > 0 && self.includes > INCLUDES {
            return;
        }
        self.includes += 1;
        if self.includes > INCLUDES {
            let error = self.report.error(name.span, format!("files are included more than {INCLUDES} times"));
            error.help("a file that starts with `.once` is read only once");
            return;
        }
        if self.reading.len() > NESTING {
            self.report.error(name.span, format!("files include each other more than {NESTING} deep"));
            return;
        }
        // After `#include`, the file that a line came from is not the one being read.
        let including = self.sources.excerpt(name.span).map(|place| PathBuf::from(place.path));
        match load::resolve(&name.text, including.as_deref(), self.env) {
            Some(path) => self.file(path, name.span),
            None if self.env.host == Host::Dynamic => {
                let error = self.report.error(name.span, format!("cannot include `{}`", name.text));
                error.help("these rules can include only files in the folders that their host allows");
            }
            None => {
                let base = if self.reading.is_empty() {
                    "the crate's root"
                } else {
                    "the including file, or to a folder given with `-I`"
                };
                self.report
                    .error(name.span, format!("cannot find `{}`", name.text))
                    .help(format!("the path is relative to {base}"));
            }
        }
    }
}

/// Gives `__FILE__` and `__LINE__` their values where no preprocessor has.
fn locate(token: &mut Token, sources: &Sources) {
    if let Some(name @ ("__FILE__" | "__LINE__")) = token.tok.name()
        && let Some(place) = sources.excerpt(token.span)
    {
        token.tok =
            if name == "__FILE__" { Tok::Text(place.path) } else { Tok::Integer(place.line as u128, String::new()) };
    }
}
