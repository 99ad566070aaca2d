//! Random programs as a service uses them: queries and explanations between edits, against the whole model.
//!
//! `DATALOG_RANDOM_SEED` and `DATALOG_RANDOM_PROGRAMS` say which programs, as for the test `differential`.

use datalog_reference::{PRELUDE, Source};
use datalog_runtime::dynamic::{Model, Program, Value};
use datalog_runtime::why::{Explanation, Obstacle, Reason};
use datalog_runtime::{ErrorKind, Options};
use datalog_tests::random::Family::{Choice, Extended, Plain, Shapes};
use datalog_tests::random::{self, Rng, Scale};
use datalog_tests::{dynamic_row, seeds};
use std::collections::BTreeSet;

const SCALE: Scale = Scale { values: 5, rows: 14 };
const ROUNDS: u64 = 4;

/// A query for the rows of one relation that have given values in its `bound` columns.
struct Query {
    relation: String,
    arity: usize,
    bound: Vec<usize>,
}

struct Service {
    rng: Rng,
    drawn: datalog_reference::Program,
    text: String,
    program: Program,
    queries: Vec<Query>,
}

/// What has been checked.
#[derive(Debug, Default)]
struct Tally {
    answers: usize,
    proofs: usize,
    absences: usize,
}

/// Floats make values unfit for sets.
fn spelled(rows: impl Iterator<Item = Vec<Value>>) -> BTreeSet<String> {
    rows.map(|row| format!("{row:?}")).collect()
}

impl Service {
    fn new(seed: u64) -> Service {
        let mut rng = Rng::new(seed);
        let family = rng.pick(&[Choice, Choice, Extended, Extended, Plain, Shapes]);
        let mut drawn = random::program(&mut rng, family);
        if rng.percent(60) {
            drawn = random::with_tenants(&mut rng, drawn);
        }
        drawn.relations.iter_mut().for_each(|relation| relation.is_output = true);
        let source = Source { program: &drawn, prefix: "p" };
        let mut text = format!(".pragma \"overflow\" \"wrap\"\n{PRELUDE}{}", source.text());
        let mut queries = Vec::new();
        for (id, relation) in drawn.relations.iter().enumerate().flat_map(|relation| [relation; 2]) {
            let arity = relation.columns.len();
            let bound = Vec::from_iter((0..arity).filter(|&column| rng.percent(if column == 0 { 80 } else { 50 })));
            let list = |columns: &[usize]| Vec::from_iter(columns.iter().map(|column| format!("v{column}"))).join(", ");
            let method = rng.pick(&["auto", "auto", "auto", "magic", "supplementary_magic", "qsq"]);
            let relation = source.relation_name(id);
            let body = format!("{relation}({})", list(&Vec::from_iter(0..arity)));
            text += &format!(".query q{}({}) using {method} ?- {body}.\n", queries.len(), list(&bound));
            queries.push(Query { relation, arity, bound });
        }
        let program = Program::new(&text).unwrap_or_else(|error| panic!("{text}\n{error}"));
        Service { rng, drawn, text, program, queries }
    }

    /// Removes some rows of each input, and adds others.
    fn edit(&mut self) {
        let rows = random::inputs(&mut self.rng, &self.drawn, SCALE);
        for (id, relation) in self.drawn.relations.iter().enumerate().filter(|(_, relation)| relation.is_input) {
            let mut input =
                self.program.input(&Source { program: &self.drawn, prefix: "p" }.relation_name(id)).unwrap();
            for row in Vec::from_iter(input.iter().filter(|_| self.rng.percent(60))) {
                assert!(input.remove(row).unwrap());
            }
            input.extend(rows.rows(id).iter().map(|row| dynamic_row(&relation.columns, row))).unwrap();
        }
    }

    /// Mostly one of the rows, and else one that is mixed from them.
    fn row_like(&mut self, rows: &[Vec<Value>]) -> Option<Vec<Value>> {
        let mut row = self.rng.try_pick(rows)?;
        for (column, value) in row.iter_mut().enumerate() {
            if self.rng.percent(20) {
                *value = self.rng.pick(rows).swap_remove(column);
            }
        }
        Some(row)
    }

    fn check(&mut self, model: &Model, options: &Options, tally: &mut Tally) -> Result<(), String> {
        for number in 0..self.queries.len() {
            let name = self.queries[number].relation.clone();
            let rows = Vec::from_iter(model.output(&name).unwrap().iter());
            let Some(row) = self.row_like(&rows) else { continue };
            self.check_query(number, &rows, &row, options)
                .map_err(|problem| format!("q{number} like {row:?}: {problem}"))?;
            tally.answers += 1;
            self.check_why(&name, &row, model, options, tally)
                .map_err(|problem| format!("why {name}{row:?}: {problem}"))?;
        }
        Ok(())
    }

    fn check_query(&self, number: usize, rows: &[Vec<Value>], like: &[Value], options: &Options) -> Result<(), String> {
        let Query { arity, bound, .. } = &self.queries[number];
        let free = Vec::from_iter((0..*arity).filter(|column| !bound.contains(column)));
        let pick = |row: &[Value], columns: &[usize]| Vec::from_iter(columns.iter().map(|&column| row[column].clone()));
        let arguments = pick(like, bound);
        let agrees = |row: &&Vec<Value>| format!("{:?}", pick(row, bound)) == format!("{arguments:?}");
        let expected = spelled(rows.iter().filter(agrees).map(|row| pick(row, &free)));
        let answers = self
            .program
            .query_with(&format!("q{number}"), arguments.clone(), options)
            .map_err(|error| error.to_string())?;
        let found = spelled(answers.iter());
        if found == expected { Ok(()) } else { Err(format!("expected {expected:?}, found {found:?}")) }
    }

    fn check_why(
        &self,
        name: &str,
        row: &[Value],
        model: &Model,
        options: &Options,
        tally: &mut Tally,
    ) -> Result<(), String> {
        let explanation = self.program.why_with(name, row.to_vec(), options).map_err(|error| error.to_string())?;
        let is_right = match &explanation {
            Explanation::Holds(proof) => {
                tally.proofs += 1;
                proof.steps.iter().all(|step| step.reason != Reason::Unknown)
            }
            Explanation::Absent(absence) => {
                tally.absences += 1;
                // Only a rival can keep out a row whose rule has a match.
                let mut attempts = absence.failures.iter().flat_map(|failure| &failure.attempts);
                absence.rival.is_some() || attempts.all(|attempt| attempt.obstacle != Obstacle::NotKept)
            }
        };
        let holds = model.output(name).unwrap().contains(row.to_vec()).unwrap();
        if is_right && explanation.holds() == holds { Ok(()) } else { Err(explanation.to_string()) }
    }

    fn inputs(&mut self) -> String {
        let names = Vec::from_iter(self.program.inputs());
        let rows = |name| format!("{name}: {:?}\n", Vec::from_iter(self.program.input(name).unwrap().iter()));
        names.into_iter().map(rows).collect()
    }
}

#[test]
fn queries_and_explanations_follow_the_whole_model_through_edits() {
    let mut tally = Tally::default();
    let mut failed = Vec::new();
    for seed in seeds(60) {
        let mut service = Service::new(seed);
        for round in 0..ROUNDS {
            service.edit();
            let seeded = |options: Options| if round % 2 == 1 { options.seed(round) } else { options };
            let model = match service.program.run_with(&seeded(Options::new().max_tuples(3000))) {
                Err(error) if matches!(error.kind(), ErrorKind::TupleLimit | ErrorKind::Arithmetic) => continue,
                model => model.unwrap(),
            };
            if let Err(problem) = service.check(&model, &seeded(Options::new().max_tuples(20_000_000)), &mut tally) {
                println!("seed {seed}, round {round}: {problem}\n{}{}", service.text.clone(), service.inputs());
                failed.push(seed);
                break;
            }
        }
    }
    println!("{tally:?}");
    assert!(failed.is_empty(), "these seeds went wrong, as printed above: {failed:?}");
    assert!(tally.proofs > 0 && tally.absences > 0 && tally.answers > 0, "{tally:?}");
}
