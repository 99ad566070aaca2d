//! What is left of a body when one of its terms fails. The failure is an error only if that has a match.

use datalog_ir::order::Conjunct;
use datalog_ir::program::{Atom, Literal, Rule, VarId, Vars, vars_of};

/// Those of `rest` that do not need the `results` of the term, and that can decide something.
///
/// In `x = 0 - y, b(x)` the atom does not need the term: it gives `x` values itself, and a join may read it first.
/// In `b(0 - y)` it does.
pub fn independent<C: Conjunct>(rule: &Rule, mut rest: Vec<C>, bound: &Vars, results: &[VarId]) -> Vec<C> {
    let has_other_source = bound | &given_by_atoms(rule, &rest);
    let is_lost = |var: &VarId| !has_other_source.contains(var);
    let mut unknown = Vars::from_iter(results.iter().copied().filter(is_lost));
    while let Some(position) = rest.iter().position(|each| each.vars().iter().any(|var| unknown.contains(var))) {
        let dependent = rest.remove(position);
        unknown.extend(dependent.literals().iter().flat_map(|each| vars_of(each.results())).filter(is_lost));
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

/// In the check of a failure, whether a term should let an atom give its variable values first. Were it to fail too, it
/// would count as a match before that atom has had its say.
pub fn waits_for_atom<C: Conjunct>(rule: &Rule, conjunct: &C, waiting: &[C], bound: &Vars) -> bool {
    let mut results = conjunct.literals().iter().flat_map(|literal| vars_of(literal.results()));
    results.any(|var| !bound.contains(&var) && given_by_atoms(rule, waiting).contains(&var))
}

/// The variables that the user has written in atoms, or as fields of their records.
///
/// The checks make a variable without a name for a term in an atom. So a rewrite that named one would change what fails.
fn given_by_atoms<C: Conjunct>(rule: &Rule, conjuncts: &[C]) -> Vars {
    let literals = || conjuncts.iter().flat_map(Conjunct::literals);
    let mut given = Vars::from_iter(literals().filter_map(Literal::atom).flat_map(Atom::vars));
    let opens_more = |literal: &Literal, given: &Vars| match literal {
        Literal::Record { whole, fields, .. } => {
            whole.is_bound(given) && vars_of(fields).any(|var| !given.contains(&var))
        }
        _ => false,
    };
    while let Some(record) = literals().find(|literal| opens_more(literal, &given)) {
        given.extend(record.vars());
    }
    given.retain(|&var| !rule[var].name.is_empty());
    given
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

/// The variables that may have no value if one of some literals fails.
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
