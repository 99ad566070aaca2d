//! The models of random programs with choice, against every sequence of choices that the reference evaluator allows.
//!
//! `DATALOG_RANDOM_SEED` and `DATALOG_RANDOM_PROGRAMS` say which programs, as for the test `differential`.

use datalog_reference::{Database, Direction, Evaluator, Kind, PRELUDE, Source, Type, distinct, every_model, strata};
use datalog_runtime::Options;
use datalog_runtime::dynamic::{Model, Program};
use datalog_tests::random::{self, Family, Rng, Scale};
use datalog_tests::{dynamic_row, seeds};
use std::collections::BTreeSet;

const SCALES: [Scale; 3] = [Scale { values: 3, rows: 4 }, Scale { values: 4, rows: 6 }, Scale { values: 5, rows: 9 }];
const STEPS: usize = 100_000;

/// Each row with the name of its relation.
type Spelled = BTreeSet<String>;

fn spell_expected(source: Source, model: &Database) -> Spelled {
    let relations = source.program.relations.iter().enumerate().filter(|(_, relation)| relation.is_output);
    let rows = relations.flat_map(|(id, relation)| {
        let name = source.relation_name(id);
        model.rows(id).iter().map(move |row| format!("{name}{:?}", dynamic_row(&relation.columns, row)))
    });
    rows.collect()
}

fn spell_found(model: &Model) -> Spelled {
    model.outputs().iter().flat_map(|output| output.iter().map(|row| format!("{}{row:?}", output.name()))).collect()
}

/// Whether the choices of each stratum rank their candidates alike. If not, the reference lets any rule go next, and the
/// engine keeps to one order.
fn ranks_alike(program: &datalog_reference::Program) -> bool {
    let cost = |direction: Direction, places: &[usize], types: &[Type]| {
        (direction, Vec::from_iter(places.iter().map(|&place| types[place])))
    };
    strata(program).iter().all(|stratum| {
        let rules = program.rules.iter().filter(|rule| stratum.contains(&rule.heads[0].relation));
        let of_goals = rules
            .filter(|rule| !rule.goals.is_empty())
            .map(|rule| rule.goals.iter().find_map(|goal| Some(cost(goal.direction?, &goal.right, &rule.types))));
        let of_domains = stratum.iter().map(|&id| &program.relations[id]).filter_map(|relation| {
            let Kind::Choice { cost: ranked, .. } = &relation.kind else { return None };
            Some(ranked.as_ref().map(|(direction, columns)| cost(*direction, columns, &relation.columns)))
        });
        distinct(of_goals.chain(of_domains)).len() <= 1
    })
}

/// The number of models, or nothing if they are too many for the reference.
fn check(source: Source, inputs: &Database) -> Option<Result<usize, String>> {
    let expected = every_model(&Evaluator::new(source.program, STEPS), inputs).ok()?;
    let expected = BTreeSet::from_iter(expected.iter().map(|model| spell_expected(source, model)));
    let mut program = Program::new(&format!("{PRELUDE}{}", source.text())).unwrap();
    for (id, relation) in source.program.relations.iter().enumerate().filter(|(_, relation)| relation.is_input) {
        let rows = inputs.rows(id).iter().map(|row| dynamic_row(&relation.columns, row));
        program.input(&source.relation_name(id)).unwrap().extend(rows).unwrap();
    }
    let mut found = BTreeSet::new();
    for model in program.models_with(&Options::new().max_tuples(5_000_000)) {
        let problem = match model.as_ref().map(spell_found) {
            Err(error) => error.to_string(),
            Ok(rows) if !expected.contains(&rows) => format!("this is no model: {rows:?}"),
            Ok(rows) if !found.insert(rows.clone()) => format!("this model came twice: {rows:?}"),
            Ok(_) => continue,
        };
        return Some(Err(problem));
    }
    let missing = expected.difference(&found).next().filter(|_| found.is_empty() || ranks_alike(source.program));
    Some(missing.map_or(Ok(found.len()), |rows| Err(format!("this model is missing: {rows:?}"))))
}

#[test]
fn every_model_comes_once() {
    let mut with_several = 0;
    let mut failed = BTreeSet::new();
    for seed in seeds(100) {
        let mut rng = Rng::new(seed);
        let program = random::program(&mut rng, Family::Choice);
        let source = Source { program: &program, prefix: "p" };
        for scale in SCALES {
            let inputs = random::inputs(&mut rng, &program, scale);
            match check(source, &inputs) {
                Some(Ok(models)) => with_several += usize::from(models > 1),
                Some(Err(problem)) if failed.insert(seed) => {
                    let rows = Vec::from_iter((0..program.relations.len()).map(|id| inputs.rows(id)));
                    println!("seed {seed}: {problem}\n{}{rows:?}", source.text());
                }
                _ => {}
            }
        }
    }
    println!("{with_several} inputs had several models");
    assert!(failed.is_empty(), "these seeds went wrong, as printed above: {failed:?}");
    assert!(with_several > 0);
}
