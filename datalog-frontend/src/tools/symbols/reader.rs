//! Collects the definitions and the uses of names in a program's files, as far as they parse.

use super::scopes::{Scope, Use};
use super::{Clause, Definition, Kind};
use crate::check::renaming::{Namespace, rename};
use crate::check::terms::{is_variable, variables_in};
use crate::limits::NESTING;
use crate::syntax::ast::{ComponentType, Expr, ExprKind, Item, Name, Parsed, TypeDefinition, TypeName};
use crate::syntax::token::{Tok, Token};
use crate::syntax::{load, parse_chunk, sizes};
use crate::tools::{directives, items, syntax_after};
use crate::{Diagnostics, Environment, Preprocessor, Sources, Span};
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

#[derive(Default)]
pub(super) struct Read {
    pub sources: Sources,
    pub definitions: Vec<Definition>,
    pub uses: Vec<Use>,
    /// The top level, and then each component.
    pub scopes: Vec<Scope>,
    pub clauses: Vec<Clause>,
    pub directives: Vec<Span>,
    pub links: Vec<(Span, u32)>,
}

struct Reader {
    env: Environment,
    read: Read,
    /// The numbers of the files, each of which is read once.
    files: BTreeMap<PathBuf, u32>,
    depth: usize,
    scope: usize,
    /// The name in each head, with its clause.
    heads: Vec<(Name, Span)>,
}

pub(super) fn read(root: &Path, env: &Environment) -> Read {
    let env = Environment { preprocessor: Preprocessor::None, ..env.clone() };
    let read = Read { scopes: vec![Scope::default()], ..Read::default() };
    let mut reader = Reader { env, read, files: BTreeMap::new(), depth: 0, scope: 0, heads: Vec::new() };
    reader.file(root, false);
    reader.define_by_heads();
    reader.read
}

/// The files that the one at `path` includes itself, found without parsing it.
pub fn includes(path: &Path, text: &str, env: &Environment) -> Vec<PathBuf> {
    let name = |(start, _): (usize, &str)| {
        let rest = text[start + "include".len()..].trim_start().strip_prefix(['"', '<'])?;
        text[..start].trim_end().ends_with(['.', '#']).then_some(&rest[..rest.find(['"', '>', '\n'])?])
    };
    let paths = text.match_indices("include").filter_map(name).filter_map(|name| load::resolve(name, Some(path), env));
    paths.map(|path| load::canonical(&path)).collect()
}

impl Reader {
    fn file(&mut self, path: &Path, mut prolog: bool) -> Option<u32> {
        let path = load::canonical(path);
        if self.files.contains_key(&path) || self.depth == NESTING {
            return self.files.get(&path).copied();
        }
        let text = load::read(&path, &self.env).ok()?;
        let file = self.read.sources.add(path.clone(), text.clone(), Span::default());
        self.files.insert(path.clone(), file);
        let span = |bytes: &std::ops::Range<usize>| Span { file, start: bytes.start as u32, end: bytes.end as u32 };
        let lines = directives::find(&text);
        self.read.directives.extend(lines.iter().map(span));
        let mut included = lines.iter().filter_map(|line| directives::included(&text, line)).peekable();

        self.depth += 1;
        let items = items(&directives::blanked(&text, &lines), file, prolog, &mut Diagnostics::default());
        for item in items.iter().map(Some).chain([None]) {
            let start = item.map_or(text.len(), |item| item[0].span.start as usize);
            while let Some(name) = included.next_if(|name| name.start < start) {
                self.include(&Name { text: text[name.clone()].into(), span: span(&name) }, &path, prolog);
            }
            if let Some(item) = item {
                prolog = syntax_after(item).unwrap_or(prolog);
                self.tokens(item, &path, prolog);
            }
        }
        self.depth -= 1;
        Some(file)
    }

    fn include(&mut self, name: &Name, including: &Path, prolog: bool) {
        let file = load::resolve(&name.text, Some(including), &self.env).and_then(|path| self.file(&path, prolog));
        self.read.links.extend(file.map(|file| (name.span, file)));
    }

    fn tokens(&mut self, tokens: &[Token], path: &Path, prolog: bool) {
        let whole = span_of(tokens);
        let parsed = sizes::fits(tokens, &mut Diagnostics::default()).then(|| parse_chunk(tokens).ok());
        let Some(parsed) = parsed.flatten() else { return self.broken(tokens, whole, prolog) };
        for parsed in parsed {
            match parsed {
                Parsed::Item(item) => self.item(item, tokens, prolog),
                Parsed::OpenComponent(ty, bases) => self.open(ty, bases, whole),
                Parsed::CloseComponent(_) => self.close(whole),
                Parsed::Include(name) => self.include(&name, path, prolog),
                Parsed::Once | Parsed::Syntax(_) | Parsed::Plan(_) | Parsed::Stateful => {}
            }
        }
    }

    /// Guesses what each name of an item that does not parse is, from its neighbours.
    fn broken(&mut self, tokens: &[Token], whole: Span, prolog: bool) {
        let mut variables = Vec::new();
        let has_types = matches!(tokens[0].tok, Tok::Decl(_)) || tokens[0].tok.mark() == ".type";
        let is_io = matches!(tokens[0].tok.mark(), ".input" | ".output" | ".printsize" | ".limitsize");
        let mut depth = 0;
        for (place, token) in tokens.iter().enumerate() {
            depth += token.tok.nesting();
            let Some(text) = token.tok.name() else { continue };
            let name = Name { text: text.into(), span: token.span };
            let is_called = tokens.get(place + 1).is_some_and(|next| next.tok.mark() == "(");
            match place.checked_sub(1).map(|before| &tokens[before].tok) {
                Some(Tok::Decl(_)) => self.define(Kind::Relation, &name, whole),
                Some(Tok::Mark(".type")) => self.define(Kind::Type, &name, whole),
                Some(Tok::Mark(":" | "<:")) if has_types => self.mention(Kind::Type, &name),
                Some(Tok::Mark("$")) => self.mention(Kind::Branch, &name),
                None if is_called => self.head(name, whole),
                _ if is_called || is_io && depth == 0 => self.mention(Kind::Relation, &name),
                _ => variables.extend(is_variable(text, prolog).then_some(name)),
            }
        }
        // Its author is typing at its end, perhaps after some spaces.
        let text = self.read.sources.text_of(whole.file);
        let span = Span { end: (text.len() - text[whole.end as usize..].trim_start().len()) as u32, ..whole };
        self.read.clauses.push(Clause { span, variables, has_rust: has_rust(tokens), is_prolog: prolog });
    }

    fn open(&mut self, ty: ComponentType, bases: Vec<ComponentType>, whole: Span) {
        // It lasts to the end of its file, unless it is closed.
        let end = self.read.sources.text_of(whole.file).len() as u32;
        self.define(Kind::Component, &ty.name, Span { end, ..whole });
        self.read.scopes.push(Scope {
            definition: Some(self.read.definitions.len() - 1),
            outer: Some(self.scope),
            parameters: ty.arguments.into_iter().map(|name| name.text).collect(),
            bases: bases.iter().map(|base| base.name.text.clone()).collect(),
            ..Scope::default()
        });
        self.scope = self.read.scopes.len() - 1;
        bases.iter().for_each(|base| self.component_type(base));
    }

    fn close(&mut self, brace: Span) {
        let scope = &self.read.scopes[self.scope];
        if let Some(definition) = scope.definition.map(|number| &mut self.read.definitions[number]) {
            definition.whole = Span { end: definition.span.end, ..definition.whole }.to(brace);
        }
        self.scope = scope.outer.unwrap_or_default();
    }

    fn component_type(&mut self, ty: &ComponentType) {
        self.mention(Kind::Component, &ty.name);
        for argument in &ty.arguments {
            self.mention(Kind::Type, argument);
            self.mention(Kind::Component, argument);
        }
    }

    fn item(&mut self, mut item: Item, tokens: &[Token], prolog: bool) {
        let whole = span_of(tokens);
        match &item {
            Item::Declaration(declaration) => {
                declaration.names.iter().for_each(|name| self.define(Kind::Relation, name, whole));
            }
            Item::Type(name, definition) => {
                self.define(Kind::Type, name, whole);
                if let TypeDefinition::Branches(branches) = definition {
                    branches.iter().for_each(|branch| self.define(Kind::Branch, &branch.0, whole));
                }
            }
            Item::Init(name, ty) => {
                self.read.scopes[self.scope].instances.push((name.text.clone(), ty.name.text.clone()));
                self.define(Kind::Instance, name, whole);
                self.component_type(ty);
            }
            Item::Override(name) => self.mention(Kind::Relation, name),
            Item::Functor(functor) => {
                let named = functor
                    .parameters
                    .iter()
                    .filter_map(|ty| if let TypeName::Named(name) = ty { Some(name) } else { None });
                named.chain([&functor.result]).for_each(|name| self.mention(Kind::Type, name));
            }
            Item::Clause(clause) => {
                let names = clause
                    .heads
                    .iter()
                    .filter_map(|head| if let ExprKind::Call(name, _) = &head.kind { Some(name) } else { None });
                self.heads.extend(names.map(|name| (name.clone(), whole)));
                self.clause(&[], clause.heads.iter().chain(&clause.dominating).chain(&clause.body), tokens, prolog);
            }
            Item::Query(query) => {
                if query.name.span.start > whole.start {
                    self.define(Kind::Relation, &query.name, whole);
                }
                self.clause(&query.parameters, [&query.body].into_iter(), tokens, prolog);
            }
            Item::Lattice(..) | Item::Io(..) | Item::Pragma(..) | Item::Component(_) => {}
        }
        rename(&mut item, &mut |namespace, text, span| {
            let kind = match namespace {
                Namespace::Relation => Kind::Relation,
                Namespace::Type => Kind::Type,
                Namespace::Branch => Kind::Branch,
            };
            self.mention(kind, &Name { text: text.clone(), span });
        });
    }

    fn clause<'e>(
        &mut self,
        parameters: &[Name],
        parts: impl Iterator<Item = &'e Expr>,
        tokens: &[Token],
        prolog: bool,
    ) {
        let mut variables = parameters.to_vec();
        parts.for_each(|part| variables_in(part, prolog, true, &self.read.sources, &mut variables));
        self.read.clauses.push(Clause {
            span: span_of(tokens),
            variables,
            has_rust: has_rust(tokens),
            is_prolog: prolog,
        });
    }

    fn head(&mut self, name: Name, clause: Span) {
        self.mention(Kind::Relation, &name);
        self.heads.push((name, clause));
    }

    fn mention(&mut self, kind: Kind, name: &Name) {
        self.read.uses.push(Use { kind, name: name.clone(), scope: self.scope });
    }

    fn define(&mut self, kind: Kind, name: &Name, whole: Span) {
        let scope = &mut self.read.scopes[self.scope];
        scope.members.entry((kind, name.text.clone())).or_default().push(self.read.definitions.len());
        let parent = scope.definition;
        self.read.definitions.push(Definition {
            kind,
            name: name.text.clone(),
            span: name.span,
            whole,
            is_declared: true,
            parent,
        });
    }

    /// A relation that nothing declares is at the top level, wherever its rules are.
    fn define_by_heads(&mut self) {
        let meant = super::scopes::resolve(&self.read.scopes, &self.read.definitions, &self.read.uses);
        let resolved = BTreeSet::from_iter(meant.iter().map(|mention| (mention.span.file, mention.span.end)));
        self.scope = 0;
        for (name, clause) in std::mem::take(&mut self.heads) {
            let is_known = self.read.scopes[0].members.contains_key(&(Kind::Relation, name.text.clone()));
            if !is_known && !resolved.contains(&(name.span.file, name.span.end)) {
                self.define(Kind::Relation, &name, clause);
                self.read.definitions.last_mut().into_iter().for_each(|definition| definition.is_declared = false);
            }
        }
    }
}

fn has_rust(tokens: &[Token]) -> bool {
    tokens.iter().any(|token| matches!(token.tok, Tok::Rust(_)))
}

fn span_of(tokens: &[Token]) -> Span {
    tokens[0].span.to(tokens[tokens.len() - 1].span)
}
