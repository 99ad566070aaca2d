//! What is left of a body when one of its terms fails. The failure is an error only if that has a match.

use datalog_ir::order::Conjunct;
use datalog_ir::program::{Literal, Rule, Term, VarId, Vars, vars_of};

/// Those of `rest` that do not need the `results` of the term, and that can decide something.
///
/// In `x = 0 - y, b(x)` the atom does not need the term: it gives `x` values itself, and a join may read it first.
/// In `b(0 - y)` it does.
pub fn independent<C: Conjunct>(rule: &Rule, mut rest: Vec<C>, bound: &Vars, results: &[VarId]) -> Vec<C> {
    let can_bind = |literal: &&Literal| matches!(literal, Literal::Atom(_) | Literal::Record { .. });
    let binders = rest.iter().flat_map(Conjunct::literals).filter(can_bind);
    let mut has_other_source =
        Vars::from_iter(binders.flat_map(Literal::vars).filter(|&var| !rule[var].name.is_empty()));
    has_other_source.extend(bound.iter());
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
    let atoms = || waiting.iter().flat_map(Conjunct::literals).filter_map(Literal::atom);
    let is_given_by_atom = |var: VarId| {
        !rule[var].name.is_empty() && !bound.contains(&var) && atoms().any(|atom| atom.args.contains(&Term::Var(var)))
    };
    conjunct.literals().iter().flat_map(|literal| vars_of(literal.results())).any(is_given_by_atom)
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
