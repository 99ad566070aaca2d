//! What is left of a body when one of its terms fails. The failure is an error only if that has a match.

use datalog_ir::order::Conjunct;
use datalog_ir::program::{Literal, Vars, vars_of};

/// Those of `rest` that do not depend on the `unknown` results of the term, and that can decide something.
pub fn independent<C: Conjunct>(mut rest: Vec<C>, bound: &Vars, mut unknown: Vars) -> Vec<C> {
    while let Some(position) = rest.iter().position(|each| each.vars().iter().any(|var| unknown.contains(var))) {
        let dependent = rest.remove(position);
        unknown.extend(
            dependent.literals().iter().flat_map(|each| vars_of(each.results())).filter(|var| !bound.contains(var)),
        );
    }
    let mut bindable = bound.clone();
    let binds_more =
        |each: &C, bound: &Vars| each.vars().iter().any(|var| !bound.contains(var)) && each.is_ready(bound);
    while let Some(next) = rest.iter().find(|each| binds_more(each, &bindable)) {
        bindable.extend(next.vars());
    }
    rest.retain(|each| each.is_ready(&bindable));
    while let Some(position) = rest.iter().rposition(|each| is_idle(each, &rest, bound)) {
        rest.remove(position);
    }
    rest
}

/// Whether it is an operation with exactly one result, which nothing tests.
fn is_idle<C: Conjunct>(conjunct: &C, all: &[C], bound: &Vars) -> bool {
    let is_untested = |var| !bound.contains(&var) && all.iter().filter(|each| each.vars().contains(&var)).count() == 1;
    match conjunct.literals() {
        [Literal::Compute { op, .. }] if op.is_partial() => false,
        [Literal::Compute { results, .. }] => results[0].var().is_some_and(is_untested),
        _ => false,
    }
}

/// The variables that have no value if one of some literals fails.
pub fn at_risk<'a>(literals: impl Iterator<Item = &'a Literal> + Clone, can_fail: impl Fn(&Literal) -> bool) -> Vars {
    let mut unknown =
        Vars::from_iter(vars_of(literals.clone().filter(|literal| can_fail(literal)).flat_map(Literal::results)));
    loop {
        let known = unknown.len();
        for literal in literals.clone() {
            if literal.vars().iter().any(|var| unknown.contains(var)) {
                unknown.extend(vars_of(literal.results()));
            }
        }
        if unknown.len() == known {
            return unknown;
        }
    }
}
