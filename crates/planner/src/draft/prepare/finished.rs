//! Joins the parts of a rule that read only finished relations once, instead of once for each match of the rest.

use super::helpers::{define, extract};
use datalog_ir::graph;
use datalog_ir::program::{Atom, Fold, Literal, Program, Rule, Semantics, Term, VarId, Vars, bind_all, distinct};

/// Whether some literals are several, and only select finished rows.
fn is_finished_join(rule: &Rule, numbers: &[usize], is_recursive: &dyn Fn(&Atom) -> bool) -> bool {
    let selects = |&position: &usize| match &rule.body[position] {
        Literal::Atom(atom) | Literal::Negated(atom) => !is_recursive(atom),
        literal => matches!(literal, Literal::Compare(..)),
    };
    numbers.len() > 1 && numbers.iter().all(selects)
}

/// In a cross product, joins each finished factor once, instead of once for each match of the others.
pub fn separate_factors(program: &mut Program, rule: &mut Rule, is_recursive: &dyn Fn(&Atom) -> bool) {
    loop {
        let links: Vec<Vec<VarId>> = rule.body.iter().map(Literal::vars).collect();
        let mut factors = graph::connected(&links);
        factors.retain(|part| rule.head.vars().any(|var| part.iter().any(|&position| links[position].contains(&var))));
        factors.retain(|part| part.iter().any(|&position| rule.body[position].atom().is_some()));
        let joined = factors.iter().find(|part| factors.len() > 1 && is_finished_join(rule, part, is_recursive));
        let Some(numbers) = joined else { return };
        extract(program, rule, numbers, "factor");
    }
}

/// Searches once, outside the recursion, for a match of each part that shares no variable with the rest.
pub fn test_once(program: &mut Program, rule: &mut Rule, is_recursive: &dyn Fn(&Atom) -> bool) {
    loop {
        let links: Vec<Vec<VarId>> = rule.body.iter().map(Literal::vars).chain([rule.head.vars().collect()]).collect();
        let mut parts = graph::connected(&links).into_iter().filter(|part| !part.contains(&rule.body.len()));
        let Some(numbers) = parts.find(|part| is_finished_join(rule, part, is_recursive)) else { return };
        extract(program, rule, &numbers, "condition");
    }
}

/// Where finished relations only filter another one, does that once, outside the recursion.
pub fn filter_once(program: &mut Program, rule: &mut Rule, is_recursive: &dyn Fn(&Atom) -> bool) {
    loop {
        let finished = || {
            rule.body
                .iter()
                .enumerate()
                .filter_map(|(position, literal)| Some((position, literal.atom()?)))
                .filter(|(_, atom)| !is_recursive(atom))
        };
        let with_filters =
            finished().filter(|(_, atom)| !program[atom.relation].is_derived()).map(|(position, atom)| {
                let vars: Vars = atom.vars().collect();
                let is_filter = |other: &Atom| {
                    other.vars().next().is_some()
                        && other.vars().count() < vars.len()
                        && other.vars().all(|var| vars.contains(&var))
                };
                [position]
                    .into_iter()
                    .chain(finished().filter(|(_, other)| is_filter(other)).map(|(position, _)| position))
                    .collect::<Vec<_>>()
            });
        let Some(numbers) = with_filters.filter(|numbers| numbers.len() > 1).max_by_key(Vec::len) else { return };
        extract(program, rule, &numbers, "filtered");
    }
}

/// Whether a literal of an aggregate puts a value of the group in order with one of the aggregate's own.
pub fn limits_range(literal: &Literal, group: &[Term]) -> bool {
    let Literal::Compare(_, left, right) = literal else { return false };
    literal.is_order() && literal.vars().len() == 2 && group.contains(left) != group.contains(right)
}

/// Makes one atom of all else that an aggregate over a range has, so that an ordered index can fold it. Matches are
/// counted, so the new relation keeps every variable.
pub fn isolate_ranges(program: &mut Program, rule: &mut Rule) {
    let mut body = std::mem::take(&mut rule.body);
    for literal in &mut body {
        let Literal::Aggregate(aggregate) = literal else { continue };
        let (mut limits, rest): (Vec<_>, Vec<_>) =
            aggregate.body.iter().cloned().partition(|literal| limits_range(literal, &aggregate.group));
        let only_selects =
            rest.iter().all(|literal| matches!(literal, Literal::Atom(_) | Literal::Negated(_) | Literal::Compare(..)));
        let reads_pairs = rest
            .iter()
            .filter_map(Literal::atom)
            .any(|atom| matches!(program[atom.relation].semantics, Semantics::Equivalence));
        let links = Vec::from_iter(rest.iter().map(Literal::vars));
        let stands_alone = bind_all(&rest, &mut Vars::new()).is_empty() && graph::connected(&links).len() == 1;
        // A first match is found without that.
        let needs_all = matches!(aggregate.fold, Fold::Count | Fold::Sum);
        if needs_all && !limits.is_empty() && rest.len() > 1 && only_selects && !reads_pairs && stands_alone {
            limits.push(define(program, rule, &distinct(links.concat()), rest, "folded"));
            aggregate.body = limits;
        }
    }
    rule.body = body;
}
