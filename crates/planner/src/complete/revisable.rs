//! Notes what a later revision must know of a plan, and takes it up again.

use super::Completer;
use crate::assembly::Planner;
use crate::draft::{self, Container, Draft, IndexId, Mode};
use datalog_ir::plan::{Build, Built, Plan, Routine, RoutineId, RowIndex, Stored};
use datalog_ir::program::{
    Atom, Fold, Join, Literal, Op, Origin, Relation, RelationId, Semantics, Source, Type, distinct,
};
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
        if self.may_revise(routine) {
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

    /// It must be possible to stop it anywhere and to run it again, and the interpreter must be able to run it.
    fn may_revise(&self, routine: &draft::Routine) -> bool {
        let Completer { draft, .. } = self;
        let rule = &routine.rule;
        let head = rule.head.relation;
        let needs_rustc = |literal: &Literal| match literal {
            Literal::Atom(_) | Literal::Negated(_) => false,
            Literal::Compute { op, .. } if op.needs_rustc() => true,
            Literal::Aggregate(aggregate) if matches!(aggregate.fold, Fold::User(_)) => true,
            other => other.terms().iter().any(|term| matches!(rule.type_of(term), Type::Own(_) | Type::Inferred)),
        };
        let joins_in_rust = match &draft.program[head].semantics {
            Semantics::Lattice(Join::Trait | Join::Function(_)) => true,
            Semantics::Lattice(_) => matches!(draft.program[head].columns[rule.head.args.len() - 1].ty, Type::Own(_)),
            _ => false,
        };
        let depends_on_timing = |id: RelationId| {
            let is_special =
                draft.is_log(id) || draft.program[id].is_handed_out() || draft.program[id].origin == Origin::Dominated;
            is_special && draft.dependencies.together(id, head)
        };
        // Going over an equivalence for a sample would take the square of its size.
        let is_equivalence = |atom: &Atom| matches!(draft.program[atom.relation].semantics, Semantics::Equivalence);
        draft.mode == Mode::Whole
            && has_orders_to_choose_from(routine)
            && !rule.uses(&Op::Autoinc)
            && !joins_in_rust
            && !rule.literals().any(needs_rustc)
            && !rule.atoms().any(is_equivalence)
            && !rule.reads().iter().map(|read| read.0.relation).chain([head]).any(depends_on_timing)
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

/// The two orders of two atoms find the same matches, unless only one of them has a range to look up.
fn has_orders_to_choose_from(routine: &draft::Routine) -> bool {
    let rule = &routine.rule;
    match rule.atoms().count() {
        0 | 1 => false,
        2 => routine.delta.is_none() && rule.body.iter().any(Literal::is_order),
        _ => true,
    }
}
