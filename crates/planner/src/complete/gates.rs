//! Says what each routine of a worklist must wait for.

use super::Completer;
use super::strata::Numbers;
use crate::draft::{self, IndexKind, Mode};
use crate::failure;
use datalog_ir::plan::Gate;
use datalog_ir::program::{Op, Origin, RelationId, distinct};
use std::collections::BTreeSet;

/// A recursion with fewer variants has too few idle ones to repay their gates.
const FEWEST_VARIANTS: usize = 6;

impl Completer<'_, '_> {
    pub(super) fn has_gates(&self, stratum: &draft::Stratum) -> bool {
        let draft::Schedule::Worklist { deltas, turns, .. } = &stratum.schedule else { return false };
        let variants = deltas.iter().flat_map(draft::Delta::rules).count();
        let is_large = deltas.len() > 1 && variants >= FEWEST_VARIANTS;
        self.draft.mode == Mode::Whole
            && (deltas.is_empty() && turns.is_empty() || is_large)
            && !turns.iter().any(|turn| matches!(turn, draft::Turn::KeyByKey(_)))
            && turns.iter().flat_map(draft::Turn::choices).all(|choice| choice.commit.indexes().is_empty())
            && stratum.relations.iter().all(|&id| self.draft.program[id].limit.is_none())
    }

    /// `numbers` are those of the routine's stratum.
    pub(super) fn gate(&mut self, routine: &draft::Routine, numbers: &Numbers) -> Gate {
        let indexes = routine.indexes().into_iter().filter_map(|index| self.built(index));
        let builds = BTreeSet::from_iter(indexes.map(|index| numbers.builds[&index]));
        let mut gate = Gate { builds: builds.into_iter().collect(), ..Gate::default() };
        let rule = &routine.rule;
        let program = &self.draft.program;
        let delta = routine.delta.and_then(|literal| rule.body[literal].atom()).map(|atom| atom.relation);
        if !self.may_wait(routine, delta) {
            return gate;
        }
        // A term that fails is an error even if an atom that needs its value has no rows.
        let at_risk = failure::at_risk(rule.body.iter(), |literal| program.can_fail(rule, literal));
        let needed = rule.atoms().filter(|atom| atom.vars().all(|var| !at_risk.contains(&var)));
        for relation in distinct(needed.map(|atom| atom.relation)) {
            if !self.draft.dependencies.together(relation, rule.head.relation) {
                gate.filled.push(self.stored(relation));
            } else if self.is_plain_map(relation) && Some(relation) != delta {
                gate.drained.extend(numbers.deltas.get(&relation));
            }
        }
        gate
    }

    /// It must not matter when the rule sees a row, or whether it sees one twice, as it may in an index that is built late.
    fn may_wait(&self, routine: &draft::Routine, delta: Option<RelationId>) -> bool {
        let rule = &routine.rule;
        let relations = rule.reads().into_iter().map(|read| read.0.relation).chain([rule.head.relation]);
        let mut growing = relations.filter(|&id| self.draft.dependencies.together(id, rule.head.relation));
        let can_catch_up = |index: draft::IndexId| {
            self.draft[index].kind != IndexKind::Growing || self.is_plain_map(self.draft[index].relation)
        };
        delta.is_none_or(|delta| self.is_plain_map(delta) && !rule.uses(&Op::Autoinc))
            && growing.all(|id| self.draft.program[id].origin != Origin::Dominated)
            && routine.indexes().into_iter().all(can_catch_up)
    }

    fn is_plain_map(&self, relation: RelationId) -> bool {
        self.draft.program[relation].is_plain_set() && !self.draft.is_log(relation)
    }
}
