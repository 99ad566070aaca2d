//! Creates, fills and drops the containers of an evaluation, where no routine does.

use super::Evaluation;
use super::call::Source;
use crate::storage::index::Index;
use crate::storage::keys::with_picked;
use crate::storage::lists::Lookup;
use crate::storage::log::Log;
use crate::storage::relation::{Layout, Relation};
use crate::storage::sparse::sparse_below;
use crate::threads::Threads;
use crate::{Error, Meter, Rows};
use datalog_ir::plan::{Build, Built, MapId, Plan, Routine, Stop, Stored};
use std::borrow::Cow;
use std::ops::Deref;

/// Describes the containers of an evaluation.
pub(super) struct Planned<'r> {
    /// The plan as it was made.
    pub first: &'r Plan,
    /// After a revision: the containers alone, with those that revisions have added.
    pub extended: Option<Box<Plan>>,
}

impl Deref for Planned<'_> {
    type Target = Plan;

    #[inline]
    fn deref(&self) -> &Plan {
        self.extended.as_deref().unwrap_or(self.first)
    }
}

impl Evaluation<'_> {
    pub(super) fn layout(&self, map: MapId) -> Layout {
        let map = &self.plan.maps[map.0];
        Layout {
            name: map.name,
            arity: map.arity,
            set_column: map.set_column,
            dense_keys: self.finished.size(map.dense_keys),
            universe: self.finished.size(map.universe),
        }
    }

    pub(super) fn create(&mut self, relation: Stored, is_shared: bool, meter: &Meter) {
        match relation {
            Stored::Map(map) => {
                let layout = self.layout(map);
                let threads = if is_shared { meter.threads() } else { Threads::ONE };
                #[cfg(feature = "threads")]
                if let Some(order) = self.plan.maps[map.0].order.filter(|_| threads.count() > 1) {
                    return self.start_shared_lattice(map, order);
                }
                let spreads_at = sparse_below(layout.dense_keys, meter.threads());
                // The classes of an equivalence are arrays by slot.
                if spreads_at > 0 && !self.plan.maps[map.0].is_equivalence {
                    self.maps[map.0] = Relation::sparse(layout, spreads_at, threads);
                } else {
                    self.maps[map.0].start(layout, threads);
                }
            }
            Stored::Log(log) => self.logs[log.0] = Log::new(self.plan.logs[log.0].name, self.plan.logs[log.0].arity),
            Stored::Source(_) => unreachable!("no stratum derives a source"),
        }
    }

    /// A map of this stratum or of an earlier one.
    #[inline]
    pub(super) fn map(&self, map: MapId) -> &Relation {
        self.finished.borrowed_map(map.0).unwrap_or(&self.maps[map.0])
    }

    pub(super) fn len(&self, relation: Stored) -> usize {
        match relation {
            Stored::Map(map) => self.map(map).len(),
            Stored::Log(log) => self.logs[log.0].len(),
            Stored::Source(source) => match &self.finished.sources[source.0] {
                Source::Rows(rows) => rows.len(),
                Source::Table(table) => table.len(),
            },
        }
    }

    pub(super) fn has_reached(&self, stops: &[Stop]) -> bool {
        stops.iter().any(|stop| self.len(stop.relation) >= stop.rows)
    }

    pub(super) fn rows(&self, relation: Stored, meter: &Meter) -> Result<Cow<'_, Rows>, Error> {
        Ok(match relation {
            Stored::Map(map) => Cow::Owned(self.map(map).list(meter)?),
            Stored::Log(log) => Cow::Borrowed(self.logs[log.0].rows()),
            Stored::Source(source) => match &self.finished.sources[source.0] {
                Source::Rows(rows) => Cow::Borrowed(rows),
                Source::Table(table) => Cow::Owned(table.rows()),
            },
        })
    }

    /// The flag that says whether an index exists.
    pub(super) fn is_built(&mut self, index: Built) -> &mut bool {
        let flag = match index {
            Built::Compressed(index) => 3 * index.0,
            Built::Growing(lookup) => 3 * lookup.0 + 1,
            Built::Sets(map) => 3 * map.0 + 2,
        };
        if flag >= self.is_built.len() {
            let most = self.plan.indexes.len().max(self.plan.lookups.len()).max(self.plan.maps.len());
            self.is_built.resize(3 * most, false);
        }
        &mut self.is_built[flag]
    }

    /// Builds the indexes that do not exist yet.
    pub(super) fn build_all(&mut self, builds: &[Build], meter: &mut Meter) -> Result<(), Error> {
        for build in builds {
            if !std::mem::replace(self.is_built(build.index), true) {
                meter.enter(self.site(build.site));
                self.build(build, meter)?;
            }
        }
        Ok(())
    }

    fn build(&mut self, build: &Build, meter: &mut Meter) -> Result<(), Error> {
        match build.index {
            Built::Growing(lookup) => {
                let dense_keys = self.finished.size(self.plan.lookups[lookup.0].dense_keys);
                self.lookups[lookup.0] = Lookup::new(dense_keys, sparse_below(dense_keys, meter.threads()));
                Ok(())
            }
            Built::Compressed(id) => {
                let planned = &self.plan.indexes[id.0];
                let dense_keys = self.finished.size(planned.dense_keys);
                let is_sparse = self.len(build.from) < sparse_below(dense_keys, meter.threads());
                let rows = self.rows(build.from, meter)?;
                let mut index =
                    Index::new(&rows, &planned.key, dense_keys.filter(|_| !is_sparse), &planned.rest, meter)?;
                drop(rows);
                if planned.is_distinct {
                    index = index.distinct(meter)?;
                }
                if let Some(order) = &planned.order {
                    let domains = &self.finished.domains;
                    index = index.ordered(order, &|domain| &domains[domain.0].domain, self.finished.store, meter)?;
                }
                self.finished.indexes[id.0] = if is_sparse { index.into_sparse() } else { index };
                meter.charge(self.finished.indexes[id.0].bytes())
            }
            Built::Sets(map) => {
                let rows = self.rows(build.from, meter)?.project(&[&build.key[..], &build.rest].concat());
                self.maps[map.0] = Relation::from_rows(self.layout(map), &rows, meter)?;
                meter.charge(self.maps[map.0].bytes())
            }
        }
    }

    pub(super) fn drop_index(&mut self, index: Built, meter: &mut Meter) {
        *self.is_built(index) = false;
        match index {
            Built::Compressed(index) => meter.release(std::mem::take(&mut self.finished.indexes[index.0]).bytes()),
            Built::Sets(map) => meter.release(std::mem::take(&mut self.maps[map.0]).bytes()),
            Built::Growing(lookup) => self.lookups[lookup.0].discard(meter),
        }
    }

    pub(super) fn discard(&mut self, relation: Stored, meter: &mut Meter) {
        match relation {
            Stored::Map(map) => self.maps[map.0].discard(meter),
            Stored::Log(log) => self.logs[log.0].discard(meter),
            Stored::Source(_) => {}
        }
    }

    /// Adds the newest slots of some maps to the indexes of them that a routine reads.
    pub(super) fn update_slot_lookups(&mut self, routine: &Routine, meter: &mut Meter) -> Result<(), Error> {
        for id in &routine.slot_lookups {
            let planned = &self.plan.lookups[id.0];
            let (map, places) = planned.of_slots.as_ref().expect("the plan lists indexes of slots");
            let map = self.finished.borrowed_map(map.0).unwrap_or(&self.maps[map.0]);
            let lookup = &mut self.lookups[id.0];
            for listed in std::mem::replace(&mut lookup.slots_seen, map.slots())..map.slots() {
                let key = map.key_of(listed);
                let slot = match (&places[..], planned.dense_keys) {
                    ([], _) => 0,
                    (&[place], Some(_)) => key[place],
                    _ => with_picked(key, places, |own| lookup.slot_of_key(own)),
                };
                lookup.push(slot, [listed], meter)?;
            }
        }
        Ok(())
    }
}
