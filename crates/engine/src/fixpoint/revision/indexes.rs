//! Builds an index when a revised order first needs it, and drops it when no order does.

use crate::fixpoint::Evaluation;
use crate::fixpoint::call::Given;
use crate::storage::keys::with_picked;
use crate::{Error, Meter, Scratch, Set};
use datalog_ir::plan::{Build, Built, Delta, Growing, LookupId, MapId, Resource, RowIndex, Stored, Turn};
use std::collections::BTreeSet;

impl<'r> Evaluation<'r> {
    /// Makes room for the containers that a revision has added.
    pub(super) fn extend_containers(&mut self) {
        let plan = &*self.plan;
        self.maps.resize_with(plan.maps.len(), Default::default);
        self.lookups.resize_with(plan.lookups.len(), Default::default);
        self.finished.indexes.resize_with(plan.indexes.len(), Default::default);
        self.caches.memos.resize_with(plan.memos, Default::default);
        for &domain in &plan.scratches[self.scratches.len()..] {
            self.scratches.push(Scratch::new(self.finished.size(domain)));
        }
    }

    #[inline(always)]
    pub(in crate::fixpoint) fn has_revised_indexes(&self) -> bool {
        self.revisions.has_changed_indexes
    }

    /// The lookup and its relation, if an index must be told of new tuples.
    fn follower(&self, build: &Build) -> Option<(LookupId, MapId)> {
        let (Built::Growing(lookup), Stored::Map(map)) = (build.index, build.from) else { return None };
        self.plan.lookups[lookup.0].of_slots.is_none().then_some((lookup, map))
    }

    /// A growing index gets the tuples that are still in the delta twice, which only repeats some work.
    pub(super) fn build_for_revision(&mut self, build: &'r Build, meter: &mut Meter) -> Result<(), Error> {
        self.build_all(std::slice::from_ref(build), meter)?;
        self.revisions.built.push(build);
        self.revisions.has_changed_indexes = true;
        let Some((_, map)) = self.follower(build) else { return Ok(()) };
        let mut words = Vec::new();
        for position in self.maps[map.0].positions() {
            let slot = self.maps[map.0].slot_at(position);
            words.clear();
            self.maps[map.0].for_each_word(slot, |word| words.push(word));
            self.follow(build, slot, Set::list(&words), meter)?;
        }
        Ok(())
    }

    /// Adds some tuples of one key to a growing index.
    fn follow(&mut self, build: &Build, slot: u32, set: Set, meter: &mut Meter) -> Result<(), Error> {
        let Some((id, map)) = self.follower(build) else { return Ok(()) };
        let is_dense = self.plan.lookups[id.0].dense_keys.is_some();
        let lookup = &mut self.lookups[id.0];
        let mut row = Vec::new();
        for member in set.ids() {
            self.maps[map.0].read_row(slot, member, &mut row);
            let place = match build.key[..] {
                [] => 0,
                [column] if is_dense => row[column],
                _ => with_picked(&row, &build.key, |key| lookup.slot_of_key(key)),
            };
            with_picked(&row, &build.rest, |rest| lookup.push_row(place, rest, meter))?;
            meter.work(1)?;
        }
        Ok(())
    }

    pub(in crate::fixpoint) fn update_revised_indexes(
        &mut self,
        delta: &Delta,
        new: &Given,
        meter: &mut Meter,
    ) -> Result<(), Error> {
        for update in &delta.updates {
            let index = self.updated_by(*update);
            if *self.is_built(index) && self.revisions.built.iter().all(|build| build.index != index) {
                self.run_all(&[*update], new, meter)?;
            }
        }
        let Growing::Map(map, _) = delta.of else { return Ok(()) };
        for place in 0..self.revisions.built.len() {
            let build = self.revisions.built[place];
            if build.from == Stored::Map(map) {
                self.follow(build, new.slot, new.set, meter)?;
            }
        }
        Ok(())
    }

    /// Drops the indexes of revisions, and the growing ones, that no routine of the recursion reads any more.
    pub(in crate::fixpoint) fn drop_unused_indexes(&mut self, meter: &mut Meter) {
        let Some(worklist) = self.revisions.worklist.filter(|_| self.revisions.reviser.is_some()) else { return };
        let mut routines = Vec::from_iter(worklist.turns.iter().flat_map(Turn::routines));
        for &first in worklist.deltas.iter().flat_map(|delta| &delta.rules) {
            let watch = self.routine(first).variant.map(|variant| &self.revisions.watches[variant]);
            routines.push(watch.map_or(first, |watch| watch.routine(first)));
            routines.extend(watch.and_then(|watch| watch.trial.as_ref()).map(|trial| trial.proposal.routine));
        }
        let index_of = |resource: &Resource| match *resource {
            Resource::Rows(RowIndex::Compressed(index)) => Some(Built::Compressed(index)),
            Resource::Rows(RowIndex::Growing(lookup)) => Some(Built::Growing(lookup)),
            Resource::Stored(Stored::Map(map)) => Some(Built::Sets(map)),
            _ => None,
        };
        let used =
            BTreeSet::from_iter(routines.iter().flat_map(|&routine| &self.routine(routine).uses).filter_map(index_of));
        let growing = worklist.deltas.iter().flat_map(|delta| &delta.updates).map(|&update| self.updated_by(update));
        let droppable = Vec::from_iter(growing.chain(self.revisions.built.iter().map(|build| build.index)));
        for index in droppable.into_iter().filter(|index| !used.contains(index)) {
            self.drop_index(index, meter);
            self.revisions.has_changed_indexes = true;
        }
        self.revisions.built.retain(|build| used.contains(&build.index));
    }

    /// At the end of a recursion.
    pub(in crate::fixpoint) fn drop_revised_indexes(&mut self, meter: &mut Meter) {
        while let Some(build) = self.revisions.built.pop() {
            self.drop_index(build.index, meter);
        }
        self.revisions.has_changed_indexes = false;
    }
}
