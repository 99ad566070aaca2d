//! Turns subsumption into rules. `r(a) <= r(b) :- BODY.` becomes
//!
//! ```text
//! r_dominated(a) :- r_all(a), r_all(b), a != b, !r_dominated(a), !r_dominated(b), BODY.
//! r(a) :- r_all(a), !r_dominated(a).
//! ```
//!
//! The rules of `r` derive `r_all`, and its recursion reads the rows of that which are not dominated so far.

use datalog_ir::program::{Atom, Column, Comparison, Literal, Origin, Program, RelationId, Rule, Term};
use datalog_ir::strata::Strata;
use std::collections::BTreeMap;

/// `strata` are those of the program as written, with [`Program::subsumed`].
pub fn lower(program: &mut Program, strata: &Strata) {
    let mut subsumed = BTreeMap::new();
    for (relation, dominated) in program.subsumed() {
        let name = format!("{}_all", program[relation].name);
        let columns = program[relation].columns.clone();
        let all = program.add_relation(&name, columns, Origin::PartOf(relation));
        // It is `all` that the recursion fills.
        program[all].limit = program[relation].limit.take();
        program[all].span = program[relation].span;
        subsumed.insert(relation, Subsumed { all, dominated });
    }

    // Rules see a new row in their order, so a row is removed before anything follows from it.
    let mut removals = Vec::new();
    let mut others = Vec::new();
    for mut rule in std::mem::take(&mut program.rules) {
        let head = rule.head.relation;
        let written = if let Origin::PartOf(whole) = program[head].origin { whole } else { head };
        for position in 0..rule.body.len() {
            let Some(read) = rule.body[position].atom().map(|atom| atom.relation) else { continue };
            if let Some(parts) = subsumed.get(&read).filter(|_| strata.together(written, read)) {
                parts.read_survivors(&mut rule, position, &program[read].columns);
            }
        }
        if let Some(parts) = subsumed.get(&head) {
            rule.head.relation = parts.all;
        }
        if program[head].origin == Origin::Dominated {
            removals.extend(with_rows_apart(&rule))
        } else {
            others.push(rule)
        }
    }
    for (&relation, parts) in &subsumed {
        let mut survivors = program.copy_rule(parts.all, relation);
        survivors.body.push(Literal::Negated(Atom::new(parts.dominated, survivors.head.args.clone())));
        others.push(survivors);
    }
    program.rules = removals.into_iter().chain(others).collect();
}

/// What stands for a relation with subsumption in its recursion.
struct Subsumed {
    all: RelationId,
    dominated: RelationId,
}

impl Subsumed {
    /// Makes the atom at `position` read the rows that are not dominated so far.
    fn read_survivors(&self, rule: &mut Rule, position: usize, columns: &[Column]) {
        let Some(mut atom) = rule.body[position].atom().cloned() else { return };
        for (arg, column) in atom.args.iter_mut().zip(columns).filter(|(arg, _)| **arg == Term::Any) {
            *arg = rule.add_var("", column.ty);
        }
        rule.body[position] = Literal::Atom(Atom { relation: self.all, ..atom.clone() });
        rule.body.push(Literal::Negated(Atom { relation: self.dominated, ..atom }));
    }
}

/// No row dominates itself, so a removal becomes one rule for each column in which its two rows can differ.
fn with_rows_apart(rule: &Rule) -> Vec<Rule> {
    let [Literal::Atom(lesser), Literal::Atom(greater), ..] = &rule.body[..] else { return Vec::new() };
    let columns = Vec::from_iter(lesser.args.iter().zip(&greater.args).filter(|(a, b)| a != b));
    let tells_apart = |literal: &Literal| match literal {
        Literal::Compare(Comparison::NotEqual | Comparison::Less | Comparison::Greater, a, b) => {
            columns.contains(&(a, b)) || columns.contains(&(b, a))
        }
        _ => false,
    };
    if rule.body.iter().any(tells_apart) {
        return vec![rule.clone()];
    }
    let differing = |&(a, b): &(&Term, &Term)| {
        let differ = Literal::Compare(Comparison::NotEqual, a.clone(), b.clone());
        rule.sibling(rule.head.clone(), rule.body.iter().cloned().chain([differ]).collect())
    };
    columns.iter().map(differing).collect()
}
