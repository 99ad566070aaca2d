//! Notes what a later revision must know of a plan, and takes it up again.

use super::Completer;
use crate::assembly::Planner;
use crate::draft::{self, Container, Draft, IndexId};
use datalog_ir::plan::{Build, Built, Plan, Routine, RoutineId, RowIndex, Stored};
use datalog_ir::program::{Atom, Relation, RelationId, Source, distinct};
use datalog_ir::revisable::{Layout, Revisable, Variant};

/// Where the relations and indexes of a draft are in its plan.
pub struct Places {
    pub relations: Vec<Option<Stored>>,
    pub indexes: Vec<Option<Built>>,
}

impl<'c, 'p> Completer<'c, 'p> {
    /// A routine of a worklist, which may give way to one with another join order.
    pub(super) fn revisable_routine(&mut self, routine: &draft::Routine) -> RoutineId {
        let id = self.routine(routine);
        if self.draft.may_revise(routine) {
            let rule = &routine.rule;
            let number = |joined: &Atom| {
                rule.atoms().position(|atom| atom.relation == joined.relation && atom.args == joined.args)
            };
            let order = distinct(routine.joined_atoms().into_iter().filter_map(number).chain(0..rule.atoms().count()));
            self.planner.planned.routines[id.0].variant = Some(self.variants.len());
            self.variants.push(Variant { rule: rule.clone(), delta: routine.delta, order });
        }
        id
    }

    pub(super) fn revisable(&mut self) -> Option<Box<Revisable>> {
        if self.variants.is_empty() {
            return None;
        }
        let draft = self.draft;
        let places = self.places();
        let bare = |relation: &Relation| Relation {
            name: relation.name.clone(),
            columns: relation.columns.clone(),
            origin: relation.origin,
            source: if relation.is_derived() { Source::Rules } else { Source::Facts(Vec::new()) },
            semantics: relation.semantics.clone(),
            ..Relation::default()
        };
        let layout = |id: RelationId| Layout {
            stored: places.relations[id.0],
            set_column: draft.set_columns[id.0],
            domains: draft.domains.columns[id.0].clone(),
        };
        Some(Box::new(Revisable {
            relations: draft.program.relations.iter().map(bare).collect(),
            shapes: draft.program.shapes.clone(),
            reads: draft.dependencies.reads.clone(),
            layouts: draft.program.ids().map(layout).collect(),
            constants: draft.domains.constants.clone(),
            indexes: draft.indexes.iter().cloned().zip(places.indexes).collect(),
            variants: std::mem::take(&mut self.variants),
        }))
    }

    fn places(&self) -> Places {
        let index = |id: IndexId| match self.row_indexes.get(&id) {
            Some(&RowIndex::Compressed(index)) => Some(Built::Compressed(index)),
            Some(&RowIndex::Growing(lookup)) => Some(Built::Growing(lookup)),
            _ => self.maps.get(&Container::Index(id)).map(|&map| Built::Sets(map)),
        };
        Places {
            relations: self.draft.program.ids().map(|id| self.relations.get(&id).copied()).collect(),
            indexes: (0..self.draft.indexes.len()).map(IndexId).map(index).collect(),
        }
    }

    /// Goes on with a plan whose containers have been given their `places`.
    pub fn resume(plan: Plan, places: &Places, planner: &'c mut Planner<'p>, draft: &'c Draft) -> Self {
        let mut completer = Completer::adding_to(plan, planner, draft);
        for (id, stored) in draft.program.ids().zip(&places.relations) {
            let Some(stored) = *stored else { continue };
            completer.relations.insert(id, stored);
            if let Stored::Map(map) = stored {
                completer.maps.insert(Container::Main(id), map);
            }
        }
        for (id, built) in (0..).map(IndexId).zip(&places.indexes) {
            match *built {
                Some(Built::Compressed(index)) => _ = completer.row_indexes.insert(id, RowIndex::Compressed(index)),
                Some(Built::Growing(lookup)) => _ = completer.row_indexes.insert(id, RowIndex::Growing(lookup)),
                Some(Built::Sets(map)) => _ = completer.maps.insert(Container::Index(id), map),
                None => {}
            }
        }
        completer
    }

    /// Completes one more routine. Returns it with the indexes that it reads, and all the containers with their places.
    pub fn add_revised(mut self, routine: &draft::Routine) -> (Routine, Vec<Build>, Plan, Places) {
        self.routine(routine);
        let builds = self.builds(routine.indexes());
        let completed = self.planner.planned.routines.pop().expect("it has just been added");
        let places = self.places();
        (completed, builds, self.plan, places)
    }
}
