//! Which keys wait for which in a recursion that is `acyclic`.
//!
//! ```text
//! cost(p, own + s) :- price(p, own), s = sum n * c : { uses(p, sub, n), cost(sub, c) }.
//! ```
//!
//! The *outside* literals are those that need no row of the recursion. Here `price(p, own)` says that `p` is a key, and
//! with `uses(p, sub, n)` that it waits for `sub`.

use crate::program::{Atom, Fold, Literal, Program, Rule, Term, Vars, bind_all, select, vars_of};

/// A rule's head or one of its recursive atoms, with the outside literals that hold wherever it matters.
pub struct Occurrence<'a> {
    pub atom: &'a Atom,
    pub outside: Vec<Literal>,
    /// What those bind.
    pub bound: Vars,
}

/// The terms of an atom of an `acyclic` relation that are its key.
pub fn key_of(program: &Program, atom: &Atom) -> Vec<Term> {
    select(&atom.args, program[atom.relation].acyclic.as_deref().unwrap_or_default())
}

pub fn head<'a>(rule: &'a Rule, is_recursive: &dyn Fn(&Atom) -> bool) -> Occurrence<'a> {
    Occurrence::new(&rule.head, &Vec::from_iter(&rule.body), is_recursive)
}

pub fn recursive_atoms<'a>(rule: &'a Rule, is_recursive: &dyn Fn(&Atom) -> bool) -> Vec<Occurrence<'a>> {
    let mut found = Vec::new();
    // Each body that is still to be searched, with its literals and those of the bodies round it.
    let mut bodies = vec![(&rule.body, Vec::from_iter(&rule.body))];
    while let Some((body, visible)) = bodies.pop() {
        for literal in body {
            match literal {
                Literal::Atom(atom) | Literal::Negated(atom) if is_recursive(atom) => {
                    found.push(Occurrence::new(atom, &visible, is_recursive));
                }
                Literal::Aggregate(inner) => {
                    bodies.push((&inner.body, visible.iter().copied().chain(&inner.body).collect()));
                }
                _ => {}
            }
        }
    }
    found
}

pub fn reads_any(literal: &Literal, is_recursive: &dyn Fn(&Atom) -> bool) -> bool {
    let is_read =
        |inner: &&Literal| matches!(inner, Literal::Atom(atom) | Literal::Negated(atom) if is_recursive(atom));
    literal.nested().iter().any(is_read)
}

impl<'a> Occurrence<'a> {
    fn new(atom: &'a Atom, visible: &[&Literal], is_recursive: &dyn Fn(&Atom) -> bool) -> Self {
        let mut outside = Vec::from_iter(visible.iter().copied().filter(|literal| !reads_any(literal, is_recursive)));
        let mut bound = Vars::new();
        bind_all(outside.iter().copied(), &mut bound);
        outside.retain(|literal| literal.is_ready(&bound));
        Occurrence { atom, outside: outside.into_iter().cloned().collect(), bound }
    }

    /// The outside literals without those that only compute a value which neither they nor the `wanted` terms need.
    pub fn deciding(&self, wanted: &[Term]) -> Vec<Literal> {
        let mut literals = self.outside.clone();
        loop {
            let uses = Vec::from_iter(literals.iter().flat_map(Literal::vars).chain(vars_of(wanted)));
            let is_unused =
                |term: &Term| term.var().is_some_and(|var| uses.iter().filter(|&&used| used == var).count() == 1);
            let Some(idle) = literals.iter().position(|literal| only_result(literal).is_some_and(is_unused)) else {
                return literals;
            };
            literals.remove(idle);
        }
    }
}

/// The result of a literal that always has exactly one, unless it fails.
fn only_result(literal: &Literal) -> Option<&Term> {
    match literal {
        Literal::Compute { op, results, .. } if !op.is_partial() => results.first(),
        Literal::Record { whole, .. } => Some(whole),
        Literal::Aggregate(aggregate) if matches!(aggregate.fold, Fold::Count | Fold::Sum | Fold::Concat(_)) => {
            Some(&aggregate.result)
        }
        _ => None,
    }
}
