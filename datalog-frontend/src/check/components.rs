//! Replaces each `.init` by the items of its component, under the instance's name.

use super::renaming::{Namespace, qualify, rename};
use crate::diagnostic::count;
use crate::limits::{COPIES, INSTANTIATIONS};
use crate::syntax::ast::{Component, ComponentType, Declaration, Expr, ExprKind, Item, Name};
use crate::{Diagnostics, Span};
use std::collections::BTreeMap;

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
    /// For each component, by the place of its name, the parameters of those that it is written inside.
    enclosing_parameters: BTreeMap<Span, Vec<String>>,
    depth: usize,
    produced: usize,
}

pub fn expand(items: Vec<Item>, report: &mut Diagnostics) -> Vec<Item> {
    if !items.iter().any(|item| matches!(item, Item::Component(_) | Item::Init(..) | Item::Override(_))) {
        return items;
    }
    let scope = Scope { items: &items, outer: None };
    let mut expander = Expander { report, enclosing_parameters: BTreeMap::new(), depth: 0, produced: 0 };
    for item in &items {
        if let Item::Override(name) = item {
            expander.report.error(name.span, "`.override` belongs inside a component");
        }
    }
    expander.check_names(&scope, &[]);
    if expander.report.errors() > 0 { Vec::new() } else { expander.content(&scope, &Binding::new(), &[]) }
}

impl<'a> Scope<'a> {
    fn components(&self) -> impl Iterator<Item = &'a Component> + use<'a> {
        self.items.iter().filter_map(|item| if let Item::Component(component) = item { Some(component) } else { None })
    }

    fn inside(&'a self, component: &'a Component) -> Scope<'a> {
        Scope { items: &component.items, outer: Some(self) }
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
            let enclosing = parameters.iter().map(|name| name.to_string()).collect();
            self.enclosing_parameters.insert(component.ty.name.span, enclosing);
            let parameters: Vec<&str> =
                component.ty.arguments.iter().map(|name| &*name.text).chain(parameters.iter().copied()).collect();
            let inner = scope.inside(component);
            let known = component.bases.iter().filter(|base| !parameters.contains(&&*base.name.text));
            let bases = known.filter_map(|base| self.resolve(base, &inner, &Binding::new())).collect();
            self.check_overrides(component, &ancestors(bases));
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
        let wanted = component.ty.arguments.len();
        let given = ty.arguments.len();
        if wanted != given {
            let message = format!("`{name}` takes {}, but is given {given}", count(wanted, "type parameter"));
            self.report.error(ty.name.span, message).label(component.ty.name.span, "declared here");
        }
        (wanted == given).then_some((component, home))
    }

    /// The items of a scope, with its instances expanded. As in Soufflé, an override leaves the instances' clauses
    /// alone.
    fn content(&mut self, scope: &Scope, binding: &Binding, overridden: &[&str]) -> Vec<Item> {
        let mut content = Vec::new();
        for item in scope.items {
            match item {
                Item::Init(name, ty) => {
                    content.extend(qualify(self.instantiate(ty, scope, binding, &[]).0, &name.text))
                }
                Item::Component(_) | Item::Override(_) => {}
                other => content.extend(specialised(other, binding, overridden)),
            }
        }
        self.produced += content.iter().map(size).sum::<usize>();
        content
    }

    /// The items of a component and of its bases; and the components nested in these, which its heirs can name.
    fn instantiate(
        &mut self,
        ty: &ComponentType,
        scope: &Scope,
        outer: &Binding,
        overridden: &[&str],
    ) -> (Vec<Item>, Vec<Item>) {
        self.check_growth(ty);
        let Some((component, home)) = self.resolve(ty, scope, outer).filter(|_| self.report.errors() == 0) else {
            return Default::default();
        };
        let arguments = || ty.arguments.iter().map(|name| outer.get(&name.text).unwrap_or(&name.text));
        // An argument may name a component that only the instantiating scope sees.
        let passed = Vec::from_iter(arguments().filter_map(|name| scope.find(name)).map(|found| found.0));

        // A parameter has its meaning only in the text of its own component, of which one that is passed may be a part.
        let texts = passed.iter().chain([&component]);
        let visible = Vec::from_iter(texts.flat_map(|text| &self.enclosing_parameters[&text.ty.name.span]));
        let mut binding = outer.clone();
        binding.retain(|parameter, _| visible.contains(&parameter));
        binding.extend(component.ty.arguments.iter().map(|name| name.text.clone()).zip(arguments().cloned()));
        (self.depth, self.produced) = (self.depth + 1, self.produced + 1);

        let mut nested: Vec<Item> = passed.into_iter().cloned().map(Item::Component).collect();
        let hidden: Vec<&str> =
            overrides(component).map(|name| &*name.text).chain(overridden.iter().copied()).collect();
        let mut content = Vec::new();
        for base in &component.bases {
            let around = Scope { items: &nested, outer: Some(&home) };
            let (items, components) = self.instantiate(base, &around.inside(component), &binding, &hidden);
            content.extend(items);
            nested.extend(components);
        }
        let around = Scope { items: &nested, outer: Some(&home) };
        content.extend(self.content(&around.inside(component), &binding, overridden));
        nested.extend(component.items.iter().filter(|item| matches!(item, Item::Component(_))).cloned());
        self.produced += nested.iter().map(size).sum::<usize>();
        self.depth -= 1;
        (content, nested)
    }

    fn check_growth(&mut self, ty: &ComponentType) {
        if self.depth == INSTANTIATIONS {
            let error =
                self.report.error(ty.name.span, format!("components nest more than {INSTANTIATIONS} deep here"));
            error.help("a component cannot instantiate itself or inherit from itself");
        } else if self.produced > COPIES && self.report.errors() == 0 {
            let error = self.report.error(ty.name.span, format!("up to here components make more than {COPIES} terms"));
            error.help("each instance is a copy; give the relations a column that tells the instances apart");
        }
    }

    /// As in Soufflé, a base that is a type parameter is taken on trust.
    fn check_overrides(&mut self, component: &Component, ancestors: &[&Component]) {
        for name in overrides(component) {
            if let Some(own) = declaration(component, &name.text) {
                let error = self.report.error(name.span, format!("`{}` is not inherited", name.text));
                error.label(own.names[0].span, "this component declares it").help("remove the `.override`");
            }
            let mut inherited = ancestors.iter().filter_map(|ancestor| declaration(ancestor, &name.text));
            if let Some(fixed) = inherited.find(|declaration| !declaration.says("overridable")) {
                let error = self.report.error(name.span, format!("`{}` cannot be overridden", name.text));
                error.label(fixed.names[0].span, "declared here").help("add `overridable` to its declaration");
            }
        }
    }
}

/// About how much copying an item takes.
fn size(item: &Item) -> usize {
    fn terms(expr: &Expr) -> usize {
        1 + expr.children().into_iter().map(terms).sum::<usize>()
    }
    1 + match item {
        Item::Clause(clause) => clause.heads.iter().chain(&clause.body).map(terms).sum(),
        Item::Query(query) => terms(&query.body),
        Item::Declaration(declaration) => declaration.names.len() + declaration.attributes.len(),
        Item::Component(component) => component.items.iter().map(size).sum(),
        _ => 0,
    }
}

/// Some components and all that they inherit from, each once.
fn ancestors<'a>(mut pending: Vec<(&'a Component, Scope<'a>)>) -> Vec<&'a Component> {
    let mut found = Vec::<&Component>::new();
    while let Some((component, home)) = pending.pop() {
        if !found.iter().any(|&other| std::ptr::eq(other, component)) {
            found.push(component);
            pending.extend(component.bases.iter().filter_map(|base| home.find(&base.name.text)));
        }
    }
    found
}

fn overrides(component: &Component) -> impl Iterator<Item = &Name> {
    component.items.iter().filter_map(|item| if let Item::Override(name) = item { Some(name) } else { None })
}

fn declaration<'a>(component: &'a Component, relation: &str) -> Option<&'a Declaration> {
    component.items.iter().find_map(|item| match item {
        Item::Declaration(declaration) if declaration.names.iter().any(|name| name.text == relation) => {
            Some(declaration)
        }
        _ => None,
    })
}

/// An item with types in place of parameters and without `overridden` heads; nothing for a clause that has no other.
fn specialised(item: &Item, binding: &Binding, overridden: &[&str]) -> Option<Item> {
    let mut item = item.clone();
    rename(&mut item, &mut |kind, name, _| {
        if let Some(bound) = binding.get(name).filter(|_| kind == Namespace::Type) {
            name.clone_from(bound);
        }
    });
    let Item::Clause(clause) = &mut item else { return Some(item) };
    clause.heads.retain(|head| !matches!(&head.kind, ExprKind::Call(name, _) if overridden.contains(&&*name.text)));
    (!clause.heads.is_empty()).then_some(item)
}
