//! Makes each rule of an `acyclic` recursion run for one key at a time.
//!
//! ```text
//! wins(p) :- move(p, q), !wins(q).
//!
//! wins_keys(p) :- move(p, q).                       // stored before the recursion
//! wins_due(p) :- wins_keys(p).                      // the fixpoint visits each of them
//! wins_due(q) :- wins_due(p), move(p, q).           // but first those that it waits for
//! wins(p) :- wins_due(p), move(p, q), !wins(q).
//! ```

use datalog_ir::acyclic::{self, key_of};
use datalog_ir::program::{Atom, Literal, Op, Origin, Program, RelationId, Rule, Term, Type, distinct, select};
use datalog_ir::strata::Strata;
use std::collections::BTreeMap;

/// The relations that serve one of the recursion.
struct Helpers {
    keys: RelationId,
    due: RelationId,
}

pub fn lower(program: &mut Program) {
    if program.relations.iter().all(|relation| relation.acyclic.is_none()) {
        return;
    }
    let strata = Strata::of(program);
    let members = Vec::from_iter(program.ids().filter(|&id| program[id].acyclic.is_some() && strata.is_recursive(id)));
    let written = std::mem::take(&mut program.rules);
    let helpers = BTreeMap::from_iter(members.into_iter().map(|id| (id, add_helpers(program, id))));
    let known = strata.reads.len();
    for mut rule in written {
        let head = rule.head.relation;
        let Some(own) = helpers.get(&head) else {
            program.rules.push(rule);
            continue;
        };
        let is_recursive = |atom: &Atom| atom.relation.0 < known && strata.together(atom.relation, head);
        let key = key_of(program, &rule.head);
        let mut outside = acyclic::head(&rule, &is_recursive).deciding(&key);
        if !can_look_up(&outside, &key) {
            outside = vec![store_matches(program, &mut rule, outside)];
        }
        program.rules.push(rule.sibling(Atom::new(own.keys, key.clone()), outside));

        let due = Literal::Atom(Atom::new(own.due, key.clone()));
        for occurrence in acyclic::recursive_atoms(&rule, &is_recursive) {
            let awaited = Atom::new(helpers[&occurrence.atom.relation].due, key_of(program, occurrence.atom));
            let body = [vec![due.clone()], occurrence.deciding(&[&key[..], &awaited.args].concat())].concat();
            // A failure counts here. Without the wait, the rule would read a key that is not complete.
            program.rules.push(rule.sibling(awaited, body));
        }
        rule.body.insert(0, due);
        program.rules.push(rule);
    }
}

fn add_helpers(program: &mut Program, relation: RelationId) -> Helpers {
    let name = program[relation].name.clone();
    let columns = select(&program[relation].columns, program[relation].acyclic.as_deref().unwrap_or_default());
    let keys = program.add_relation(&format!("{name}_keys"), columns.clone(), Origin::PartOf(relation));
    let due = program.add_relation(&format!("{name}_due"), columns, Origin::Due(relation));
    program.rules.push(program.copy_rule(keys, due));
    Helpers { keys, due }
}

/// Whether the matches for one key can be found without going over those for all others, as they would be for `i + 1`.
fn can_look_up(outside: &[Literal], key: &[Term]) -> bool {
    let finds = |literal: &Literal, term: &Term| match literal {
        Literal::Atom(atom) => atom.args.contains(term),
        Literal::Compute { op: Op::Range, args, results } => {
            let is_fixed_integer = |arg: &Term| matches!(arg, Term::Const(constant) if constant.ty.is_integer());
            results.contains(term) && args.iter().all(is_fixed_integer)
        }
        _ => false,
    };
    key.iter().filter(|term| term.var().is_some()).all(|term| outside.iter().any(|literal| finds(literal, term)))
}

/// Replaces the `outside` literals of a rule by a relation of their matches, and returns its atom.
fn store_matches(program: &mut Program, rule: &mut Rule, outside: Vec<Literal>) -> Literal {
    // A value whose type only rustc knows cannot be stored, so the rule still computes it.
    let is_coded = |literal: &Literal| literal.vars().iter().all(|var| rule.vars[var.0].ty != Type::Inferred);
    rule.body.retain(|literal| !outside.contains(literal) || !is_coded(literal));
    let needed = Vec::from_iter(rule.body.iter().flat_map(Literal::vars).chain(rule.head.vars()));
    let vars = distinct(
        outside.iter().flat_map(Literal::vars).filter(|var| needed.contains(var) && rule[*var].ty != Type::Inferred),
    );
    let head = rule.head.relation;
    let name = format!("{}_outside", program[head].name);
    let matches = program.add_relation_over(&name, rule, &vars, Origin::PartOf(head));
    program.rules.push(rule.sibling(matches.clone(), outside));
    rule.body.push(Literal::Atom(matches.clone()));
    Literal::Atom(matches)
}

/// For each relation of such a recursion, its last column outside the key. As the set column, that leaves the rows of a
/// key together.
pub fn set_columns(program: &Program) -> impl Iterator<Item = (RelationId, usize)> {
    program.ids().filter_map(|id| {
        let key = program[id].acyclic.as_ref()?;
        Some((id, (0..program[id].arity()).rfind(|column| !key.contains(column))?))
    })
}
