//! Magic sets, and supplementary magic sets.
//!
//! ```text
//! cousin_bf(x, y) :- parent(x, a), cousin_bf(a, b), parent(y, b).
//!
//! magic_cousin_bf(a) :- magic_cousin_bf(x), parent(x, a).
//! cousin_bf(x, y) :- magic_cousin_bf(x), parent(x, a), cousin_bf(a, b), parent(y, b).
//! ```
//!
//! The supplementary form names the part that the two rules share, and so joins it once.

use datalog_ir::graph;
use datalog_ir::program::{Atom, Literal, Origin, Program, Rule, VarId, Vars, distinct, vars_of};

/// Adds an adorned rule under its `guard`, and for each of its `calls`, which are the number of a literal and what
/// that asks for, the rule that asks.
pub fn add_rules(
    program: &mut Program,
    rule: Rule,
    guard: Option<Atom>,
    calls: Vec<(usize, Atom)>,
    with_supplements: bool,
) {
    let mut prefix = Vec::from_iter(guard.map(Literal::Atom));
    let mut done = 0;
    for (position, asked) in calls {
        prefix.extend_from_slice(&rule.body[std::mem::replace(&mut done, position)..position]);
        if with_supplements {
            supplement(program, &rule, &mut prefix, position);
        }
        let body = relevant(program, &prefix, &asked);
        if !body
            .iter()
            .filter_map(Literal::atom)
            .any(|atom| (atom.relation, &atom.args) == (asked.relation, &asked.args))
        {
            program.rules.push(Rule { drops_failures: true, ..rule.sibling(asked, body) });
        }
    }
    prefix.extend_from_slice(&rule.body[done..]);
    program.rules.push(Rule { body: prefix, ..rule });
}

/// Replaces the `prefix` of a rule, before the literal at `position`, by a relation of its own.
fn supplement(program: &mut Program, rule: &Rule, prefix: &mut Vec<Literal>, position: usize) {
    let (later, shared): (Vec<_>, Vec<_>) =
        prefix.iter().cloned().partition(|literal| is_derived_negation(program, literal));
    // A supplement would report a failed term before the rest of the body had its say.
    if shared.len() < 2 || shared.iter().any(|literal| rule.can_fail(literal)) {
        return;
    }
    let needed: Vars =
        later.iter().chain(&rule.body[position..]).flat_map(Literal::vars).chain(rule.head.vars()).collect();
    let links: Vec<Vec<VarId>> = shared.iter().map(Literal::vars).collect();
    let is_kept =
        |part: &&Vec<usize>| part.iter().flat_map(|&position| &links[position]).any(|var| needed.contains(var));
    // A stored cross product could be far larger than the whole model.
    if graph::connected(&links).iter().filter(is_kept).count() > 1 {
        return;
    }
    let vars = distinct(shared.iter().flat_map(Literal::vars).filter(|var| needed.contains(var)));
    // A failure counts without the atoms that need the term's value, so such an atom must not take in its guards.
    let rest = &rule.body[position..];
    let is_computed = |var: &VarId| rest.iter().any(|literal| vars_of(literal.results()).any(|result| result == *var));
    if rest.iter().any(|literal| rule.can_fail(literal)) && vars.iter().any(is_computed) {
        return;
    }
    let name = format!("sup_{}", program[rule.head.relation].name);
    let atom = program.add_relation_over(&name, rule, &vars, Origin::PartOf(rule.head.relation));
    program.rules.push(rule.sibling(atom.clone(), shared));
    *prefix = [vec![Literal::Atom(atom)], later].concat();
}

/// Leaving these out of what asks for rows asks for a little more, and keeps the magic sets below the negated relation.
pub fn is_derived_negation(program: &Program, literal: &Literal) -> bool {
    matches!(literal, Literal::Negated(atom) if program[atom.relation].is_derived())
}

/// The literals before a call that bear on its bindings, and the first, which says whether the rule is called at all.
fn relevant(program: &Program, prefix: &[Literal], asked: &Atom) -> Vec<Literal> {
    let links: Vec<Vec<VarId>> = [asked.vars().collect()].into_iter().chain(prefix.iter().map(Literal::vars)).collect();
    let connected = graph::connected(&links).remove(0);
    let is_relevant = |&(position, literal): &(usize, &Literal)| match literal {
        _ if is_derived_negation(program, literal) => false,
        Literal::Atom(_) if position == 0 => true,
        _ => connected.contains(&(position + 1)),
    };
    prefix.iter().enumerate().filter(is_relevant).map(|(_, literal)| literal.clone()).collect()
}
