//! Replaces each `.init` by the items of its component, under the instance's name.

use crate::Diagnostics;
use crate::diagnostic::count;
use crate::syntax::ast::*;
use std::collections::{BTreeMap, BTreeSet};

const MAX_DEPTH: usize = 100;
const MAX_ITEMS: usize = 1_000_000;

/// The components that a name can mean: those among some items, and then those further out.
#[derive(Clone, Copy)]
struct Scope<'a> {
    items: &'a [Item],
    outer: Option<&'a Scope<'a>>,
}

/// What each type parameter stands for.
type Binding = BTreeMap<String, String>;

struct Expander<'a> {
    report: &'a mut Diagnostics,
    depth: usize,
    produced: usize,
}

pub fn expand(items: Vec<Item>, report: &mut Diagnostics) -> Vec<Item> {
    if !items.iter().any(|item| matches!(item, Item::Component(_) | Item::Init(..) | Item::Override(_))) {
        return items;
    }
    let scope = Scope { items: &items, outer: None };
    let mut expander = Expander { report, depth: 0, produced: 0 };
    for item in &items {
        if let Item::Override(name) = item {
            expander.report.error(name.span, "`.override` belongs inside a component");
        }
    }
    expander.check_names(&scope, &[]);
    if expander.report.errors() > 0 { Vec::new() } else { expander.content(&scope, &Binding::new()) }
}

impl<'a> Scope<'a> {
    fn components(&self) -> impl Iterator<Item = &'a Component> + use<'a> {
        self.items.iter().filter_map(|item| if let Item::Component(component) = item { Some(component) } else { None })
    }

    /// A component, and the scope that it was declared in.
    fn find(&self, name: &str) -> Option<(&'a Component, Scope<'a>)> {
        let own = self.components().find(|component| component.ty.name.text == name);
        own.map(|component| (component, *self)).or_else(|| self.outer?.find(name))
    }
}

impl Expander<'_> {
    /// Checks what can be checked of components whether or not they are instantiated.
    fn check_names(&mut self, scope: &Scope, parameters: &[&str]) {
        let mut seen = BTreeMap::new();
        for item in scope.items {
            let (kind, name) = match item {
                Item::Component(component) => ("component", &component.ty.name),
                Item::Init(name, _) => ("instance", name),
                _ => continue,
            };
            if let Some(first) = seen.insert((kind, &name.text), name.span) {
                self.report
                    .error(name.span, format!("the {kind} `{}` is defined twice", name.text))
                    .label(first, "first defined here");
            }
        }
        for component in scope.components() {
            let parameters: Vec<&str> =
                component.ty.arguments.iter().map(|name| &*name.text).chain(parameters.iter().copied()).collect();
            let inner = Scope { items: &component.items, outer: Some(scope) };
            let known = component.bases.iter().filter(|base| !parameters.contains(&&*base.name.text));
            let bases: Vec<_> = known.filter_map(|base| self.resolve(base, &inner, &Binding::new())).collect();
            if bases.len() == component.bases.len() && bases.iter().all(|(base, _)| base.bases.is_empty()) {
                let inherited: Vec<Item> = bases.iter().flat_map(|(base, _)| base.items.clone()).collect();
                self.overridden(&component.items, &inherited);
            }
            self.check_names(&inner, &parameters);
        }
    }

    fn resolve<'a>(
        &mut self,
        ty: &ComponentType,
        scope: &Scope<'a>,
        binding: &Binding,
    ) -> Option<(&'a Component, Scope<'a>)> {
        let name = binding.get(&ty.name.text).unwrap_or(&ty.name.text);
        let Some((component, home)) = scope.find(name) else {
            let known = std::iter::successors(Some(scope), |scope| scope.outer).flat_map(Scope::components);
            self.report
                .error(ty.name.span, format!("unknown component `{name}`"))
                .suggest(name, known.map(|known| &*known.ty.name.text));
            return None;
        };
        let (wanted, given) = (component.ty.arguments.len(), ty.arguments.len());
        if wanted != given {
            let message = format!("`{name}` takes {}, but is given {given}", count(wanted, "type parameter"));
            self.report.error(ty.name.span, message).label(component.ty.name.span, "declared here");
        }
        (wanted == given).then_some((component, home))
    }

    /// The items of a scope, with its instances expanded.
    fn content(&mut self, scope: &Scope, binding: &Binding) -> Vec<Item> {
        let mut content = Vec::new();
        for item in scope.items {
            match item {
                Item::Init(name, ty) => content.extend(qualify(self.instantiate(ty, scope, binding).0, &name.text)),
                Item::Component(_) | Item::Override(_) => {}
                other => {
                    let mut item = other.clone();
                    rename(&mut item, &mut |kind, name| {
                        if let Some(bound) = binding.get(name).filter(|_| kind == Namespace::Type) {
                            name.clone_from(bound);
                        }
                    });
                    content.push(item);
                }
            }
        }
        self.produced += content.len();
        content
    }

    /// The items of a component and of its bases; and the components nested in these, which its heirs can name.
    fn instantiate(&mut self, ty: &ComponentType, scope: &Scope, outer: &Binding) -> (Vec<Item>, Vec<Item>) {
        if self.depth == MAX_DEPTH || self.produced > MAX_ITEMS {
            let message =
                format!("components nest more than {MAX_DEPTH} deep here, or make more than {MAX_ITEMS} items");
            self.report
                .error(ty.name.span, message)
                .help("a component cannot instantiate itself or inherit from itself");
        }
        let Some((component, home)) = self.resolve(ty, scope, outer).filter(|_| self.report.errors() == 0) else {
            return Default::default();
        };
        let mut binding = outer.clone();
        for (parameter, argument) in component.ty.arguments.iter().zip(&ty.arguments) {
            binding.insert(parameter.text.clone(), outer.get(&argument.text).unwrap_or(&argument.text).clone());
        }
        (self.depth, self.produced) = (self.depth + 1, self.produced + 1);
        // An argument may name a component that only the instantiating scope sees, so that scope is searched last.
        let mut nested: Vec<Item> = ty
            .arguments
            .iter()
            .filter_map(|name| scope.find(&name.text))
            .map(|found| Item::Component(found.0.clone()))
            .collect();
        let mut content = Vec::new();
        for base in &component.bases {
            let around = Scope { items: &nested, outer: Some(&home) };
            let (items, components) =
                self.instantiate(base, &Scope { items: &component.items, outer: Some(&around) }, &binding);
            content.extend(items);
            nested.extend(components);
        }
        let overridden = self.overridden(&component.items, &content);
        content.retain_mut(|item| {
            let Item::Clause(clause) = item else { return true };
            clause
                .heads
                .retain(|head| !matches!(&head.kind, ExprKind::Call(name, _) if overridden.contains(&name.text)));
            !clause.heads.is_empty()
        });
        let around = Scope { items: &nested, outer: Some(&home) };
        content.extend(self.content(&Scope { items: &component.items, outer: Some(&around) }, &binding));
        nested.extend(component.items.iter().filter(|item| matches!(item, Item::Component(_))).cloned());
        self.depth -= 1;
        (content, nested)
    }

    /// The relations that `items` override, each checked against what is `inherited`.
    fn overridden(&mut self, items: &[Item], inherited: &[Item]) -> Vec<String> {
        let names: Vec<&Name> =
            items.iter().filter_map(|item| if let Item::Override(name) = item { Some(name) } else { None }).collect();
        for name in &names {
            let declaration = inherited.iter().find_map(|item| match item {
                Item::Declaration(declaration) if declaration.names.iter().any(|other| other.text == name.text) => {
                    Some(declaration)
                }
                _ => None,
            });
            let is_overridable =
                |qualifier: &Qualifier| matches!(qualifier, Qualifier::Word(word) if word.text == "overridable");
            match declaration {
                None => _ = self.report.error(name.span, format!("no base component declares `{}`", name.text)),
                Some(declaration) if !declaration.qualifiers.iter().any(is_overridable) => {
                    let error = self.report.error(name.span, format!("`{}` cannot be overridden", name.text));
                    error
                        .label(declaration.names[0].span, "declared here")
                        .help("add `overridable` to its declaration");
                }
                Some(_) => {}
            }
        }
        names.iter().map(|name| name.text.clone()).collect()
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Namespace {
    Relation,
    Type,
    Branch,
}

/// Puts the instance's name before each name that the items define.
fn qualify(mut items: Vec<Item>, instance: &str) -> Vec<Item> {
    let mut defined = BTreeSet::new();
    for item in &items {
        match item {
            Item::Declaration(declaration) => {
                defined.extend(declaration.names.iter().map(|name| (Namespace::Relation, name.text.clone())))
            }
            Item::Query(query) => _ = defined.insert((Namespace::Relation, query.name.text.clone())),
            Item::Type(name, definition) => {
                defined.insert((Namespace::Type, name.text.clone()));
                if let TypeDefinition::Branches(branches) = definition {
                    defined.extend(branches.iter().map(|(name, _)| (Namespace::Branch, name.text.clone())));
                }
            }
            _ => {}
        }
    }
    for item in &mut items {
        rename(item, &mut |kind, name| {
            if defined.contains(&(kind, name.clone())) {
                *name = format!("{instance}.{name}");
            }
        });
    }
    items
}

type Rename<'a> = dyn FnMut(Namespace, &mut String) + 'a;

fn rename(item: &mut Item, visit: &mut Rename) {
    let names =
        |kind, names: &mut [Name], visit: &mut Rename| names.iter_mut().for_each(|name| visit(kind, &mut name.text));
    match item {
        Item::Declaration(declaration) => {
            names(Namespace::Relation, &mut declaration.names, visit);
            rename_attributes(&mut declaration.attributes, visit);
        }
        Item::Type(name, definition) => {
            visit(Namespace::Type, &mut name.text);
            match definition {
                TypeDefinition::Subtype(base) => visit(Namespace::Type, &mut base.text),
                TypeDefinition::Union(members) => names(Namespace::Type, members, visit),
                TypeDefinition::Record(fields) => rename_attributes(fields, visit),
                TypeDefinition::Branches(branches) => branches.iter_mut().for_each(|(name, fields)| {
                    visit(Namespace::Branch, &mut name.text);
                    rename_attributes(fields, visit);
                }),
            }
        }
        Item::Lattice(name, _) => visit(Namespace::Type, &mut name.text),
        Item::Io(_, relations, _) => names(Namespace::Relation, relations, visit),
        Item::Clause(Clause { heads, dominating, body, .. }) => {
            heads.iter_mut().chain(dominating).chain(body).for_each(|expr| rename_in(expr, visit))
        }
        Item::Query(query) => {
            visit(Namespace::Relation, &mut query.name.text);
            names(Namespace::Relation, &mut query.given, visit);
            rename_in(&mut query.body, visit);
        }
        Item::Pragma(..) | Item::Component(_) | Item::Init(..) | Item::Override(_) => {}
    }
}

fn rename_attributes(attributes: &mut [Attribute], visit: &mut Rename) {
    for attribute in attributes {
        if let TypeName::Named(name) = &mut attribute.ty {
            visit(Namespace::Type, &mut name.text);
        }
    }
}

fn rename_in(expr: &mut Expr, visit: &mut Rename) {
    match &mut expr.kind {
        ExprKind::Call(name, args) => match &mut args[..] {
            [_, Expr { kind: ExprKind::Name(ty), .. }] if name.text == "as" => visit(Namespace::Type, ty),
            _ => visit(Namespace::Relation, &mut name.text),
        },
        ExprKind::Branch(name, _) => visit(Namespace::Branch, &mut name.text),
        _ => {}
    }
    expr.children_mut().into_iter().for_each(|child| rename_in(child, visit));
}
