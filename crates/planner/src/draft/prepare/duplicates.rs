//! Computes only once what several relations would all hold.
//!
//! Components make such relations: an instance is given its inputs by rules that only copy, and two instances with the
//! same inputs derive the same rows.

use datalog_ir::Span;
use datalog_ir::program::{Literal, Op, Program, Relation, RelationId, Rule, Type, distinct};
use datalog_ir::strata::Strata;
use std::collections::{BTreeMap, BTreeSet};

/// The clauses of a stratum's rules, each with what it reads from lower strata. Equal strata have equal outlines.
type Outline = Vec<(Span, Vec<RelationId>)>;

/// Makes all rules read the original of each duplicate. A duplicate among the `results` becomes a copy.
pub fn merge(program: &mut Program, results: &[RelationId]) {
    let strata = Strata::of(program);
    let mut rules_by_stratum = vec![Vec::new(); strata.groups.len()];
    for (number, rule) in program.rules.iter().enumerate() {
        rules_by_stratum[strata.number(rule.head.relation)].push(number);
    }
    // Subsumption may yet change how the relation that it tests is stored.
    let subsumed = BTreeSet::from_iter(program.subsumed().into_iter().map(|(relation, _)| relation));
    let mut originals = Vec::from_iter(program.ids());
    let mut computed = BTreeMap::<Outline, Vec<usize>>::new();
    for (stratum, (members, numbers)) in strata.groups.iter().zip(&rules_by_stratum).enumerate() {
        numbers.iter().for_each(|&number| program.rules[number].redirect(|read| originals[read.0]));
        let rules_of = |stratum: usize| rules_by_stratum[stratum].iter().map(|&number| &program.rules[number]);
        let is_plain = |id: &RelationId| is_plain(&program[*id]) && !subsumed.contains(id);
        if !members.iter().all(is_plain) || !rules_of(stratum).all(depends_only_on_its_atoms) {
            continue;
        }
        if let [only] = numbers[..]
            && let Some(source) = copied_by(program, &program.rules[only])
        {
            originals[members[0].0] = source;
            continue;
        }
        let lower_reads = |rule: &Rule| {
            let reads = rule.reads().into_iter().map(|(atom, _)| atom.relation);
            reads.filter(|&read| strata.number(read) != stratum).collect()
        };
        let alike = computed.entry(rules_of(stratum).map(|rule| (rule.span, lower_reads(rule))).collect()).or_default();
        let pairing = alike.iter().find_map(|&other| {
            let pairing = pair(program, members, &strata.groups[other])?;
            let is_same = |(own, other): (&Rule, &Rule)| renamed(own, &pairing) == *other;
            rules_of(stratum).zip(rules_of(other)).all(is_same).then_some(pairing)
        });
        match pairing {
            Some(pairing) => pairing.into_iter().for_each(|(duplicate, original)| originals[duplicate.0] = original),
            None => alike.push(stratum),
        }
    }
    let is_duplicate = |id: RelationId| originals[id.0] != id;
    let copy = |&result: &RelationId| {
        let mut rules = rules_by_stratum[strata.number(result)].iter().map(|&number| &program.rules[number]);
        let first = rules.find(|rule| rule.head.relation == result);
        let copy = program.copy_rule(originals[result.0], result);
        Rule { span: first.map_or(copy.span, |rule| rule.span), ..copy }
    };
    let copies = Vec::from_iter(results.iter().filter(|&&result| is_duplicate(result)).map(copy));
    program.rules.retain(|rule| !is_duplicate(rule.head.relation));
    program.rules.extend(copies);
}

fn is_plain(relation: &Relation) -> bool {
    relation.is_derived() && relation.is_plain_set() && relation.limit.is_none()
}

/// Two choices may differ, and so may two numberings. Rust may count its calls, while a functor must not.
fn depends_only_on_its_atoms(rule: &Rule) -> bool {
    let is_opaque =
        |literal: &Literal| matches!(literal, Literal::Compute { op, .. } if *op == Op::Autoinc || op.needs_rustc());
    rule.goals.is_empty() && !rule.literals().any(is_opaque)
}

/// The relation whose rows are all that the rule gives.
fn copied_by(program: &Program, rule: &Rule) -> Option<RelationId> {
    let [Literal::Atom(source)] = &rule.body[..] else { return None };
    let takes_every_row = source.args == rule.head.args && distinct(source.vars()).len() == source.args.len();
    let is_other_set = source.relation != rule.head.relation && program[source.relation].is_plain_set();
    (takes_every_row && is_other_set).then_some(source.relation)
}

/// Pairs the relations of two strata in the order of their declarations, if their columns agree.
fn pair(program: &Program, own: &[RelationId], others: &[RelationId]) -> Option<BTreeMap<RelationId, RelationId>> {
    let [own, others] = [own, others].map(|members| {
        let mut sorted = members.to_vec();
        sorted.sort_unstable();
        sorted
    });
    let types = |&id: &RelationId| -> Vec<Type> { program[id].columns.iter().map(|column| column.ty).collect() };
    let agree = own.iter().map(types).eq(others.iter().map(types));
    agree.then(|| own.into_iter().zip(others).collect())
}

fn renamed(rule: &Rule, pairing: &BTreeMap<RelationId, RelationId>) -> Rule {
    let paired = |relation: RelationId| pairing.get(&relation).copied().unwrap_or(relation);
    let mut rule = rule.clone();
    rule.redirect(paired);
    rule.head.relation = paired(rule.head.relation);
    rule
}
