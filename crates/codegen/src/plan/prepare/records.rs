//! Gives the fields of records columns of their own, where a join would otherwise have no index to use.
//!
//! ```text
//! named(n) :- call(s), site([s, n]).        named_unpacked(s, n) :- site([s, n]).
//!                                           named(n) :- call(s), named_unpacked(s, n).
//! ```

use super::extract;
use datalog_frontend::graph;
use datalog_frontend::program::*;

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
            let part = super::remove(&mut aggregate.body, &numbers);
            let vars = distinct(part.iter().flat_map(Literal::vars));
            aggregate.body.push(super::define(program, rule, &vars, part, "unpacked"));
        }
        unpack_in_aggregates(program, rule, &mut aggregate.body);
    }
}

/// An atom with its records, if a group of joined atoms, or the `outer` variables, give it fields but no whole column.
fn joined_by_fields(body: &[Literal], outer: Vec<VarId>, may_copy: &dyn Fn(&Atom) -> bool) -> Option<Vec<usize>> {
    if !body.iter().any(|literal| matches!(literal, Literal::Record { .. })) {
        return None;
    }
    let atoms = Vec::from_iter((0..body.len()).filter_map(|nth| Some((nth, body[nth].atom()?))));
    let parts = Vec::from_iter(atoms.iter().map(|&(nth, _)| with_records(body, nth)));
    let vars_in = |part: &[usize]| Vec::from_iter(part.iter().flat_map(|&nth| body[nth].vars()));
    let columns = Vec::from_iter(atoms.iter().map(|(_, atom)| atom.vars().collect()).chain([outer.clone()]));
    let given = Vec::from_iter(parts.iter().map(|part| vars_in(part)).chain([outer]));
    // Which literals depend on a term that fails decides whether that is an error, so those stay as they are.
    let computed: Vars = body.iter().flat_map(|literal| vars_of(literal.results())).collect();
    let groups = graph::connected(&columns);
    let is_missed_by = |nth: usize, group: &Vec<usize>| {
        let mut known: Vars = group.iter().flat_map(|&other| given[other].iter().copied()).collect();
        let is_joined = given[nth].iter().any(|var| known.contains(var));
        bind_all(parts[nth][1..].iter().map(|&record| &body[record]), &mut known);
        is_joined && columns[nth].iter().all(|var| !known.contains(var))
    };
    let needs_columns = |&nth: &usize| {
        parts[nth].len() > 1
            && may_copy(atoms[nth].1)
            && given[nth].iter().all(|var| !computed.contains(var))
            && groups.iter().any(|group| is_missed_by(nth, group))
    };
    (0..atoms.len()).find(needs_columns).map(|nth| parts[nth].clone())
}

/// The number of an atom, and then those of the literals that take its values apart.
fn with_records(body: &[Literal], atom: usize) -> Vec<usize> {
    let (mut numbers, mut held) = (vec![atom], Vars::from_iter(body[atom].vars()));
    let opens = |nth: usize, held: &Vars| matches!(&body[nth], Literal::Record { whole: Term::Var(whole), .. } if held.contains(whole));
    while let Some(nth) = (0..body.len()).find(|nth| !numbers.contains(nth) && opens(*nth, &held)) {
        held.extend(body[nth].vars());
        numbers.push(nth);
    }
    numbers
}
