//! Puts the rules of `inline` relations in place of their atoms, so that only the rows that are asked for are found.

use datalog_ir::program::{Literal, Op, Program, RelationId, Rule};
use std::collections::BTreeMap;

/// A rule becomes no more rules than this, with no more literals each. Past that it reads the relation.
const MOST_RULES: usize = 16;
const MOST_LITERALS: usize = 48;

/// Their own rules stay, for what still reads them whole.
pub fn unfold(program: &mut Program) {
    let mut definitions = BTreeMap::<RelationId, Vec<Rule>>::new();
    for rule in &program.rules {
        let head = rule.head.relation;
        if program[head].is_inline && program[head].is_plain_set() {
            definitions.entry(head).or_default().push(rule.clone());
        }
    }
    let must_run_once =
        |rule: &Rule| rule.uses(&Op::Autoinc) || rule.atoms().any(|atom| !program[atom.relation].is_plain_set());
    definitions.retain(|_, rules| !rules.iter().any(must_run_once));
    let rules = std::mem::take(&mut program.rules);
    program.rules = rules.into_iter().flat_map(|rule| unfolded(rule, &definitions)).collect();
}

fn unfolded(rule: Rule, definitions: &BTreeMap<RelationId, Vec<Rule>>) -> Vec<Rule> {
    let mut done = Vec::new();
    let mut pending = vec![rule];
    while let Some(rule) = pending.pop() {
        let fits = |own: &&Vec<Rule>| {
            done.len() + pending.len() + own.len() <= MOST_RULES
                && own.iter().all(|definition| rule.body.len() + definition.body.len() <= MOST_LITERALS)
        };
        let defined = |(position, literal): (usize, &Literal)| {
            Some((position, definitions.get(&literal.atom()?.relation).filter(fits)?))
        };
        // Unfolding may find a row twice, and `autoinc()` would count that.
        let Some((position, own)) = rule.body.iter().enumerate().find_map(defined).filter(|_| !rule.uses(&Op::Autoinc))
        else {
            done.push(rule);
            continue;
        };
        for definition in own.iter().rev() {
            let mut instance = rule.clone();
            instance.unfold(position, definition);
            pending.push(instance);
        }
    }
    done
}
