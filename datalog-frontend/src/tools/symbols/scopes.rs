//! Which definitions a name means.
//!
//! A component is a template. A name that it does not define itself means what it does where the component is inherited
//! or instantiated, so one name can mean several definitions.

use super::{Definition, Kind, Mention};
use crate::Span;
use crate::syntax::ast::Name;
use std::collections::{BTreeMap, BTreeSet};

/// Completion looks so deep into instances.
const VISIBLE_DEPTH: usize = 3;

/// The top level, or a component.
#[derive(Default)]
pub(super) struct Scope {
    pub definition: Option<usize>,
    /// The one that it is written in.
    pub outer: Option<usize>,
    pub parameters: Vec<String>,
    pub bases: Vec<String>,
    /// The name of each, and that of its component.
    pub instances: Vec<(String, String)>,
    pub members: BTreeMap<(Kind, String), Vec<usize>>,
}

pub(super) struct Use {
    pub kind: Kind,
    pub name: Name,
    pub scope: usize,
}

struct Resolver<'a> {
    scopes: &'a [Scope],
    definitions: &'a [Definition],
    /// For each scope, itself and then all that it inherits from.
    lineages: Vec<Vec<usize>>,
    /// For each scope, those that inherit from it or instantiate it.
    users: Vec<Vec<usize>>,
}

pub(super) fn resolve(scopes: &[Scope], definitions: &[Definition], uses: &[Use]) -> Vec<Mention> {
    let resolver = Resolver::new(scopes, definitions);
    let mut known = BTreeMap::new();
    let mut mentions = Vec::new();
    for Use { kind, name, scope } in uses {
        let parts =
            known.entry((*scope, *kind, &name.text)).or_insert_with(|| resolver.path(*scope, *kind, &name.text));
        // With spaces round its dots, only the last part of a name is where its text says.
        let is_compact = (name.span.end - name.span.start) as usize == name.text.len();
        let mut end = name.span.end;
        for (part, meant) in name.text.rsplit('.').zip(parts.iter().rev()).take(if is_compact { usize::MAX } else { 1 })
        {
            let span = Span { start: end.saturating_sub(part.len() as u32).max(name.span.start), end, ..name.span };
            mentions.extend(meant.iter().map(|&definition| Mention { span, definition }));
            end = span.start.saturating_sub(1);
        }
    }
    mentions
}

pub(super) fn visible(scopes: &[Scope], definitions: &[Definition], scope: usize) -> Vec<(String, usize)> {
    let resolver = Resolver::new(scopes, definitions);
    let mut found = Vec::new();
    let mut level = Vec::from_iter(resolver.enclosing(scope).map(|scope| (String::new(), scope)));
    for _ in 0..VISIBLE_DEPTH {
        for (prefix, scope) in std::mem::take(&mut level) {
            for &own in &resolver.lineages[scope] {
                let members = scopes[own].members.iter();
                found.extend(members.map(|((_, name), definitions)| (format!("{prefix}{name}"), definitions[0])));
                for (instance, component) in &scopes[own].instances {
                    level.extend(
                        resolver.component(own, component).map(|inner| (format!("{prefix}{instance}."), inner)),
                    );
                }
            }
        }
    }
    found
}

impl<'a> Resolver<'a> {
    fn new(scopes: &'a [Scope], definitions: &'a [Definition]) -> Self {
        let alone = (0..scopes.len()).map(|scope| vec![scope]).collect();
        let mut resolver = Resolver { scopes, definitions, lineages: alone, users: vec![Vec::new(); scopes.len()] };
        let bases = |scope: usize| {
            Vec::from_iter(scopes[scope].bases.iter().filter_map(|base| resolver.component(scope, base)))
        };
        let bases = Vec::from_iter((0..scopes.len()).map(bases));
        resolver.lineages = (0..scopes.len()).map(|scope| reached(scope, |own| bases[own].clone())).collect();
        for (user, scope) in scopes.iter().enumerate() {
            let instantiated =
                Vec::from_iter(scope.instances.iter().filter_map(|(_, name)| resolver.component(user, name)));
            instantiated.iter().chain(&bases[user]).for_each(|&used| resolver.users[used].push(user));
        }
        resolver
    }

    fn enclosing(&self, scope: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(scope), |&inner| self.scopes[inner].outer)
    }

    fn is_parameter(&self, scope: usize, name: &str) -> bool {
        self.enclosing(scope).any(|own| self.scopes[own].parameters.iter().any(|parameter| parameter == name))
    }

    /// What a scope defines or inherits under a name.
    fn members(&self, scope: usize, kind: Kind, name: &str) -> Vec<usize> {
        let key = (kind, name.to_string());
        self.lineages[scope].iter().filter_map(|&own| self.scopes[own].members.get(&key)).flatten().copied().collect()
    }

    /// A component is found where its name is written, or further out.
    fn component_definition(&self, scope: usize, name: &str) -> Option<usize> {
        let mut enclosing = self.enclosing(scope).filter(|_| !self.is_parameter(scope, name));
        enclosing.find_map(|own| self.members(own, Kind::Component, name).first().copied())
    }

    fn component(&self, scope: usize, name: &str) -> Option<usize> {
        let definition = self.component_definition(scope, name)?;
        self.scopes.binary_search_by_key(&Some(definition), |scope| scope.definition).ok()
    }

    fn plain(&self, scope: usize, kind: Kind, name: &str) -> Vec<usize> {
        match kind {
            Kind::Component => return self.component_definition(scope, name).into_iter().collect(),
            Kind::Type if self.is_parameter(scope, name) => return Vec::new(),
            _ => {}
        }
        let mut found = Vec::new();
        reached(scope, |own| {
            let members = self.members(own, kind, name);
            found.extend(&members);
            match &self.users[own][..] {
                _ if !members.is_empty() => Vec::new(),
                [] => self.scopes[own].outer.into_iter().collect(),
                users => users.to_vec(),
            }
        });
        found
    }

    /// The definitions that each part of `instance.instance.name` means.
    fn path(&self, scope: usize, kind: Kind, name: &str) -> Vec<Vec<usize>> {
        let parts = Vec::from_iter(name.split('.'));
        let mut meant: Vec<Vec<usize>> = Vec::new();
        for (place, part) in parts.iter().enumerate() {
            let kind = if place + 1 < parts.len() { Kind::Instance } else { kind };
            meant.push(match meant.last() {
                None => self.plain(scope, kind, part),
                Some(instances) => instances.iter().flat_map(|&instance| self.inside(instance, kind, part)).collect(),
            });
        }
        meant
    }

    /// If a parameter gives the instance its component, or that one a base, any component's member may be meant.
    fn inside(&self, instance: usize, kind: Kind, name: &str) -> Vec<usize> {
        let Definition { name: own_name, parent, .. } = &self.definitions[instance];
        let scope = self.scopes.binary_search_by_key(parent, |scope| scope.definition).unwrap_or_default();
        let named = self.scopes[scope].instances.iter().find(|(name, _)| name == own_name);
        let component = named.and_then(|(_, component)| self.component(scope, component));
        let members = component.map_or(Vec::new(), |component| self.members(component, kind, name));
        let has_open_base = |&own: &usize| self.scopes[own].bases.iter().any(|base| self.is_parameter(own, base));
        if !members.is_empty() || component.is_some_and(|component| !self.lineages[component].iter().any(has_open_base))
        {
            return members;
        }
        let key = (kind, name.to_string());
        self.scopes[1..].iter().filter_map(|scope| scope.members.get(&key)).flatten().copied().collect()
    }
}

/// `start`, and each scope that `next` leads to from there, once.
fn reached(start: usize, mut next: impl FnMut(usize) -> Vec<usize>) -> Vec<usize> {
    let mut found = vec![start];
    let mut seen = BTreeSet::from([start]);
    let mut place = 0;
    while let Some(&scope) = found.get(place) {
        found.extend(next(scope).into_iter().filter(|&other| seen.insert(other)));
        place += 1;
    }
    found
}
