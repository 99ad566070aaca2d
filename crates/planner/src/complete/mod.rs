//! Makes a complete plan of a draft. Only the containers that some step uses get a place in it.

mod chain;
mod containers;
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

#[cfg(any(feature = "differential", feature = "why"))]
pub use functions::OnFailure;
pub use places::Places;

use crate::assembly::{Planner, place_in};
use crate::draft::{Draft, origins};
use datalog_ir::intern;
use datalog_ir::plan::{Clustering, Domain, DomainId, Plan, Product, QueueId, Source, SourceId, SourceOrigin, Stored};
use datalog_ir::program::{Origin, RelationId};
use datalog_ir::revisable::Variant;
use std::collections::{BTreeMap, BTreeSet};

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
        let has_domains = !draft.domains.constants.is_empty();
        let members =
            if has_domains { origins(&draft.program, draft.recursive_set_columns()) } else { BTreeSet::new() };
        let domains = (0..draft.domains.constants.len()).map(|number| self.domain(DomainId(number), &members));
        self.plan.domains = domains.collect();
        self.plan.strata = self.strata();
        self.plan.results = draft.results.iter().map(|&result| self.product(result)).collect();
        self.plan.revisable = self.revisable();
        self.plan
    }

    fn add_source(&mut self, id: RelationId, given: &[RelationId]) {
        let input = self.planner.inputs.get(&id).copied();
        let origin = match (given.iter().position(|&other| other == id), input) {
            (Some(number), _) => SourceOrigin::Given(number),
            (None, Some(input)) if self.draft.is_table(id) => SourceOrigin::InputTable(input),
            (None, Some(input)) => SourceOrigin::Input(input),
            (None, None) if self.draft.is_table(id) => {
                SourceOrigin::KeptTable(place_in(&mut self.kept, place_in(&mut self.planner.kept, id)))
            }
            (None, None) => SourceOrigin::Facts(self.planner.facts[&id]),
        };
        let relation = &self.draft.program[id];
        let name = intern(self.draft.program.written_name(id));
        self.places.relations.insert(id, Stored::Source(SourceId(self.plan.sources.len())));
        self.plan.sources.push(Source { name, relation: id.0, arity: relation.arity(), origin, is_probed: false });
    }

    /// `members` are the columns whose values can reach the sets of a recursion.
    fn domain(&mut self, domain: DomainId, members: &BTreeSet<(RelationId, usize)>) -> Domain {
        let mut columns = Vec::new();
        let mut links = Vec::new();
        for (number, source) in self.plan.sources.iter().enumerate() {
            let is_own =
                |&column: &usize| self.draft.domains.of_column(RelationId(source.relation), column) == Some(domain);
            let own = Vec::from_iter((0..source.arity).filter(is_own));
            columns.extend(own.iter().map(|&column| (number, column)));
            links.extend(own.iter().skip(1).map(|&other| (number, own[0], other)));
        }
        let constants = self.draft.domains.constants[domain.0].iter();
        let constants = constants.map(|constant| self.planner.constants.code(constant)).collect();
        let is_member = |&(source, column): &(usize, usize)| {
            members.contains(&(RelationId(self.plan.sources[source].relation), column))
        };
        let clustering = Clustering { links, members: columns.iter().copied().filter(is_member).collect() };
        Domain { columns, constants, clustering: self.draft.has_many_sets(domain).then_some(clustering) }
    }

    fn product(&mut self, relation: RelationId) -> Product {
        let columns = 0..self.draft.program[relation].arity();
        let numbered = columns.filter_map(|column| Some((column, self.draft.domains.of_column(relation, column)?)));
        let packed = self.draft.packed.get(&relation).cloned().unwrap_or_default();
        Product { numbered: numbered.collect(), packed, stored: self.stored(relation) }
    }
}
