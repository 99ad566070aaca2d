//! Gives the fields of records columns of their own, where a join would otherwise have no index to use.
//!
//! ```text
//! named(n) :- call(s), site([s, n]).        named_unpacked(s, n) :- site([s, n]).
//!                                           named(n) :- call(s), named_unpacked(s, n).
//! ```

use super::helpers::{define, extract, remove};
use datalog_ir::graph;
use datalog_ir::program::{Atom, Literal, Program, Rule, Term, VarId, Vars, bind_all, distinct, vars_of};

/// Unpacks the atoms that `may_copy` allows, and those in aggregates, which are finished.
pub fn unpack(program: &mut Program, rule: &mut Rule, may_copy: &dyn Fn(&Atom) -> bool) {
    while let Some(numbers) = joined_by_fields(&rule.body, Vec::new(), may_copy) {
        extract(program, rule, &numbers, "unpacked");
    }
    let mut body = std::mem::take(&mut rule.body);
    unpack_in_aggregates(program, rule, &mut body);
    rule.body = body;
}

/// Here matches are counted, so the new relation keeps every variable.
fn unpack_in_aggregates(program: &mut Program, rule: &Rule, body: &mut [Literal]) {
    for literal in body {
        let Literal::Aggregate(aggregate) = literal else { continue };
        while let Some(numbers) = joined_by_fields(&aggregate.body, vars_of(&aggregate.group).collect(), &|_| true) {
            let part = remove(&mut aggregate.body, &numbers);
            let vars = distinct(part.iter().flat_map(Literal::vars));
            aggregate.body.push(define(program, rule, &vars, part, "unpacked"));
        }
        unpack_in_aggregates(program, rule, &mut aggregate.body);
    }
}

/// An atom with its records, if a group of joined atoms, or the `outer` variables, give it fields but no whole column.
///
/// Fields from several atoms do not count as a whole: in `term($Add(a, b)), has(a, t), has(b, t)` they would come in all pairs.
pub fn joined_by_fields(body: &[Literal], outer: Vec<VarId>, may_copy: &dyn Fn(&Atom) -> bool) -> Option<Vec<usize>> {
    if !body.iter().any(|literal| matches!(literal, Literal::Record { .. })) {
        return None;
    }
    let atoms = Vec::from_iter((0..body.len()).filter_map(|position| Some((position, body[position].atom()?))));
    let parts = Vec::from_iter(atoms.iter().map(|&(position, _)| with_records(body, position)));
    let vars_in = |part: &[usize]| Vec::from_iter(part.iter().flat_map(|&position| body[position].vars()));
    let columns = Vec::from_iter(atoms.iter().map(|(_, atom)| atom.vars().collect()).chain([outer.clone()]));
    let given = Vec::from_iter(parts.iter().map(|part| vars_in(part)).chain([outer]));
    // Which literals depend on a term that fails decides whether that is an error, so those stay as they are.
    let computed: Vars = body.iter().flat_map(|literal| vars_of(literal.results())).collect();
    let groups = graph::connected(&columns);
    let is_missed_by = |position: usize, group: &Vec<usize>| {
        let is_joined = group.iter().any(|&other| given[position].iter().any(|var| given[other].contains(var)));
        let gives_column = |&other: &usize| {
            let mut known = Vars::from_iter(given[other].iter().copied());
            bind_all(parts[position][1..].iter().map(|&record| &body[record]), &mut known);
            columns[position].iter().any(|var| known.contains(var))
        };
        is_joined && !group.contains(&position) && !group.iter().any(gives_column)
    };
    let needs_columns = |&position: &usize| {
        parts[position].len() > 1
            && may_copy(atoms[position].1)
            && given[position].iter().all(|var| !computed.contains(var))
            && groups.iter().any(|group| is_missed_by(position, group))
    };
    (0..atoms.len()).find(needs_columns).map(|position| parts[position].clone())
}

/// The number of an atom, and then those of the literals that take its values apart.
fn with_records(body: &[Literal], atom: usize) -> Vec<usize> {
    let mut numbers = vec![atom];
    let mut held = Vars::from_iter(body[atom].vars());
    let opens = |position: usize, held: &Vars| matches!(&body[position], Literal::Record { whole: Term::Var(whole), .. } if held.contains(whole));
    while let Some(position) = (0..body.len()).find(|position| !numbers.contains(position) && opens(*position, &held)) {
        held.extend(body[position].vars());
        numbers.push(position);
    }
    numbers
}
