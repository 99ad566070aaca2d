//! Makes each `unless` one look-up in a relation.
//!
//! ```text
//! unless taken(x, _, 3)            colour_vetoes(x) :- taken(x, _, 3).
//! ```
//!
//! Such a relation only grows, so a queue can drop a candidate as soon as it is there.

use super::Factor;
use datalog_ir::program::{
    Atom, Column, Constant, Literal, Op, Origin, Program, RelationId, Rule, Semantics, Term, Type, VarId, distinct,
    select,
};

pub struct Veto {
    pub relation: RelationId,
    /// For each of its columns, one of the candidates.
    pub columns: Vec<usize>,
    /// The number of the rule that it is for, among those that offer these candidates.
    pub rule: u32,
}

/// The vetoes of a rule of `relation`, whose candidates have the values of the `candidate` terms.
pub fn vetoes(program: &mut Program, relation: RelationId, rule: &Rule, candidate: &[Term], number: u32) -> Vec<Veto> {
    let column_of = |term: &Term| candidate.iter().position(|own| own == term).expect("the checks have made sure");
    let veto = |atom: &Atom| {
        let tested = tested(program, relation, rule, atom);
        Veto { relation: tested.relation, columns: tested.args.iter().map(column_of).collect(), rule: number }
    };
    rule.unless.iter().map(veto).collect()
}

/// An atom of distinct variables that holds where `atom` does. No later rewrite changes how its relation is stored.
fn tested(program: &mut Program, relation: RelationId, rule: &Rule, atom: &Atom) -> Atom {
    let vars = distinct(atom.vars());
    // A copy would have all pairs, where the relation itself compares two roots.
    if matches!(program[atom.relation].semantics, Semantics::Equivalence) && vars.len() == 2 {
        return atom.clone();
    }
    let name = format!("{}_vetoes", program[relation].name);
    let copy = program.add_relation_over(&name, rule, &vars, Origin::Vetoes(relation));
    program.rules.push(rule.sibling(copy.clone(), vec![Literal::Atom(atom.clone())]));
    copy
}

/// Whether each choice makes a veto hold for all its rivals, as joining the ends of an edge does in Kruskal's algorithm.
pub fn covers_dependencies(program: &Program, factor: &Factor) -> bool {
    let covers = |veto: &Veto| {
        let is_within_each_left_side =
            factor.dependencies.iter().all(|dependency| veto.columns.iter().all(|own| dependency.left.contains(own)));
        let mut commits = program.rules.iter().filter_map(|rule| copied(rule, factor.candidates));
        is_within_each_left_side
            && commits.any(|(chosen, columns)| {
                let mut consequences = program.rules_of(veto.relation).filter_map(|rule| copied(rule, chosen));
                consequences.any(|(_, places)| select(&columns, &places) == veto.columns)
            })
    };
    factor.tag.is_none() && factor.vetoes.iter().any(covers)
}

/// If a rule only copies columns from every row of `source`: its head's relation, and those columns.
fn copied(rule: &Rule, source: RelationId) -> Option<(RelationId, Vec<usize>)> {
    let [Literal::Atom(atom)] = &rule.body[..] else { return None };
    let wildcards = atom.args.iter().filter(|arg| **arg == Term::Any).count();
    if atom.relation != source || distinct(atom.vars()).len() + wildcards < atom.args.len() {
        return None;
    }
    let column = |arg: &Term| atom.args.iter().position(|own| own == arg);
    Some((rule.head.relation, rule.head.args.iter().map(column).collect::<Option<_>>()?))
}

/// Notes in the rule that takes a chosen candidate what that depends on, for the strata and the domains.
pub fn guard(commit: &mut Rule, vetoes: &[Veto]) {
    let candidate = commit.atoms().next().map(|atom| atom.args.clone()).unwrap_or_default();
    commit.unless = vetoes.iter().map(|veto| Atom::new(veto.relation, select(&candidate, &veto.columns))).collect();
}

/// The vetoes of the rules that offer the `candidates` of a `choice-domain`, and of `commit`, which takes those.
///
/// If the rules differ in their `unless`, each candidate gets one more column with the number of its own tests. That column
/// is returned.
pub fn of_domain(program: &mut Program, candidates: RelationId, commit: &mut Rule) -> (Vec<Veto>, Option<usize>) {
    let offers = Vec::from_iter((0..program.rules.len()).filter(|&at| program.rules[at].head.relation == candidates));
    let tests = Vec::from_iter(offers.iter().map(|&at| tests_of(&program.rules[at])));
    // Rules that test alike share a number, so that a row which both offer is one candidate.
    let numbers = Vec::from_iter(tests.iter().map(|own| tests.iter().take_while(|other| *other != own).count()));
    let mut all = Vec::new();
    for (place, (&at, &number)) in offers.iter().zip(&numbers).enumerate() {
        if number == place {
            let rule = program.rules[at].clone();
            all.extend(vetoes(program, commit.head.relation, &rule, &rule.head.args, number as u32));
        }
        program.rules[at].unless.clear();
    }
    let tag = numbers.iter().any(|&number| number > 0).then_some(program[candidates].arity());
    if tag.is_some() {
        program[candidates].columns.push(Column { name: "rule".into(), ty: Type::NUMBER });
        numbers.into_iter().zip(offers).for_each(|(number, at)| add_tag(&mut program.rules[at], number as i64));
        let tag = commit.add_var("rule", Type::NUMBER);
        commit.body[0].for_each_atom(&mut |atom| atom.args.push(tag.clone()));
    }
    guard(commit, &all);
    (all, tag)
}

/// The `unless` atoms of a rule, with each variable renamed after its place in the head.
fn tests_of(rule: &Rule) -> Vec<(RelationId, Vec<Term>)> {
    let renamed = |term: &Term| {
        let place = rule.head.args.iter().position(|own| own == term).filter(|_| term.var().is_some());
        place.map_or(term.clone(), |place| Term::Var(VarId(place)))
    };
    rule.unless.iter().map(|atom| (atom.relation, atom.args.iter().map(renamed).collect())).collect()
}

/// The number is computed, as `max(n, n)`, so that its column holds it as it is and not as an id.
fn add_tag(offer: &mut Rule, number: i64) {
    let tag = offer.add_var("rule", Type::NUMBER);
    let args = vec![Term::Const(Constant::number(number)); 2];
    offer.body.push(Literal::Compute { op: Op::Max, args, results: vec![tag.clone()] });
    offer.head.args.push(tag);
}
