//! Makes a complete plan of a draft. Only the containers that some step uses get a place in it.

mod chain;
mod containers;
mod domains;
#[cfg(any(feature = "differential", feature = "why"))]
mod functions;
mod gates;
mod look_ahead;
mod places;
mod queues;
mod revisable;
mod routines;
mod spanning;
mod strata;
mod terms;
mod triggers;

#[cfg(any(feature = "differential", feature = "why"))]
pub use functions::OnFailure;
pub use places::Places;

use crate::assembly::{Planner, place_in};
use crate::draft::Draft;
use datalog_ir::intern;
use datalog_ir::plan::{Plan, Product, QueueId, Source, SourceId, SourceOrigin, Stored};
use datalog_ir::program::{self, Origin, RelationId};
use datalog_ir::revisable::Variant;
use std::collections::BTreeMap;

pub struct Completer<'c, 'p> {
    pub planner: &'c mut Planner<'p>,
    pub draft: &'c Draft,
    plan: Plan,
    /// The program's kept relations that the plan reads.
    pub kept: Vec<usize>,
    places: Places,
    queues: BTreeMap<RelationId, QueueId>,
    variants: Vec<Variant>,
}

impl<'c, 'p> Completer<'c, 'p> {
    /// `given` are the relations of the rows that a query's call brings.
    pub fn new(planner: &'c mut Planner<'p>, draft: &'c Draft, given: &[RelationId]) -> Self {
        let mut completer = Completer::adding_to(Plan::default(), Places::default(), planner, draft);
        for &source in draft.sources.iter().filter(|&&id| draft.program[id].origin != Origin::Parameters) {
            completer.add_source(source, given);
        }
        completer
    }

    /// Goes on with a plan whose containers have these `places`.
    pub fn adding_to(plan: Plan, places: Places, planner: &'c mut Planner<'p>, draft: &'c Draft) -> Self {
        Completer {
            planner,
            draft,
            plan: Plan { scratches: draft.scratches.clone(), memos: draft.memos, ..plan },
            kept: Vec::new(),
            places,
            queues: BTreeMap::new(),
            variants: Vec::new(),
        }
    }

    pub fn plan(mut self) -> Plan {
        let draft = self.draft;
        self.plan.domains = self.domains();
        self.plan.strata = self.strata();
        self.plan.results = draft.results.iter().map(|&result| self.product(result)).collect();
        self.plan.revisable = self.revisable();
        self.plan
    }

    /// The relation of the planner's program that one of the draft stands for, unless a rewrite has added it.
    fn original(&self, id: RelationId) -> Option<RelationId> {
        match &self.draft.originals {
            Some(originals) => originals.get(id.0).copied(),
            None => (id.0 < self.planner.program.relations.len()).then_some(id),
        }
    }

    fn origin(&mut self, source: RelationId, given: &[RelationId]) -> SourceOrigin {
        if let Some(number) = given.iter().position(|&other| other == source) {
            return SourceOrigin::Given(number);
        }
        if let program::Source::Fields(table, unpacking) = self.draft.program[source].source {
            if !self.places.relations.contains_key(&table) {
                self.add_source(table, given);
            }
            return SourceOrigin::Fields(self.source(table), unpacking);
        }
        let original = self.original(source).expect("a rewrite adds no other source");
        match (self.planner.inputs.get(&original), self.draft.is_table(source)) {
            (Some(&input), true) => SourceOrigin::InputTable(input),
            (Some(&input), false) => SourceOrigin::Input(input),
            (None, true) => {
                SourceOrigin::KeptTable(place_in(&mut self.kept, place_in(&mut self.planner.kept, original)))
            }
            (None, false) => SourceOrigin::Facts(self.planner.facts[&original]),
        }
    }

    fn add_source(&mut self, id: RelationId, given: &[RelationId]) {
        let origin = self.origin(id, given);
        let relation = &self.draft.program[id];
        let name = intern(self.draft.program.written_name(id));
        self.places.relations.insert(id, Stored::Source(SourceId(self.plan.sources.len())));
        self.plan.sources.push(Source { name, relation: id.0, arity: relation.arity(), origin, is_probed: false });
    }

    fn product(&mut self, relation: RelationId) -> Product {
        let columns = 0..self.draft.program[relation].arity();
        let numbered = columns.filter_map(|column| Some((column, self.draft.domains.of_column(relation, column)?)));
        let packed = self.draft.packed.get(&relation).cloned().unwrap_or_default();
        Product { numbered: numbered.collect(), packed, stored: self.stored(relation) }
    }
}
