//! Types, declared relations, components and instances share one space of names.

use crate::Diagnostics;
use crate::syntax::ast::{Item, Name};
use std::collections::BTreeMap;

/// Reports each name that items of two kinds define. Each kind has its own check for names defined twice.
pub fn check(items: &[Item], report: &mut Diagnostics) {
    let mut first = BTreeMap::new();
    for (kind, names) in items.iter().map(defined) {
        for name in names {
            let &mut (other, span) = first.entry(&name.text).or_insert((kind, name.span));
            if other != kind {
                let error = report.error(name.span, format!("`{}` names both {other} and {kind}", name.text));
                error.label(span, format!("it is {other} here")).help("rename one of them");
            }
        }
    }
}

fn defined(item: &Item) -> (&'static str, &[Name]) {
    match item {
        Item::Declaration(declaration) => ("a relation", &declaration.names),
        Item::Type(name, _) => ("a type", std::slice::from_ref(name)),
        Item::Component(component) => ("a component", std::slice::from_ref(&component.ty.name)),
        Item::Init(name, _) => ("an instance", std::slice::from_ref(name)),
        _ => ("", &[]),
    }
}
