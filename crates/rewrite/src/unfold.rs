//! Puts the one rule of a helper relation in place of its uses. Each relation costs a call of a query a few
//! allocations, which is most of the time of a small one.

use super::Classification;
use datalog_ir::program::{Atom, Literal, Origin, Program, Reading, RelationId, Rule, distinct};

/// Each unfolding reads the whole program and may lengthen a body, and a query with more helpers is not a small one.
const MAX_UNFOLDINGS: usize = 100;
/// For the same reason, all unfoldings together read no more rules than this.
const MAX_RULES_READ: usize = 20_000;

/// Unfolds the relations from number `first` on that have one rule, and that are only the query's arguments or
/// another relation under a new name, or are read once.
pub fn unfold(program: &mut Program, first: usize, classifications: &[Classification]) {
    for _ in 0..MAX_UNFOLDINGS.min(MAX_RULES_READ / program.rules.len().max(1)) {
        let Some(position) = next(program, first, classifications) else { break };
        let definition = program.rules.remove(position);
        let alias = copied(program, &definition, first);
        for rule in &mut program.rules {
            if let Some(copied) = alias {
                rule.redirect(|id| if id == definition.head.relation { copied } else { id });
            }
            while let Some(position) = rule
                .body
                .iter()
                .position(|literal| literal.atom().is_some_and(|atom| atom.relation == definition.head.relation))
            {
                rule.unfold(position, &definition);
            }
        }
    }
}

/// The new relation of which a rule makes an exact copy, if that is a plain set.
fn copied(program: &Program, rule: &Rule, first: usize) -> Option<RelationId> {
    let [Literal::Atom(atom)] = &rule.body[..] else { return None };
    let is_exact = atom.args == rule.head.args && distinct(atom.vars()).len() == atom.args.len();
    let is_plain =
        atom.relation.0 >= first && program[atom.relation].is_derived() && program[atom.relation].turn.is_none();
    (is_exact && is_plain && atom.relation != rule.head.relation).then_some(atom.relation)
}

fn next(program: &Program, first: usize, classifications: &[Classification]) -> Option<usize> {
    let mut rules = vec![0; program.relations.len()];
    let mut reads = vec![Vec::new(); program.relations.len()];
    for rule in &program.rules {
        rules[rule.head.relation.0] += 1;
        rule.reads().into_iter().for_each(|(atom, how)| reads[atom.relation.0].push((rule, how)));
    }
    let awaited = Vec::from_iter(program.relations.iter().filter_map(|relation| match relation.origin {
        Origin::Waiting(awaited) => Some(awaited),
        _ => None,
    }));
    let is_pinned = |id| {
        program[id].turn.is_some()
            || awaited.contains(&id)
            || classifications.iter().any(|step| step.source == id || step.arcs == id)
    };
    program.rules.iter().position(|rule| {
        let id = rule.head.relation;
        let readers = &reads[rule.head.relation.0];
        let is_parameters = |atom: &Atom| program[atom.relation].origin == Origin::Parameters;
        let is_arguments = rule.body.iter().all(|literal| literal.atom().is_some_and(is_parameters));
        // Where the head drops a variable, the relation removes duplicates that the reader would multiply.
        let is_lossless = || rule.body.iter().flat_map(Literal::vars).all(|var| rule.head.vars().any(|own| own == var));
        let is_read_once = match readers[..] {
            [(reader, _)] => reader.head.relation != id && (reader.head.args.is_empty() || is_lossless()),
            _ => false,
        };
        let can_fail = rule.body.iter().any(|literal| rule.can_fail(literal));
        // The ties of a choice depend on the variables of its goals.
        let is_plain =
            !can_fail && readers.iter().all(|(reader, how)| *how == Reading::Positive && reader.goals.is_empty());
        id.0 >= first
            && rules[id.0] == 1
            && !is_pinned(id)
            && (is_plain && (is_arguments || is_read_once) || copied(program, rule, first).is_some())
    })
}
