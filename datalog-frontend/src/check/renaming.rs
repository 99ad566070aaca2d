//! Changes the names of relations, types and branches wherever an item has them.

use crate::Span;
use crate::syntax::ast::{Attribute, Clause, Expr, ExprKind, Item, Name, TypeDefinition, TypeName};
use std::collections::BTreeSet;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Namespace {
    Relation,
    Type,
    Branch,
}

/// Puts the instance's name before each name that the items define.
pub fn qualify(mut items: Vec<Item>, instance: &str) -> Vec<Item> {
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
        rename(item, &mut |kind, name, _| {
            if defined.contains(&(kind, name.clone())) {
                *name = format!("{instance}.{name}");
            }
        });
    }
    items
}

/// It is given each name, with its place.
type Rename<'a> = dyn FnMut(Namespace, &mut String, Span) + 'a;

pub fn rename(item: &mut Item, visit: &mut Rename) {
    let names = |kind, names: &mut [Name], visit: &mut Rename| {
        names.iter_mut().for_each(|name| visit(kind, &mut name.text, name.span))
    };
    match item {
        Item::Declaration(declaration) => {
            names(Namespace::Relation, &mut declaration.names, visit);
            rename_attributes(&mut declaration.attributes, visit);
        }
        Item::Type(name, definition) => {
            visit(Namespace::Type, &mut name.text, name.span);
            match definition {
                TypeDefinition::Subtype(base) => visit(Namespace::Type, &mut base.text, base.span),
                TypeDefinition::Union(members) => names(Namespace::Type, members, visit),
                TypeDefinition::Record(fields) => rename_attributes(fields, visit),
                TypeDefinition::Branches(branches) => branches.iter_mut().for_each(|(name, fields)| {
                    visit(Namespace::Branch, &mut name.text, name.span);
                    rename_attributes(fields, visit);
                }),
            }
        }
        Item::Lattice(name, _) => visit(Namespace::Type, &mut name.text, name.span),
        Item::Io(_, relations, _) => names(Namespace::Relation, relations, visit),
        Item::Clause(Clause { heads, dominating, body, .. }) => {
            heads.iter_mut().chain(dominating).chain(body).for_each(|expr| rename_in(expr, visit))
        }
        Item::Query(query) => {
            visit(Namespace::Relation, &mut query.name.text, query.name.span);
            names(Namespace::Relation, &mut query.given, visit);
            rename_in(&mut query.body, visit);
        }
        Item::Pragma(..) | Item::Component(_) | Item::Init(..) | Item::Override(_) | Item::Functor(..) => {}
    }
}

fn rename_attributes(attributes: &mut [Attribute], visit: &mut Rename) {
    for attribute in attributes {
        if let TypeName::Named(name) = &mut attribute.ty {
            visit(Namespace::Type, &mut name.text, name.span);
        }
    }
}

fn rename_in(expr: &mut Expr, visit: &mut Rename) {
    match &mut expr.kind {
        ExprKind::Call(name, args) => match &mut args[..] {
            [_, Expr { kind: ExprKind::Name(ty), span }] if name.text == "as" => visit(Namespace::Type, ty, *span),
            _ => visit(Namespace::Relation, &mut name.text, name.span),
        },
        ExprKind::Branch(name, _) => visit(Namespace::Branch, &mut name.text, name.span),
        _ => {}
    }
    expr.children_mut().into_iter().for_each(|child| rename_in(child, visit));
}
