//! What one program keeps from one explanation to the next: plans, and relations that had to be computed whole.

use super::Explainer;
use crate::{Program, Rows, Table};
use datalog_ir::Span;
use datalog_ir::plan::Plan;
use datalog_ir::program::{Constant, Rule, Term};
use datalog_ir::why::{Meaning, View};
use datalog_planner::{Questions, SliceInput, Wanted};
use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

/// No lock is held while rules run.
#[derive(Default)]
pub(crate) struct Cache(OnceLock<Box<Mutex<Cached>>>);

pub(super) struct Cached {
    planner: Questions,
    /// By the clause that they are about.
    questions: BTreeMap<Span, Vec<(Asked, Arc<Program>)>>,
    slices: BTreeMap<(usize, Wanted), Option<Arc<Slice>>>,
    facts: BTreeMap<usize, Arc<Table>>,
    wholes: BTreeMap<(usize, View), (Stamp, Arc<Table>)>,
}

/// What a question is planned from.
#[derive(PartialEq)]
pub(super) struct Asked {
    pub rule: Rule,
    pub given: Vec<Term>,
    pub arities: Vec<usize>,
}

pub(super) struct Slice {
    pub program: Program,
    pub inputs: Vec<Input>,
    pub results: Vec<Meaning>,
    /// For each described relation, whether the question depends on it.
    pub is_needed: Vec<bool>,
    /// The described relations that it reads whole.
    pub wholes: Vec<usize>,
}

pub(super) enum Input {
    Described(Meaning),
    /// Those of rules that have been merged for the slice.
    Constants(Arc<Table>),
}

/// The state of all that a whole relation was computed from.
pub(super) type Stamp = Vec<[u64; 2]>;

impl Slice {
    pub fn plan(&self) -> &Plan {
        &self.program.planned.whole
    }
}

impl Explainer<'_> {
    fn cached(&self) -> MutexGuard<'_, Cached> {
        let new = || Cached {
            planner: Questions::new(&self.state.program.planned),
            questions: BTreeMap::new(),
            slices: BTreeMap::new(),
            facts: BTreeMap::new(),
            wholes: BTreeMap::new(),
        };
        self.state.explaining.0.get_or_init(|| Box::new(new().into())).lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn code_of(&self, constant: &Constant) -> u32 {
        self.cached().planner.code(constant)
    }

    pub(super) fn planned(&self, asked: Asked) -> Arc<Program> {
        let Cached { planner, questions, .. } = &mut *self.cached();
        let known = questions.entry(asked.rule.span).or_default();
        if let Some((_, program)) = known.iter().find(|(own, _)| *own == asked) {
            return program.clone();
        }
        let planned = planner.plan(&asked.rule, asked.given.clone(), &asked.arities);
        let program = Arc::new(Program::within(&self.state.program, planned));
        known.push((asked, program.clone()));
        program
    }

    /// See [`Questions::slice`].
    pub(super) fn slice(
        &self,
        relation: usize,
        wanted: Wanted,
        probes: impl FnOnce() -> Vec<Rule>,
    ) -> Option<Arc<Slice>> {
        let Cached { planner, slices, .. } = &mut *self.cached();
        let plan = || {
            let datalog_planner::Slice { planned, inputs, results } =
                planner.slice(self.rules, relation, probes(), wanted)?;
            let mut wholes = Vec::new();
            let input = |input| match input {
                SliceInput::Described(meaning) => {
                    if let Meaning::Rows(number, _) = meaning {
                        wholes.push(number);
                    }
                    Input::Described(meaning)
                }
                SliceInput::Constants(facts) => {
                    Input::Constants(Table::new(Rows::from_codes(facts.arity, &facts.codes)).into())
                }
            };
            let inputs = inputs.into_iter().map(input).collect();
            let program = Program::within(&self.state.program, planned);
            Some(Arc::new(Slice { program, inputs, results, is_needed: self.shown_by(&[relation]), wholes }))
        };
        slices.entry((relation, wanted)).or_insert_with(plan).clone()
    }

    pub(super) fn facts(&self, number: usize) -> Arc<Table> {
        self.cached().facts.entry(number).or_insert_with(|| Table::new(self.run.program.facts(number)).into()).clone()
    }

    pub(super) fn kept_whole(&self, source: (usize, View), stamp: &Stamp) -> Option<Arc<Table>> {
        self.cached().wholes.get(&source).filter(|kept| kept.0 == *stamp).map(|kept| kept.1.clone())
    }

    pub(super) fn keep_whole(&self, source: (usize, View), stamp: Stamp, table: Arc<Table>) {
        self.cached().wholes.insert(source, (stamp, table));
    }
}
