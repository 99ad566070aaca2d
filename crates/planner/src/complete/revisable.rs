//! Notes what a later revision must know of a plan, and completes the routine that it drafts.

use super::{Completer, Places};
use crate::draft::{self, IndexId};
use datalog_ir::plan::{Build, Plan, Routine, RoutineId};
use datalog_ir::program::{Atom, Relation, RelationId, Source, distinct};
use datalog_ir::revisable::{Layout, Revisable, Variant};

impl Completer<'_, '_> {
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
        let bare = |relation: &Relation| Relation {
            name: relation.name.clone(),
            columns: relation.columns.clone(),
            origin: relation.origin,
            source: if relation.is_derived() { Source::Rules } else { Source::Facts([].into()) },
            semantics: relation.semantics.clone(),
            ..Relation::default()
        };
        let layout = |id: RelationId| Layout {
            stored: self.places.relations.get(&id).copied(),
            set_column: draft.set_columns[id.0],
            domains: draft.domains.columns[id.0].clone(),
        };
        let built = (0..).map(|number| self.places.of_index(IndexId(number)));
        Some(Box::new(Revisable {
            relations: draft.program.relations.iter().map(bare).collect(),
            shapes: draft.program.shapes.clone(),
            reads: draft.dependencies.reads.clone(),
            layouts: draft.program.ids().map(layout).collect(),
            constants: draft.domains.constants.clone(),
            indexes: draft.indexes.iter().cloned().zip(built).collect(),
            variants: std::mem::take(&mut self.variants),
        }))
    }

    /// Completes one more routine. Returns it with the indexes that it reads, and all the containers with their places.
    pub fn add_revised(mut self, routine: &draft::Routine) -> (Routine, Vec<Build>, Plan, Places) {
        self.routine(routine);
        let builds = self.builds(routine.indexes());
        let completed = self.planner.planned.routines.pop().expect("it has just been added");
        (completed, builds, self.plan, self.places)
    }
}
