//! Removes what the rewrites leave behind, and what would cost each call a little.

use datalog_ir::print;
use datalog_ir::program::{Comparison, Literal, Program, RelationId, Rule, Term, distinct, vars_of};
use std::collections::HashSet;

/// `is_asked` says that `parameters` has its one row, so that reading it is no test.
pub fn tidy(program: &mut Program, first: usize, parameters: RelationId, is_asked: bool) {
    program.rules.iter_mut().for_each(|rule| read_arguments_once(rule, parameters, is_asked));
    let mut seen = HashSet::new();
    let mut rules = std::mem::take(&mut program.rules);
    // Each choice rule makes choices of its own.
    rules.retain(|rule| {
        rule.head.relation.0 < first
            || !rule.goals.is_empty()
            || seen.insert((rule.drops_failures, print::rule(program, rule)))
    });
    program.rules = rules;
}

fn read_arguments_once(rule: &mut Rule, parameters: RelationId, is_asked: bool) {
    let reads = |literal: &Literal| literal.atom().is_some_and(|atom| atom.relation == parameters);
    let Some(first) = rule.body.iter().position(reads).filter(|_| rule.goals.is_empty()) else { return };
    let others = Vec::from_iter(rule.body.extract_if(first + 1.., |literal| reads(literal)));
    for other in &others {
        let pairs = rule.body[first].terms().zip(other.terms());
        let equations =
            Vec::from_iter(pairs.map(|(own, other)| Literal::Compare(Comparison::Equal, own.clone(), other.clone())));
        rule.body.extend(equations);
    }
    rule.simplify();

    let Some(position) = rule.body.iter().position(reads) else { return };
    let arguments = rule.body.remove(position);
    let vars = distinct(vars_of(arguments.terms()));
    let mut matters = !is_asked || vars.len() < arguments.terms().count();
    rule.for_each_term(&mut |term: &mut Term| matters |= term.var().is_some_and(|var| vars.contains(&var)));
    if matters {
        rule.body.insert(position, arguments);
    }
}
