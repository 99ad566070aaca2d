//! A plan in terms of rules: how each relation is stored, which indexes exist, and the loops of each rule.

mod domains;
mod join;
mod layout;
mod prepare;
mod print;
mod revisions;
mod schedule;
mod sharing;
mod side_by_side;
mod step;
mod stratum;

pub use datalog_ir::plan::{DomainId, ScratchId};
pub use datalog_ir::revisable::{Index, IndexKind, Ordered};
pub use domains::{Domains, origins};
#[cfg(feature = "why")]
pub use join::question;
#[cfg(feature = "differential")]
pub use join::routine;
pub use join::{Start, routine_in_order};
pub use sharing::{Sharing, is_self_contained, outermost_loop};
pub use step::*;
pub use stratum::*;

use crate::acyclic;
use crate::choice::{self, Chooser};
use datalog_ir::program::{
    Aggregate, Atom, Classification, Comparison, Direction, Evaluation, Fold, Join, Literal, Op, Origin, Program,
    RelationId, Rewritten, Rule, Scalar, Semantics, Term, Type, VarId, Vars, distinct, vars_of,
};
use datalog_ir::strata::Strata;
pub(crate) use prepare::kept_fields;
use prepare::{Prepared, Purpose};
use std::collections::{BTreeMap, BTreeSet};

/// Whether a plan runs once over all the data, or often over a little of it.
#[derive(Clone, Copy, PartialEq)]
pub enum Mode {
    /// Values are numbered, and indexes are built for the run.
    Whole,
    /// Nothing is allocated in proportion to the data: keys are hashed, and the indexes of inputs are kept.
    Query,
}

pub struct Draft {
    pub mode: Mode,
    /// The program as it is planned: without choice goals, and with the planner's own relations.
    pub program: Program,
    /// If it began as an excerpt of the planner's program: for each relation of that, its number in the whole.
    pub originals: Option<Vec<RelationId>>,
    pub dependencies: Strata,
    pub choosers: Vec<Chooser>,
    pub domains: Domains,
    /// For each relation, the column that is stored as sets. The others are the key.
    pub set_columns: Vec<usize>,
    /// The results that store some columns together: for each stored column, those that it holds.
    pub packed: BTreeMap<RelationId, Vec<Vec<usize>>>,
    /// The relations that are plain lists of rows instead.
    pub logs: BTreeSet<RelationId>,
    /// The relations that threads may leave in stripes.
    pub striped: BTreeSet<RelationId>,
    /// The relations that are read but not derived.
    pub sources: Vec<RelationId>,
    pub results: Vec<RelationId>,
    pub strata: Vec<Stratum>,
    pub indexes: Vec<Index>,
    /// The same by relation, since a large program has too many to search.
    indexes_of: Vec<Vec<IndexId>>,
    /// The domain of each scratch set.
    pub scratches: Vec<Option<DomainId>>,
    /// The number of aggregates whose results are remembered.
    pub memos: usize,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct IndexId(pub usize);

impl Draft {
    /// A plan that computes `results`.
    pub fn of_program(program: Program, results: Vec<RelationId>) -> Draft {
        Draft::new(Purpose::Run, program, results, &[], None)
    }

    /// The same for a dataflow, which takes only the rules, the strata and the join orders.
    #[cfg(feature = "differential")]
    pub fn of_dataflow(program: &Program, results: Vec<RelationId>) -> Draft {
        Draft::new(Purpose::Dataflow, program.clone(), results, &[], None)
    }

    pub fn of_query(rewritten: &Rewritten) -> Draft {
        let mut program = rewritten.program.clone();
        prepare::kept_classes::read_roots(&mut program);
        kept_fields::read_fields(&mut program);
        let answers = rewritten.query.answers;
        let until = program[answers].columns.is_empty().then_some(answers);
        let draft = Draft::new(Purpose::Query, program, vec![answers], &rewritten.classifications, until);
        Draft { originals: Some(rewritten.originals.clone()), ..draft }
    }

    /// A query that goes on until all `results` are complete.
    #[cfg(feature = "why")]
    pub(crate) fn of_slice(
        mut program: Program,
        results: Vec<RelationId>,
        classifications: &[Classification],
    ) -> Draft {
        kept_fields::read_fields(&mut program);
        Draft::new(Purpose::Query, program, results, classifications, None)
    }

    /// `until` is the answer of a yes-or-no query.
    fn new(
        purpose: Purpose,
        mut program: Program,
        results: Vec<RelationId>,
        classifications: &[Classification],
        until: Option<RelationId>,
    ) -> Draft {
        let mode = if purpose == Purpose::Query { Mode::Query } else { Mode::Whole };
        let mut further: Vec<_> = classifications.iter().flat_map(Classification::dependencies).collect();
        let needed = Strata::with(&program, further.clone()).needed_by(results.clone());
        program.rules.retain(|rule| needed[rule.head.relation.0]);
        if purpose == Purpose::Run && program.settings.evaluation == Evaluation::Auto {
            prepare::duplicates::merge(&mut program, &results);
        }
        let choosers = choice::lower(&mut program);
        acyclic::lower(&mut program);
        let Prepared { packed, layout: mut findings } = prepare::prepare(&mut program, purpose, &results, &choosers);
        findings.pinned.extend(acyclic::set_columns(&program));
        further.extend(
            until.iter().flat_map(|&answers| schedule::stoppable(&program, &further, answers)).collect::<Vec<_>>(),
        );

        let dependencies = Strata::with(&program, further);
        let needed = dependencies.needed_by(results.clone());
        let domains = if mode == Mode::Whole { Domains::of(&program, &choosers) } else { Domains::default() };
        let set_columns = layout::set_columns(&program, &dependencies, &domains, &findings);
        let sources = program.ids().filter(|&id| needed[id.0] && !program[id].is_derived()).collect();
        let logs = layout::logs(&program, &dependencies, &choosers);
        let mut plan = Draft {
            choosers,
            domains,
            set_columns,
            packed,
            logs,
            sources,
            results,
            ..Draft::empty(mode, program, dependencies)
        };
        schedule::schedule(&mut plan, &needed, classifications, until);
        if mode == Mode::Whole {
            sharing::share(&mut plan);
            schedule::mark_last_uses(&mut plan);
        }
        plan
    }

    /// A plan with no strata, for one rule that reads only tables.
    #[cfg(feature = "why")]
    pub(crate) fn of_question(program: Program) -> Draft {
        let dependencies = Strata::of(&program);
        let sources = program.ids().filter(|&id| !program[id].is_derived()).collect();
        Draft {
            sources,
            set_columns: vec![0; program.relations.len()],
            ..Draft::empty(Mode::Query, program, dependencies)
        }
    }

    pub(crate) fn empty(mode: Mode, program: Program, dependencies: Strata) -> Draft {
        Draft {
            mode,
            indexes_of: vec![Vec::new(); program.relations.len()],
            program,
            originals: None,
            dependencies,
            choosers: Vec::new(),
            domains: Domains::default(),
            set_columns: Vec::new(),
            packed: BTreeMap::new(),
            logs: BTreeSet::new(),
            striped: BTreeSet::new(),
            sources: Vec::new(),
            results: Vec::new(),
            strata: Vec::new(),
            indexes: Vec::new(),
            scratches: Vec::new(),
            memos: 0,
        }
    }

    pub(crate) fn add_index(&mut self, index: Index) -> IndexId {
        let id = IndexId(self.indexes.len());
        self.indexes_of[index.relation.0].push(id);
        self.indexes.push(index);
        id
    }

    fn new_memo(&mut self) -> usize {
        self.memos += 1;
        self.memos - 1
    }

    /// The relations that a stratum reads but does not compute, perhaps with repeats.
    pub fn reads_of(&self, stratum: &Stratum) -> impl Iterator<Item = RelationId> {
        let member = stratum.relations[0];
        let read = self.dependencies.group(member).iter().flat_map(|id| &self.dependencies.reads[id.0]);
        read.map(|&id| RelationId(id)).filter(move |&id| !self.dependencies.together(id, member))
    }

    pub fn is_candidates(&self, relation: RelationId) -> bool {
        matches!(self.program[relation].origin, Origin::Candidates(_))
    }

    pub fn is_due(&self, relation: RelationId) -> bool {
        matches!(self.program[relation].origin, Origin::Due(_))
    }

    pub fn is_log(&self, relation: RelationId) -> bool {
        self.logs.contains(&relation)
    }

    /// Whether a query reads it from a table that outlives the call.
    pub fn is_table(&self, relation: RelationId) -> bool {
        self.mode == Mode::Query && self.program[relation].source.is_table()
    }

    /// The relation whose rows a container holds, its key columns and its set column.
    pub fn columns(&self, container: Container) -> (RelationId, Vec<usize>, Option<usize>) {
        match container {
            Container::Index(index) => (self[index].relation, self[index].key.clone(), Some(self[index].rest[0])),
            Container::Main(relation) | Container::Next(relation) | Container::Delta(relation) => {
                let arity = self.program[relation].arity();
                let set = self.set_columns[relation.0];
                (relation, (0..arity).filter(|&column| column != set).collect(), (arity > 0).then_some(set))
            }
        }
    }

    /// The domains of which many keys have sets, so that it pays to give related values nearby ids. It has repeats.
    pub fn domains_of_many_sets(&self) -> impl Iterator<Item = DomainId> {
        let indexes = (0..self.indexes.len()).map(IndexId).filter(|&id| self[id].kind == IndexKind::Sets);
        let indexed = indexes.filter_map(|id| self.keyed_set_column(Container::Index(id)));
        let columns = self.recursive_set_columns().chain(indexed);
        columns.filter_map(|(relation, column)| self.domains.of_column(relation, column))
    }

    /// The columns that recursive relations store as a set for each key.
    pub fn recursive_set_columns(&self) -> impl Iterator<Item = (RelationId, usize)> {
        let relations = self.strata.iter().flat_map(|stratum| &stratum.relations);
        let recursive = relations.filter(|&&id| !self.is_log(id) && self.dependencies.is_recursive(id));
        recursive.filter_map(|&id| self.keyed_set_column(Container::Main(id)))
    }

    fn keyed_set_column(&self, container: Container) -> Option<(RelationId, usize)> {
        let (relation, key, set) = self.columns(container);
        Some((relation, set.filter(|_| !key.is_empty())?))
    }

    /// The domain whose ids are the slots, if `key` is one numbered column.
    pub fn dense_key(&self, relation: RelationId, key: &[usize]) -> Option<DomainId> {
        if let [only] = *key { self.domains.of_column(relation, only) } else { None }
    }

    /// The containers of one round are made anew each round, so they must not take time in proportion to the domain.
    pub fn dense_container(&self, container: Container) -> Option<DomainId> {
        let (relation, key, _) = self.columns(container);
        self.dense_key(relation, &key).filter(|_| matches!(container, Container::Main(_) | Container::Index(_)))
    }
}

impl std::ops::Index<IndexId> for Draft {
    type Output = Index;

    fn index(&self, id: IndexId) -> &Index {
        &self.indexes[id.0]
    }
}
