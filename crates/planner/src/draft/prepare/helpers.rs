//! Moves parts of rules into relations of their own.

use datalog_ir::program::{Literal, Op, Origin, Program, RelationId, Rule, VarId, Vars, distinct, select};
use datalog_ir::strata::Strata;

/// Moves the literals with these numbers into a rule for a new relation, which has the variables that the rest needs.
pub fn extract(program: &mut Program, rule: &mut Rule, numbers: &[usize], suffix: &str) {
    let part = remove(&mut rule.body, numbers);
    let needed: Vars = rule.body.iter().flat_map(Literal::vars).chain(rule.head.vars()).collect();
    let vars = distinct(part.iter().flat_map(Literal::vars).filter(|var| needed.contains(var)));
    let atom = define(program, rule, &vars, part, suffix);
    rule.body.push(atom);
}

pub fn remove(body: &mut Vec<Literal>, numbers: &[usize]) -> Vec<Literal> {
    let part = select(body, numbers);
    let kept = (0..).zip(std::mem::take(body)).filter(|(position, _)| !numbers.contains(position));
    *body = kept.map(|(_, literal)| literal).collect();
    part
}

/// Adds a relation with the values of `vars` in the matches of a part of `rule`, and returns its atom.
pub fn define(program: &mut Program, rule: &Rule, vars: &[VarId], part: Vec<Literal>, suffix: &str) -> Literal {
    let name = format!("{}_{suffix}", program[rule.head.relation].name);
    let atom = program.add_relation_over(&name, rule, vars, Origin::PartOf(rule.head.relation));
    program.rules.push(rule.sibling(atom.clone(), part));
    Literal::Atom(atom)
}

/// Such a rule must see a row when subsumption has tested it, and not through a copy.
pub fn reads_dominated(program: &Program, rule: &Rule) -> bool {
    rule.reads().iter().any(|read| program[read.0.relation].origin == Origin::Dominated)
}

/// Whether the rule gives the same rows if some of them come later, or by way of other relations.
pub fn is_timeless(program: &Program, strata: &Strata, rule: &Rule) -> bool {
    let head = rule.head.relation;
    let has_limit = |id: &RelationId| program[*id].limit.is_some();
    !rule.uses(&Op::Autoinc)
        && program[head].origin != Origin::Dominated
        && !reads_dominated(program, rule)
        && !rule.atoms().any(|atom| program[atom.relation].is_handed_out())
        && !strata.group(head).iter().any(has_limit)
}

/// The numbers of the literals that have a variable.
pub fn having(body: &[Literal], var: VarId) -> Vec<usize> {
    (0..body.len()).filter(|&position| body[position].vars().contains(&var)).collect()
}
