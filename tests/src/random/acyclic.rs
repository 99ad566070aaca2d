//! Recursions that are `acyclic`. A key waits only for smaller ones, so that no data have a cycle.

use super::data::constant;
use super::draft::Draft;
use super::programs::{add_tests, join_atoms};
use super::rng::Rng;
use super::terms::Risk;
use datalog_reference::*;

/// The column of a lower relation that keys come from.
#[derive(Clone, Copy)]
struct KeySource {
    relation: RelationId,
    column: usize,
}

/// Adds the relations, each with one or two more columns as its key, and their rules.
pub fn add_layer(rng: &mut Rng, program: &mut Program, relations: Vec<Relation>) {
    let lower = Vec::from_iter(0..program.relations.len());
    let columns = lower.iter().flat_map(|&relation| {
        (0..program.relations[relation].columns.len()).map(move |column| KeySource { relation, column })
    });
    let type_of = |source: &KeySource| program.relations[source.relation].columns[source.column];
    let mut sources = Vec::from_iter(columns.filter(|source| type_of(source).is_ordered()));
    let Some(ty) = rng.try_pick(&sources).as_ref().map(type_of) else { return };
    sources.retain(|source| type_of(source) == ty);

    for Relation { mut columns, .. } in relations {
        let key = Vec::from_iter(0..rng.pick(&[1, 1, 1, 2]));
        columns.truncate(2);
        columns.splice(0..0, key.iter().map(|_| ty));
        let is_input = rng.percent(10);
        program.relations.push(Relation { kind: Kind::Acyclic(key), is_input, ..Relation::derived(columns) });
    }
    let layer = Vec::from_iter(lower.len()..program.relations.len());
    for &head in &layer {
        for waits in [0, 1, rng.pick(&[0, 1, 2])].into_iter().take(rng.between(2, 3)) {
            let mut draft = Draft::new(rng, &program.relations);
            draft.is_extended = true;
            let rule = KeyedRule { draft, sources: &sources, lower: &lower, layer: &layer, head }.build(waits);
            program.rules.push(rule);
        }
    }
}

struct KeyedRule<'a> {
    draft: Draft<'a>,
    sources: &'a [KeySource],
    lower: &'a [RelationId],
    layer: &'a [RelationId],
    head: RelationId,
}

impl KeyedRule<'_> {
    /// With so many recursive atoms.
    fn build(self, waits: usize) -> Rule {
        let KeyedRule { mut draft, sources, lower, layer, head } = self;
        if draft.rng.percent(30) {
            join_atoms(&mut draft, lower, &[], 6);
        }
        let first = draft.join_key(sources);
        let key = draft.whole_key(head, first);
        for _ in 0..waits {
            let awaited = draft.rng.pick(layer);
            // The same key of an earlier relation closes no cycle either.
            let order = if awaited < head { Comparison::AtMost } else { Comparison::Less };
            let smaller_key = |draft: &mut Draft| {
                let smaller = draft.join_key(sources);
                draft.rule.body.push(Literal::Compare(Term::Var(smaller), order, Term::Var(first)));
                draft.whole_key(awaited, smaller)
            };
            match draft.rng.below(4) {
                0 => {
                    let key = smaller_key(&mut draft);
                    let (atom, values) = draft.keyed_atom(awaited, key);
                    draft.computed.extend(values);
                    draft.rule.body.push(Literal::Atom(atom));
                }
                1 => {
                    let key = smaller_key(&mut draft);
                    let mut atom = draft.test_atom(awaited, &draft.known(), Risk::Total);
                    atom.args.splice(0..key.len(), key);
                    draft.rule.body.push(Literal::Not(atom));
                }
                _ => draft.aggregate_over(lower, |draft| {
                    let key = smaller_key(draft);
                    let (atom, values) = draft.keyed_atom(awaited, key);
                    draft.bound.extend(values);
                    draft.rule.body.push(Literal::Atom(atom));
                }),
            }
        }
        add_tests(&mut draft, lower, &[Type::Number]);
        let from =
            if draft.computed.is_empty() || draft.rng.percent(30) { draft.known() } else { draft.computed.clone() };
        draft.conclude(head, &from);
        draft.rule.heads[0].args.splice(0..key.len(), key);
        draft.finish()
    }
}

impl Draft<'_> {
    /// Joins one of the sources, and returns the variable in its column.
    fn join_key(&mut self, sources: &[KeySource]) -> Var {
        let KeySource { relation, column } = self.rng.pick(sources);
        let mut atom = self.atom(relation, 1);
        let var = match atom.args[column] {
            Term::Var(var) => var,
            _ => self.fresh(self.relations[relation].columns[column]),
        };
        atom.args[column] = Term::Var(var);
        self.rule.body.push(Literal::Atom(atom));
        var
    }

    /// A key of the relation that begins with `first`.
    fn whole_key(&mut self, relation: RelationId, first: Var) -> Vec<Term> {
        let Kind::Acyclic(columns) = &self.relations[relation].kind else { unreachable!("the layer is acyclic") };
        let ty = self.rule.types[first];
        let further = columns[1..].iter().map(|_| match self.rng.percent(70) {
            true => Term::Var(self.rng.pick(&self.of_type(&self.bound, ty))),
            false => Term::Constant(constant(self.rng, ty)),
        });
        [Term::Var(first)].into_iter().chain(further).collect()
    }

    /// An atom with this key, and the new variables in its other columns.
    fn keyed_atom(&mut self, relation: RelationId, mut args: Vec<Term>) -> (Atom, Vec<Var>) {
        let values = Vec::from_iter(self.relations[relation].columns[args.len()..].iter().map(|&ty| self.reserve(ty)));
        args.extend(values.iter().copied().map(Term::Var));
        (Atom { relation, args }, values)
    }
}
