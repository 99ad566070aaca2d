//! Random queries, and arguments for them.

use super::data::constant;
use super::draft::Draft;
use super::recursions::{self, GENERAL_METHODS};
use super::{Family, Rng};
use datalog_reference::*;

pub fn program(rng: &mut Rng) -> Program {
    let mut program = match rng.below(10) {
        0..4 => return recursions::program(rng),
        4..6 => super::program(rng, Family::Plain),
        6..9 => super::program(rng, Family::Extended),
        _ => super::program(rng, Family::Choice),
    };
    for method in ["auto", rng.pick(&GENERAL_METHODS[2..]), rng.pick(&GENERAL_METHODS)] {
        let query = query(rng, &program.relations, method);
        program.queries.push(query);
    }
    program
}

fn query(rng: &mut Rng, relations: &[Relation], method: &str) -> Query {
    let mut draft = Draft::new(rng, relations);
    // The last relations have the most rules below them.
    let late = |rng: &mut Rng| rng.between(relations.len().saturating_sub(3), relations.len() - 1);
    for _ in 0..draft.rng.pick(&[1, 1, 1, 2]) {
        let relation = late(draft.rng);
        draft.join(relation, 1);
    }
    match (draft.rng.below(6), late(draft.rng)) {
        (0, relation) => draft.negate(relation),
        (1, _) => draft.compare(),
        _ => {}
    }
    let count = draft.rng.pick(&[0, 1, 1, 1, 1, 2, 4]);
    let parameters = draft.rng.sample(draft.bound.clone(), count);
    let Rule { body, types, .. } = draft.finish();
    Query { parameters, body, types, method: method.into(), cycle: None }
}

/// Values for a query's parameters: mostly some for which it has an answer, and else constants, which may be new.
pub fn arguments(rng: &mut Rng, evaluator: &Evaluator, query: &Query, model: &Database) -> Vec<Value> {
    let open = Query { parameters: Vec::new(), ..query.clone() };
    let (columns, rows) = (open.columns(), Vec::from_iter(evaluator.answers(&open, &[], model).unwrap_or_default()));
    let row = rng.try_pick(&rows).unwrap_or_default();
    let argument = |&parameter: &Var| {
        let found =
            columns.iter().zip(row.iter()).find(|(column, _)| **column == parameter).filter(|_| rng.percent(85));
        found.map_or_else(|| constant(rng, query.types[parameter]), |(_, value)| value.clone())
    };
    query.parameters.iter().map(argument).collect()
}
