//! Plans, at run time, the *slice* of the model that one question needs. It is a query whose relations are all results.

use super::Questions;
use crate::Planner;
use crate::complete::Completer;
use crate::draft::Draft;
use datalog_ir::plan::SourceOrigin;
use datalog_ir::program::{
    Atom, ClauseText, Literal, Method, Origin, Program, Query, RelationId, Rule, Source, distinct,
};
use datalog_ir::why::{self, Explainable, Meaning};
use datalog_ir::{Facts, PlannedProgram};
use datalog_rewrite::Wanted;

pub struct Slice {
    /// Its `whole` plan takes the row that is asked about as its arguments.
    pub planned: PlannedProgram,
    pub inputs: Vec<SliceInput>,
    /// What its results are.
    pub results: Vec<Meaning>,
}

pub enum SliceInput {
    /// Rows of a described relation must be all of those.
    Described(Meaning),
    /// Those of a family, among the program's rules or the probes.
    Constants(Facts),
}

impl Questions {
    /// Plans the rows that bear on the matches of some `probes`, whose heads are the row of `relation` that is asked about.
    /// Their atoms are of described relations. Nothing if it would need the whole of a relation that is not described.
    pub fn slice(&mut self, rules: &Explainable, relation: usize, probes: Vec<Rule>, wanted: Wanted) -> Option<Slice> {
        let core = &rules.core;
        let mut program =
            Program { relations: core.relations.clone(), rules: core.rules.clone(), ..self.template.clone() };
        let query = add_query(&mut program, rules, relation, probes);
        datalog_rewrite::merge_families(&mut program);
        let mut rewritten = datalog_rewrite::rewrite(&program, &query, wanted).ok()?;
        let meaning = |id: RelationId| core.meanings[id.0];
        rewritten.versions.retain(|&(original, _)| meaning(original) != Meaning::None);
        let versions = distinct(rewritten.versions.iter().copied());

        // All that is not derived is read from a table. The answers make sure that what is read whole is among those.
        let merged = std::mem::replace(&mut program, rewritten.program);
        let is_table = |source: &Source| matches!(source, Source::Facts(_) | Source::Kept);
        for relation in program.relations.iter_mut().filter(|relation| is_table(&relation.source)) {
            relation.source = Source::Input { name: String::new(), directives: Vec::new() };
        }
        let results = versions.iter().map(|pair| pair.1).chain([query.answers]).collect();
        let draft = Draft::of_slice(program.clone(), results, &rewritten.classifications);

        let mut planner = Planner::new(&program, &|span| clause_at(rules, span));
        planner.constants = std::mem::take(&mut self.constants);
        let mut whole = Completer::new(&mut planner, &draft, &[]).plan();
        self.constants = planner.constants;
        let mut inputs = Vec::new();
        for source in whole.sources.iter_mut().filter(|source| !matches!(source.origin, SourceOrigin::Fields(..))) {
            source.origin = SourceOrigin::InputTable(inputs.len());
            let id = RelationId(source.relation);
            inputs.push(match &merged[id].source {
                Source::Facts(rows) if id.0 >= core.relations.len() => {
                    SliceInput::Constants(Facts { arity: source.arity, codes: self.constants.codes(rows) })
                }
                _ => match meaning(id) {
                    known @ (Meaning::Seed(_) | Meaning::Rows(_, why::View::Finished)) => SliceInput::Described(known),
                    _ => return None,
                },
            });
        }
        let results = versions.iter().map(|pair| meaning(pair.0)).collect();
        Some(Slice { planned: PlannedProgram { whole, ..planner.planned }, inputs, results })
    }
}

fn add_query(program: &mut Program, rules: &Explainable, relation: usize, probes: Vec<Rule>) -> Query {
    let asked = &program[rules.relations[relation].in_core];
    let span = asked.span;
    let parameters = program.add_relation("asked", asked.columns.clone(), Origin::Parameters);
    program[parameters].source = Source::Call;
    let answers = program.add_relation("answers", Vec::new(), Origin::Auxiliary);
    for mut probe in probes {
        probe.redirect(|described| rules.relations[described.0].in_core);
        let row = std::mem::replace(&mut probe.head, Atom::new(answers, Vec::new())).args;
        probe.body.insert(0, Literal::Atom(Atom::new(parameters, row)));
        program.rules.push(probe);
    }
    Query {
        name: "why".into(),
        span,
        docs: Vec::new(),
        parameters,
        answers,
        given: Vec::new(),
        method: Method::Auto,
        method_span: span,
        outputs: Vec::new(),
    }
}

fn clause_at(rules: &Explainable, span: datalog_ir::Span) -> ClauseText {
    match rules.clauses.iter().find(|clause| clause.rule.span == span).map(|clause| &clause.origin) {
        Some(why::Origin::Written { text, file, line }) => {
            ClauseText { text: text.clone(), file: file.clone(), line: *line }
        }
        _ => ClauseText::default(),
    }
}
