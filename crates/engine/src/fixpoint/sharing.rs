//! Hands the routines that the plan marks as shared to the threads of `parallel`.

use super::Evaluation;
use super::call::{Call, Given, Reads, Target};
use super::deltas::Tracked;
use super::dispatch::{Calls, Dispatch};
use crate::parallel::{Batches, Stripes, in_parts};
use crate::storage::relation::Relation;
use crate::{Error, Head, Meter, Scratch};
use datalog_ir::plan::{self, Delta, Growing, MapId, Resource, RoutineId, Sharing, ValueOrder};
use datalog_ir::program::Direction;
use std::cmp::Ordering;

/// Decides when the delta of one relation is worth sharing.
pub(super) enum Sharer {
    Alone,
    Batches(MapId, Box<Batches>),
    Stripes(MapId, Stripes),
}

/// Calls a routine on one of several threads.
fn run_shared(
    id: RoutineId,
    reads: Reads,
    head: Head,
    scratches: &mut [Scratch],
    given: Given,
    meter: &mut Meter,
) -> Result<(), Error> {
    let finished = reads.finished;
    let site = &finished.program.planned.sites[finished.routine(id).site.0];
    finished.execute(
        id,
        &mut Call { reads, target: Target::Map(head), scratches, local: None, given: &given, site },
        meter,
    )
}

/// Makes the `calls`, or else one for each of so many `rules`. `call` takes a rule's place, and its share of the `new` values.
#[inline(always)]
fn for_each_call(
    calls: Option<Calls>,
    new: Given,
    rules: usize,
    mut call: impl FnMut(usize, Given) -> Result<(), Error>,
) -> Result<(), Error> {
    match calls {
        Some(calls) => calls.each(new.set).try_for_each(|(place, set)| call(place, Given { set, ..new })),
        None => (0..rules).try_for_each(|place| call(place, new)),
    }
}

impl Evaluation<'_> {
    /// One thread delivers all values to a lattice, so it has one shard, and must be able to compare them.
    pub(super) fn start_shared_lattice(&mut self, map: MapId, ValueOrder { direction, ty }: ValueOrder) {
        let store = self.finished.store.clone();
        let domain = self.plan.maps[map.0].universe.map(|domain| self.finished.domains[domain.0].domain.clone());
        let better = if direction == Direction::Least { Ordering::Less } else { Ordering::Greater };
        let code = move |id| domain.as_ref().map_or(id, |domain| domain.code(id));
        let mut lattice = Relation::new(self.layout(map));
        lattice.is_better = Some(Box::new(move |new, old| store.compare(ty.kind(), code(new), code(old)) == better));
        self.maps[map.0] = lattice;
    }

    pub(super) fn sharer(&self, delta: &Delta, meter: &Meter) -> Sharer {
        match (&delta.of, &delta.sharing) {
            _ if meter.threads().count() == 1 => Sharer::Alone,
            (&Growing::Map(map, _), Sharing::Batches) => {
                Sharer::Batches(map, Box::new(Batches::new(&self.maps[map.0], meter)))
            }
            (&Growing::Map(map, _), Sharing::Stripes { .. }) => {
                Sharer::Stripes(map, Stripes::new(&self.maps[map.0], meter))
            }
            _ => Sharer::Alone,
        }
    }

    fn head_of(&self, routine: RoutineId) -> MapId {
        let plan::Target::Map(map) = self.routine(routine).writes else {
            unreachable!("shared routines write to maps")
        };
        map
    }

    /// The universe of each scratch set, up to the last that the routines use. The others need no room.
    fn universes(&self, routines: &[RoutineId]) -> Vec<Option<usize>> {
        let mut universes = Vec::new();
        for resource in routines.iter().flat_map(|&routine| &self.routine(routine).uses) {
            if let Resource::Scratch(scratch) = resource {
                universes.resize(universes.len().max(scratch.0 + 1), None);
                universes[scratch.0] = self.finished.size(self.plan.scratches[scratch.0]);
            }
        }
        universes
    }

    fn update_slot_lookups_of(&mut self, routines: &[RoutineId], meter: &mut Meter) -> Result<(), Error> {
        routines.iter().try_for_each(|&routine| self.update_slot_lookups(self.routine(routine), meter))
    }

    /// One map, and all else to read beside it.
    fn split_at(&mut self, map: MapId) -> (&mut Relation, Reads<'_>) {
        let (before, rest) = self.maps.split_at_mut(map.0);
        let (own, after) = rest.split_first_mut().expect("the plan has this map");
        (own, Reads { before, after, logs: &self.logs, lookups: &self.lookups, ..Reads::of(&self.finished) })
    }

    /// Runs a routine that reads only finished relations.
    pub(super) fn run_in_parts(&mut self, routine: RoutineId, meter: &mut Meter) -> Result<(), Error> {
        self.update_slot_lookups_of(&[routine], meter)?;
        let universes = self.universes(&[routine]);
        let (head, reads) = self.split_at(self.head_of(routine));
        in_parts(head, &universes, meter, &|head, part, scratches, meter| {
            run_shared(routine, reads, head, scratches, Given { part, ..Given::nothing() }, meter)
        })
    }

    /// To be asked before each key that one thread takes. Says whether threads have done any work.
    pub(super) fn share(&mut self, tracked: &mut Tracked, new: &mut Scratch, meter: &mut Meter) -> Result<bool, Error> {
        let mut has_worked = false;
        let Tracked { delta, rules, dispatch, sharer, .. } = tracked;
        match sharer {
            Sharer::Alone => {}
            Sharer::Batches(map, batches) => {
                while !self.must_watch(delta, meter) && batches.takes(&mut self.maps[map.0], meter) {
                    self.prepare_dispatch(dispatch, (delta, rules), batches.slots().len(), meter)?;
                    self.run_batch(*map, delta, (rules, dispatch), batches, new, meter)?;
                    has_worked = true;
                }
            }
            Sharer::Stripes(map, stripes) => {
                // The stripes are cut for the routines that were planned first.
                if stripes.is_due(meter) && self.current_routines(rules) == delta.rules {
                    // They run to the end, so the table cannot wait.
                    self.prepare_dispatch(dispatch, (delta, rules), usize::MAX, meter)?;
                    self.run_in_stripes(*map, delta, dispatch, stripes, meter)?;
                }
            }
        }
        Ok(has_worked)
    }

    fn run_batch(
        &mut self,
        map: MapId,
        delta: &Delta,
        (rules, dispatch): (&[RoutineId], &Dispatch),
        batches: &mut Batches,
        new: &mut Scratch,
        meter: &mut Meter,
    ) -> Result<(), Error> {
        if !delta.updates.is_empty() || self.has_revised_indexes() {
            for &slot in batches.slots() {
                let set = Batches::delta_of(&self.maps[map.0], slot, new);
                self.update_indexes(delta, &Given::delta(slot, set), meter)?;
            }
        }
        let rules = self.current_routines(rules);
        self.update_slot_lookups_of(&rules, meter)?;

        // Each head has an outbox, and the batch's own relation has the first.
        let mut heads = vec![map];
        let outbox_of = |&routine: &RoutineId| {
            let head = self.head_of(routine);
            heads.iter().position(|&known| known == head).unwrap_or_else(|| {
                heads.push(head);
                heads.len() - 1
            })
        };
        let outboxes_of_rules = Vec::from_iter(rules.iter().map(outbox_of));
        heads.iter().for_each(|head| self.maps[head.0].spread());
        let relations = Vec::from_iter(heads.iter().map(|head| &self.maps[head.0]));
        let reads = Reads { before: &self.maps, logs: &self.logs, lookups: &self.lookups, ..Reads::of(&self.finished) };
        batches.derive(&relations, &self.universes(&rules), meter, &|slot, set, scratches, outboxes, meter| {
            let calls = dispatch.calls(relations[0], Given::delta(slot, set));
            for_each_call(calls, Given::delta(slot, set), rules.len(), |place, given| {
                let outbox = outboxes_of_rules[place];
                let head = Head::Deferred(relations[outbox], &mut outboxes[outbox]);
                run_shared(rules[place], reads, head, scratches, given, meter)
            })
        })?;

        let mut maps = Vec::from_iter(self.maps.iter_mut().map(Some));
        batches.deliver(&mut Vec::from_iter(heads.iter().filter_map(|head| maps[head.0].take())), meter)
    }

    fn run_in_stripes(
        &mut self,
        map: MapId,
        delta: &Delta,
        dispatch: &Dispatch,
        stripes: &mut Stripes,
        meter: &mut Meter,
    ) -> Result<(), Error> {
        let Sharing::Stripes { filters, .. } = &delta.sharing else { unreachable!("the sharer is made from this") };
        self.update_slot_lookups_of(&delta.rules, meter)?;
        let scratches = self.universes(&delta.rules).len();
        let (own, reads) = self.split_at(map);
        let whole_filters = Vec::from_iter(filters.iter().map(|filter| reads.map(filter.0)));
        stripes.finish(
            own,
            (&whole_filters, scratches),
            meter,
            &|slot, set, stripe, striped_filters, scratches, meter| {
                let stand_ins = (&filters[..], striped_filters);
                let reads = Reads { stand_ins: Some(&stand_ins), ..reads };
                let calls = dispatch.calls(stripe, Given::delta(slot, set));
                for_each_call(calls, Given::delta(slot, set), delta.rules.len(), |place, given| {
                    run_shared(delta.rules[place], reads, Head::Direct(stripe), scratches, given, meter)
                })
            },
        )
    }

    pub(super) fn join_stripes(&mut self, delta: &Delta, meter: &mut Meter) -> Result<(), Error> {
        match (&delta.of, &delta.sharing) {
            (Growing::Map(map, _), Sharing::Stripes { are_joined: true, .. }) => self.maps[map.0].join_stripes(meter),
            _ => Ok(()),
        }
    }
}

/// Without revisions, each rule has the routine that was planned first.
#[cfg(not(feature = "replan"))]
impl Evaluation<'_> {
    fn must_watch(&self, _: &Delta, _: &Meter) -> bool {
        false
    }

    fn has_revised_indexes(&self) -> bool {
        false
    }

    fn current_routines(&self, rules: &[RoutineId]) -> Vec<RoutineId> {
        rules.to_vec()
    }
}
