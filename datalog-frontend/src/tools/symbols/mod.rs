//! Where each name of a program is defined and used, in its files as they are written.
//!
//! Nothing is preprocessed and no error stops the reading, so this serves a file that is half typed.

mod reader;
mod scopes;

use crate::check::terms::is_variable;
use crate::syntax::ast::Name;
use crate::{Environment, Sources, Span};
use datalog_ir::graph::Partition;
use std::path::Path;

pub use reader::includes;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    /// Or a query, which shares their names.
    Relation,
    Type,
    Branch,
    Component,
    Instance,
}

pub struct Definition {
    pub kind: Kind,
    pub name: String,
    /// That of the name.
    pub span: Span,
    /// The directive, or for a relation that has none its first clause.
    pub whole: Span,
    pub is_declared: bool,
    /// The definition of the component that it is in.
    pub parent: Option<usize>,
}

/// A name, or one part of `a.b`, that means a definition.
#[derive(Clone, Copy)]
pub struct Mention {
    pub span: Span,
    pub definition: usize,
}

/// A clause or a query.
struct Clause {
    span: Span,
    variables: Vec<Name>,
    /// Its Rust may name variables too.
    has_rust: bool,
    is_prolog: bool,
}

pub struct Index {
    pub sources: Sources,
    pub definitions: Vec<Definition>,
    /// In the order of their places. One place may mean several definitions, in different instances of a component.
    mentions: Vec<Mention>,
    /// For each definition, the first that it shares a mention with, directly or through others.
    groups: Vec<usize>,
    clauses: Vec<Clause>,
    /// The lines for the preprocessor.
    directives: Vec<Span>,
    /// The name in each `.include` or `#include`, with the number of its file.
    pub links: Vec<(Span, u32)>,
    scopes: Vec<scopes::Scope>,
}

fn touches(span: Span, file: u32, offset: u32) -> bool {
    span.file == file && (span.start..=span.end).contains(&offset)
}

impl Index {
    /// Of the program in the file `root`, with all that it includes.
    pub fn new(root: &Path, env: &Environment) -> Index {
        let read = reader::read(root, env);
        let mut mentions = scopes::resolve(&read.scopes, &read.definitions, &read.uses);
        mentions
            .extend(read.definitions.iter().zip(0..).map(|(own, definition)| Mention { span: own.span, definition }));
        mentions.sort_by_key(|mention| (mention.span, mention.definition));
        mentions.dedup_by_key(|mention| (mention.span, mention.definition));

        let mut partition = Partition::default();
        read.definitions.iter().for_each(|_| _ = partition.push());
        for pair in mentions.windows(2).filter(|pair| pair[0].span == pair[1].span) {
            partition.join(pair[0].definition, pair[1].definition);
        }
        let groups = (0..read.definitions.len()).map(|definition| partition.find(definition)).collect();
        let reader::Read { sources, definitions, clauses, directives, links, scopes, .. } = read;
        Index { sources, definitions, mentions, groups, clauses, directives, links, scopes }
    }

    pub fn text(&self, span: Span) -> &str {
        &self.sources.text_of(span.file)[span.range()]
    }

    /// What the name at a place means.
    pub fn mentions_at(&self, file: u32, offset: u32) -> impl Iterator<Item = Mention> {
        self.mentions.iter().copied().filter(move |mention| touches(mention.span, file, offset))
    }

    /// Every place that must change with the name of a definition, its own included.
    pub fn places_of(&self, definition: usize) -> Vec<Span> {
        let own = self.mentions.iter().filter(|mention| self.groups[mention.definition] == self.groups[definition]);
        let mut places = Vec::from_iter(own.map(|mention| mention.span));
        places.dedup();
        places
    }

    fn clause_at(&self, file: u32, offset: u32) -> Option<&Clause> {
        self.clauses.iter().rfind(|clause| touches(clause.span, file, offset))
    }

    /// The variables of the clause at a place, once for each use.
    pub fn variables_at(&self, file: u32, offset: u32) -> impl Iterator<Item = (&str, Span)> {
        let variables = self.clause_at(file, offset).into_iter().flat_map(|clause| &clause.variables);
        variables.map(|variable| (&*variable.text, variable.span))
    }

    pub fn has_rust_at(&self, file: u32, offset: u32) -> bool {
        self.clause_at(file, offset).is_some_and(|clause| clause.has_rust)
    }

    /// Whether a name would be a variable in the clause at a place.
    pub fn is_variable_at(&self, file: u32, offset: u32, name: &str) -> bool {
        self.clause_at(file, offset).is_some_and(|clause| is_variable(name, clause.is_prolog))
    }

    /// Whether a line for the preprocessor, other than an `#include`, has this word.
    pub fn is_in_a_macro(&self, word: &str) -> bool {
        let lines = self.directives.iter().map(|&span| self.text(span));
        let mut others = lines.filter(|line| !line[1..].trim_start().starts_with("include"));
        others.any(|line| line.split(|c: char| !c.is_alphanumeric() && c != '_').any(|own| own == word))
    }

    /// The definitions that can be named at a place, each as it is spelled there.
    pub fn visible_at(&self, file: u32, offset: u32) -> Vec<(String, usize)> {
        let is_around = |scope: &scopes::Scope| {
            scope.definition.is_none_or(|component| touches(self.definitions[component].whole, file, offset))
        };
        let scope = self.scopes.iter().rposition(is_around).unwrap_or_default();
        scopes::visible(&self.scopes, &self.definitions, scope)
    }
}
