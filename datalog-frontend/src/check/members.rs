//! Recognises `x.field` and `x.method()`, which read as qualified names or as the end of a clause, and
//! `<--`, which reads as `<-` and a minus.

use super::clause::Lowering;
use crate::syntax::Foreign;
use crate::syntax::ast::{Clause, Expr, ExprKind, Item, Name};
use crate::{Diagnostics, Span};
use std::collections::BTreeSet;

pub fn check(items: &[Item], report: &mut Diagnostics) {
    check_arrows(items, report);
    check_methods(items, report);
}

fn check_arrows(items: &[Item], report: &mut Diagnostics) {
    for item in items {
        if let Item::Clause(Clause { body: Some(Expr { kind: ExprKind::Group(body), .. }), .. }) = item
            && let first @ Expr { kind: ExprKind::Negative(atom), .. } = &body[0][0]
            && matches!(atom.kind, ExprKind::Call(..))
        {
            Foreign::Arrow.report(Span { end: first.span.start + 1, ..first.span }, report);
        }
    }
}

/// In `p(n) :- q(x), n = x.len().` the dot ends the clause, and leaves a fact of a relation that nothing else names.
fn check_methods(items: &[Item], report: &mut Diagnostics) {
    let mut suspects = items
        .windows(2)
        .filter_map(|pair| match pair {
            [Item::Clause(first), Item::Clause(second)] => called_after(first, second),
            _ => None,
        })
        .peekable();
    if suspects.peek().is_none() {
        return;
    }
    let mut known = BTreeSet::new();
    name_relations(items, &mut known);
    for method in suspects.filter(|method| !known.contains(&*method.text)) {
        Foreign::Method.report(method.span, report);
    }
}

/// The first name of `second`, if that follows a name and a dot with no space between them.
fn called_after<'a>(first: &Clause, second: &'a Clause) -> Option<&'a Name> {
    let mut last = first.body.as_ref()?;
    while let Some(inner) = last.children().pop().filter(|inner| inner.span.end == last.span.end) {
        last = inner;
    }
    let is_joined = last.name().is_some() && (first.span.file, first.span.end) == (second.span.file, second.span.start);
    let ExprKind::Call(name, _) = &second.heads[0].kind else { return None };
    (is_joined && second.body.is_none() && !name.text.contains('.')).then_some(name)
}

/// Those that are declared, written out or read.
fn name_relations<'a>(items: &'a [Item], known: &mut BTreeSet<&'a str>) {
    let mut bodies: Vec<&Expr> = Vec::new();
    for item in items {
        match item {
            Item::Declaration(declaration) => known.extend(declaration.names.iter().map(|name| &*name.text)),
            Item::Io(_, names, _) => known.extend(names.iter().map(|name| &*name.text)),
            Item::Clause(clause) => bodies.extend(&clause.body),
            Item::Query(query) => bodies.push(&query.body),
            Item::Component(component) => name_relations(&component.items, known),
            _ => {}
        }
    }
    while let Some(expr) = bodies.pop() {
        if let ExprKind::Call(name, _) = &expr.kind {
            known.insert(&name.text);
        }
        bodies.extend(expr.children());
    }
}

impl Lowering<'_, '_> {
    /// Whether a name is a variable with something after a dot.
    pub fn is_member(&self, name: &str) -> bool {
        let is_in_scope = |variable| self.scopes.iter().any(|scope| scope.contains_key(variable));
        name.split_once('.').is_some_and(|(first, _)| is_in_scope(first)) && !self.checker.relations.contains_key(name)
    }

    /// Says whether the name is that of a method, which is an error.
    pub fn refuse_method(&mut self, name: &Name) -> bool {
        let is_method = self.is_member(&name.text);
        if is_method {
            self.draft.is_broken = true;
            Foreign::Method.report(name.span, self.checker.report);
        }
        is_method
    }
}
