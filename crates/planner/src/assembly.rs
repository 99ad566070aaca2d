//! Puts the plans of one program together, with the constants, sites and tables that they share.

use crate::complete::Completer;
use crate::constants::Constants;
use crate::draft::Draft;
use datalog_ir::plan::{Routine, RoutineId, SiteId};
use datalog_ir::program::{
    Atom, ClauseText, Literal, Method, Op, Origin, Program, Relation, RelationId, Rewritten, Rule, Semantics, Source,
    Term, Type,
};
use datalog_ir::schema::{Heading, Shape, named_kinds};
use datalog_ir::{
    Answering, Facts, InWhole, Input, KeptRelation, Output, PlannedProgram, PlannedQuery, Recipe, Site, Span, intern,
};
use std::collections::BTreeMap;
use std::sync::Arc;

/// How often a program answers each query.
#[derive(Clone, Copy, PartialEq)]
pub enum Calls {
    One,
    /// It lives on between calls, and so may reuse a search.
    Many,
}

pub struct Planner<'a> {
    pub(crate) program: &'a Program,
    pub(crate) planned: PlannedProgram,
    pub(crate) constants: Constants,
    /// Whether routines get their rules as text.
    pub(crate) is_described: bool,
    /// Each clause, with its first head.
    pub(crate) clauses: BTreeMap<Span, (RelationId, ClauseText)>,
    sites: BTreeMap<(datalog_ir::Name, Option<Span>), SiteId>,
    /// The number of each input, and of each relation of facts.
    pub(crate) inputs: BTreeMap<RelationId, usize>,
    pub(crate) facts: BTreeMap<RelationId, usize>,
    /// The facts and derived relations that queries read as tables.
    pub(crate) kept: Vec<RelationId>,
    /// The numbers of the queries that the whole plan answers.
    in_whole: Vec<usize>,
}

impl<'a> Planner<'a> {
    /// Starts with the program's inputs, facts, outputs and queries, and with no plan.
    pub fn new(program: &'a Program, clause_at: &dyn Fn(Span) -> ClauseText) -> Planner<'a> {
        let mut clauses = BTreeMap::new();
        for rule in program.written_rules() {
            clauses.entry(rule.span).or_insert_with(|| (rule.head.relation, clause_at(rule.span)));
        }
        let settings = &program.settings;
        let unread_inputs = program.unread_inputs.iter().map(|(name, directives)| Heading::new(name, &[], directives));
        let planned = PlannedProgram {
            shapes: program.shapes.iter().map(Shape::new).collect(),
            wraps: settings.wrap,
            is_souffle: settings.is_souffle,
            unread_inputs: unread_inputs.collect(),
            fact_dir: settings.fact_dir.clone(),
            output_dir: settings.output_dir.clone(),
            ..PlannedProgram::default()
        };
        let mut planner = Planner { planned, clauses, ..Planner::bare(program, Constants::default()) };
        planner.list_relations();
        planner.list_queries();
        planner
    }

    /// For routines that join a plan which has been made before.
    pub(crate) fn bare(program: &'a Program, constants: Constants) -> Planner<'a> {
        Planner {
            program,
            planned: PlannedProgram::default(),
            constants,
            is_described: false,
            clauses: BTreeMap::new(),
            sites: BTreeMap::new(),
            inputs: BTreeMap::new(),
            facts: BTreeMap::new(),
            kept: Vec::new(),
            in_whole: Vec::new(),
        }
    }

    /// Gives each routine from here on the text of its rule.
    pub fn described(self) -> Self {
        Planner { is_described: true, ..self }
    }

    /// Facts get their codes first, so that `ord` numbers text in the order in which it is written.
    fn list_relations(&mut self) {
        for (id, relation) in self.program.ids().zip(&self.program.relations) {
            match &relation.source {
                Source::Input { name, directives } => {
                    self.inputs.insert(id, self.planned.inputs.len());
                    let heading = Heading::new(name, &relation.columns, directives).into();
                    self.planned.inputs.push(Input { heading, types: types(relation) });
                }
                Source::Facts(rows) => {
                    self.facts.insert(id, self.planned.facts.len());
                    self.planned.facts.push(Facts { arity: relation.arity(), codes: self.constants.codes(rows) });
                }
                Source::Rules | Source::Call | Source::Kept | Source::Fields(..) => {}
            }
            if relation.is_output() {
                let heading = Heading::new(&relation.name, &relation.columns, &relation.outputs);
                self.planned.outputs.push(Output { heading, prints_size: relation.print_size });
            }
        }
    }

    fn list_queries(&mut self) {
        let program = self.program;
        for query in &program.queries {
            self.planned.queries.push(PlannedQuery {
                heading: Heading::new(&query.name, &program[query.answers].columns, &query.outputs),
                parameters: named_kinds(&program[query.parameters].columns),
                given: query.given.iter().map(|input| self.inputs[input]).collect(),
                answering: Answering::default(),
                in_whole: None,
                reusing: None,
                repeats: false,
                races: false,
            });
        }
    }

    /// Adds the plan of one of the program's queries, and returns its draft.
    pub fn add_query(&mut self, rewritten: &Rewritten, calls: Calls) -> Draft {
        let is_same = |query: &PlannedQuery| query.heading.name == rewritten.query.name;
        let number = self.planned.queries.iter().position(is_same).expect("the program has this query");
        let draft = Draft::of_query(rewritten);
        if calls == Calls::One && self.is_best_in_whole(rewritten) {
            self.in_whole.push(number);
            return draft;
        }
        self.planned.queries[number].answering = self.answering(rewritten, &draft);
        let races = !rewritten.spreading.is_empty();
        let repeats = !rewritten.undivided.is_empty() && calls == Calls::Many;
        if let Some(reusing) = rewritten.reusing.as_deref().filter(|_| races || repeats) {
            self.planned.queries[number].repeats = repeats;
            self.planned.queries[number].races = races;
            self.planned.queries[number].reusing = Some(self.answering(reusing, &Draft::of_query(reusing)));
        }
        draft
    }

    /// A single call that narrows nothing, and only joins whole relations, is planned like any rule: from the data.
    ///
    /// But several queries share kept relations, and the indexes in which they look constants up. Each would make those again.
    fn is_best_in_whole(&self, Rewritten { program, query, method, .. }: &Rewritten) -> bool {
        let rules = Vec::from_iter(program.rules_of(query.answers));
        let is_shared = |atom: &Atom| {
            matches!(program[atom.relation].source, Source::Kept)
                || atom.args.iter().any(|arg| matches!(arg, Term::Const(_)))
        };
        let shares = rules.iter().flat_map(|rule| rule.reads()).any(|read| is_shared(read.0));
        program[query.parameters].columns.is_empty()
            && query.given.is_empty()
            && *method == Method::Full.name()
            && rules.iter().any(|rule| rule.reads().len() > 1)
            && (!shares || self.program.queries.len() == 1)
            && !self.program.shows_numbering()
    }

    /// After the queries, adds the plan of the outputs and of the relations that queries need whole. Returns its draft.
    pub fn add_whole(&mut self) -> Draft {
        let program = self.program;
        let outputs = || program.ids().filter(|&id| program[id].is_output());
        let needed_whole = self.kept.iter().copied().filter(|&id| program[id].is_derived() && !program[id].is_output());
        let answers = self.in_whole.iter().map(|&query| program.queries[query].answers);
        let results = outputs().chain(needed_whole).chain(answers).collect();
        let draft = Draft::of_program(self.without_calls(), results);
        let whole = &draft;
        self.planned.whole = Completer::new(self, whole, &[]).plan();
        self.planned.output_needs = needs(whole, outputs());
        let kept = |&id: &RelationId| KeptRelation { recipe: self.recipe(id, whole), types: types(&self.program[id]) };
        self.planned.kept = self.kept.iter().map(kept).collect();
        for &query in &self.in_whole {
            let answers = program.queries[query].answers;
            let result = whole.results.iter().position(|&result| result == answers).expect("it has been planned");
            self.planned.queries[query].in_whole = Some(InWhole { result, needs: needs(whole, [answers]) });
        }
        draft
    }

    /// The program, in which the rules of queries without parameters are like any others.
    fn without_calls(&self) -> Program {
        let mut program = self.program.clone();
        let is_call = |literal: &Literal| {
            literal
                .atom()
                .is_some_and(|atom| atom.args.is_empty() && self.program[atom.relation].origin == Origin::Parameters)
        };
        program.rules.iter_mut().for_each(|rule| rule.body.retain(|literal| !is_call(literal)));
        program
    }

    /// Adds the plan from which `--models` takes the answers of each model, if there are choices, and queries without
    /// parameters.
    pub fn add_answers_of_models(&mut self) {
        let asked = self.program.queries.iter().filter(|query| self.program[query.parameters].columns.is_empty());
        if asked.clone().next().is_none() || !self.program.chooses() {
            return;
        }
        let program = self.program;
        let outputs = program.ids().filter(|&id| program[id].is_output());
        let draft = Draft::of_program(self.without_calls(), outputs.chain(asked.map(|query| query.answers)).collect());
        self.planned.with_answers = Some(Completer::new(self, &draft, &[]).plan());
    }

    fn answering(&mut self, rewritten: &Rewritten, draft: &Draft) -> Answering {
        let mut completer = Completer::new(self, draft, &rewritten.given);
        let kept = std::mem::take(&mut completer.kept);
        Answering { method: intern(&rewritten.method), kept, plan: completer.plan() }
    }

    fn recipe(&self, kept: RelationId, whole: &Draft) -> Recipe {
        let Some(result) = whole.results.iter().position(|&result| result == kept) else {
            return Recipe::Facts(self.facts[&kept]);
        };
        let needs = needs(whole, [kept]);
        let inputs = needs.iter().filter_map(|&id| self.inputs.get(&RelationId(id)).copied()).collect();
        let uses_seed = needs.iter().any(|&id| whole.is_candidates(RelationId(id)));
        let is_needed = |rule: &&Rule| needs.binary_search(&rule.head.relation.0).is_ok();
        let uses_codes = whole.program.rules.iter().filter(is_needed).any(|rule| rule.uses(&Op::Ord));
        let is_classes = matches!(self.program[kept].semantics, Semantics::Equivalence);
        Recipe::Derived { result, needs, inputs, uses_seed, uses_codes, is_classes }
    }

    pub fn finish(self) -> PlannedProgram {
        PlannedProgram { constants: self.constants.finish(), ..self.planned }
    }

    pub(crate) fn add_routine(&mut self, routine: Routine) -> RoutineId {
        self.planned.routines.push(routine);
        RoutineId(self.planned.routines.len() - 1)
    }

    /// The clause that a planned rule came from. `head` is its relation in the program, unless a rewrite has added that.
    pub(crate) fn site_of_rule(&mut self, rule: &Rule, head: Option<RelationId>) -> SiteId {
        let written = head.or_else(|| self.clauses.get(&rule.span).map(|clause| clause.0));
        self.site(written.map_or("", |id| self.program.written_name(id)), Some(rule.span))
    }

    /// Without a `clause`, it is for work on the relation that belongs to no rule.
    pub(crate) fn site(&mut self, relation: &str, clause: Option<Span>) -> SiteId {
        let relation = intern(relation);
        *self.sites.entry((relation, clause)).or_insert_with(|| {
            let written = clause.and_then(|span| self.clauses.get(&span)).map(|clause| &clause.1);
            let mut rule = written.map(|written| written.text.clone()).unwrap_or_default();
            let others = clause.and_then(|span| self.program.unmerged.as_ref()?.other_clauses.get(&(relation, span)));
            if let Some(others @ 1..) = others {
                rule += &format!(" // and {others} more with other constants");
            }
            let location = written.map(|written| format!("{}:{}", written.file, written.line)).unwrap_or_default();
            self.planned.sites.push(Site { relation, rule, location });
            SiteId(self.planned.sites.len() - 1)
        })
    }
}

fn types(relation: &Relation) -> Arc<[Type]> {
    relation.columns.iter().map(|column| column.ty).collect()
}

/// The numbers of the relations that computing `roots` takes.
///
/// What `autoinc()` gives depends on all that ran before, so a query and `run` agree only if both then compute all.
fn needs(whole: &Draft, roots: impl IntoIterator<Item = RelationId>) -> Vec<usize> {
    let mut is_needed = whole.dependencies.needed_by(roots);
    if whole.program.rules.iter().any(|rule| is_needed[rule.head.relation.0] && rule.uses(&Op::Autoinc)) {
        is_needed = whole.dependencies.needed_by(whole.results.iter().copied());
    }
    (0..is_needed.len()).filter(|&relation| is_needed[relation]).collect()
}

/// The place of `item` in a list, to whose end it is added if it is new.
pub(crate) fn place_in<T: PartialEq>(list: &mut Vec<T>, item: T) -> usize {
    list.iter().position(|known| *known == item).unwrap_or_else(|| {
        list.push(item);
        list.len() - 1
    })
}
