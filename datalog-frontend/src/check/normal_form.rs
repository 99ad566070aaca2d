//! Turns a body into alternatives without brackets or disjunctions, in which only single literals are negated.

use crate::limits::{ALTERNATIVES, LITERALS};
use crate::syntax::ast::{Expr, ExprKind};
use datalog_ir::program::Comparison;

/// A literal, and whether it is negated.
pub type Conjunction<'a> = Vec<(&'a Expr, bool)>;

/// Nothing if there would be more than [`ALTERNATIVES`], or one with more than [`LITERALS`].
/// `not(..)` negates unless a relation has that name.
pub fn alternatives(expr: &Expr, negated: bool, not_is_relation: bool) -> Option<Vec<Conjunction<'_>>> {
    fn combine<'a>(
        is_and: bool,
        mut parts: impl Iterator<Item = Option<Vec<Conjunction<'a>>>>,
    ) -> Option<Vec<Conjunction<'a>>> {
        parts.try_fold(if is_and { vec![Vec::new()] } else { Vec::new() }, |done, part| {
            let part = part?;
            if is_and {
                let pairs = done.iter().flat_map(|first| part.iter().map(move |second| [&first[..], second].concat()));
                let longest = |all: &[Conjunction]| all.iter().map(Vec::len).max().unwrap_or(0);
                (done.len() * part.len() <= ALTERNATIVES && longest(&done) + longest(&part) <= LITERALS)
                    .then(|| pairs.collect())
            } else {
                (done.len() + part.len() <= ALTERNATIVES).then(|| done.into_iter().chain(part).collect())
            }
        })
    }
    fn all(literals: &[Expr], negated: bool, not_is_relation: bool) -> Option<Vec<Conjunction<'_>>> {
        combine(!negated, literals.iter().map(|literal| alternatives(literal, negated, not_is_relation)))
    }
    match &expr.kind {
        ExprKind::Group(body) if !body[0].is_empty() => {
            combine(negated, body.iter().map(|literals| all(literals, negated, not_is_relation)))
        }
        ExprKind::Not(inner) => alternatives(inner, !negated, not_is_relation),
        ExprKind::Call(name, args) if name.text == "not" && !not_is_relation && !args.is_empty() => {
            all(args, !negated, not_is_relation)
        }
        _ => Some(vec![vec![(expr, negated)]]),
    }
}

/// The names that positive atoms have as arguments, or as fields of those.
pub fn atom_arguments(literals: &Conjunction) -> Vec<String> {
    let atoms = literals.iter().filter(|(literal, negated)| !negated && matches!(literal.kind, ExprKind::Call(..)));
    atoms.flat_map(|(atom, _)| atom.children()).flat_map(pattern_names).collect()
}

/// The names that are a side of an `=`, or a field of one.
pub fn equated_names(literals: &Conjunction) -> Vec<String> {
    let is_equation = |expr: &Expr| matches!(expr.kind, ExprKind::Compare(Comparison::Equal, _));
    let equations = literals.iter().filter(|(literal, negated)| !negated && is_equation(literal));
    equations.flat_map(|(equation, _)| equation.children()).flat_map(pattern_names).collect()
}

fn pattern_names(term: &Expr) -> Vec<String> {
    match &term.kind {
        ExprKind::Name(name) => vec![name.clone()],
        ExprKind::Record(fields) | ExprKind::Branch(_, fields) => fields.iter().flat_map(pattern_names).collect(),
        _ => Vec::new(),
    }
}
