//! Computes a recursion that is `acyclic`: each key after those that it waits for.
//!
//! *Sweeps* go over the keys in the order of their slots, and take those that are ready. They read memory in order, and
//! finish shallow data. What they leave is searched in depth, which takes linear time on any data and finds a cycle.

mod members;
mod sweeps;

use super::Evaluation;
use super::call::Given;
use super::deltas::Tracked;
use crate::{Error, ErrorKind, Meter};
use datalog_ir::plan::{DomainId, IndexId, Keyed, MapId, MemoId, Resource, RoutineId, RowIndex, Target};
use datalog_ir::program::Type;
use members::{Key, Member};
use std::collections::VecDeque;

/// A key is computed once so many more have been taken. By then the rows that it reads have been loaded.
const LAG: usize = 8;
/// An error shows so many keys of a cycle from each of its ends.
const SHOWN: usize = 8;

#[derive(Clone, Copy)]
struct Visit {
    key: Key,
    /// Whether all that it waits for is above it on the stack. The visits of which this holds are a path.
    is_open: bool,
}

/// The containers in which the keys of a member are slots, so that their rows can be loaded ahead.
#[derive(Default)]
struct Direct {
    /// Where its rules put their rows.
    map: Option<MapId>,
    indexes: Vec<IndexId>,
}

struct Search<'r, 't> {
    planned: &'r [Keyed],
    memos: &'t [MemoId],
    /// These deltas only bring indexes and copies up to date.
    tracked: &'t mut [Tracked<'r>],
    members: Vec<Member>,
    /// One for each member.
    direct: Vec<Direct>,
    /// The keys that have been taken and not yet computed, in order.
    taken: VecDeque<Key>,
    row: Vec<u32>,
}

impl Search<'_, '_> {
    #[inline(always)]
    fn member(&self, key: Key) -> &Member {
        &self.members[key.member as usize]
    }

    #[inline(always)]
    fn is_pending(&self, key: Key) -> bool {
        self.member(key).pending.has(key.slot)
    }
}

impl<'r> Evaluation<'r> {
    pub(super) fn key_by_key(
        &mut self,
        planned: &'r [Keyed],
        memos: &[MemoId],
        tracked: &mut [Tracked<'r>],
        meter: &mut Meter,
    ) -> Result<(), Error> {
        let member = |keyed: &Keyed| {
            let ids = if let [domain] = keyed.domains[..] { self.finished.size(domain) } else { None };
            Member::new(&*self.rows(keyed.keys, meter)?, ids, meter)
        };
        let members = planned.iter().map(member).collect::<Result<_, _>>()?;
        let direct = planned.iter().map(|keyed| self.direct(keyed)).collect();
        let search = &mut Search { planned, memos, tracked, members, direct, taken: VecDeque::new(), row: Vec::new() };
        let left = self.sweep_while_it_pays(search, meter)?;
        self.search_in_depth(&left, search, meter)?;
        while let Some(key) = search.taken.pop_front() {
            self.compute(key, search, meter)?;
        }
        Ok(())
    }

    fn direct(&self, keyed: &Keyed) -> Direct {
        let mut direct = Direct::default();
        let [domain @ Some(_)] = keyed.domains[..] else { return direct };
        for routine in keyed.rules.iter().map(|&rule| self.routine(rule)) {
            if let Target::Map(map) = routine.writes {
                direct.map = Some(map);
            }
            for resource in &routine.uses {
                if let Resource::Rows(RowIndex::Compressed(index)) = *resource
                    && self.plan.indexes[index.0].dense_keys == domain
                {
                    direct.indexes.push(index);
                }
            }
        }
        direct
    }

    fn search_in_depth(&mut self, left: &[Key], search: &mut Search<'r, '_>, meter: &mut Meter) -> Result<(), Error> {
        let mut stack = Vec::new();
        for &key in left {
            stack.push(Visit { key, is_open: false });
            while let Some(Visit { key, is_open }) = stack.pop() {
                if is_open {
                    self.take(key, search, meter)?;
                } else if search.is_pending(key) {
                    self.open(key, &mut stack, search, meter)?;
                }
            }
        }
        Ok(())
    }

    /// Puts a key on the stack, and above it those that it waits for.
    fn open(&mut self, key: Key, stack: &mut Vec<Visit>, search: &mut Search, meter: &mut Meter) -> Result<(), Error> {
        search.members[key.member as usize].entered.set(key.slot);
        stack.push(Visit { key, is_open: true });
        for &(routine, awaited) in &search.planned[key.member as usize].waits {
            self.list_awaited(routine, key, search, meter)?;
            let member = &search.members[awaited];
            let slots = self.returned.chunks(member.width).map(|values| member.slot(values));
            for slot in slots.filter(|&slot| member.pending.has(slot)) {
                let next = Key { member: awaited as u32, slot };
                if member.entered.has(slot) {
                    return Err(self.cycle(next, stack, search));
                }
                meter.collect(stack, Visit { key: next, is_open: false })?;
            }
        }
        Ok(())
    }

    /// Makes `returned` the keys that one routine says this one waits for.
    #[inline(always)]
    fn list_awaited(&mut self, routine: RoutineId, key: Key, search: &Search, meter: &mut Meter) -> Result<(), Error> {
        meter.work(1)?;
        self.returned.clear();
        self.run(routine, &Given::row(search.member(key).values(&key.slot)), meter)
    }

    /// Gives a key that waits for nothing any more its place in the order.
    #[inline(always)]
    fn take(&mut self, key: Key, search: &mut Search<'r, '_>, meter: &mut Meter) -> Result<(), Error> {
        search.members[key.member as usize].pending.clear(key.slot);
        let due = if search.taken.len() == LAG { search.taken.pop_front() } else { None };
        search.taken.push_back(key);
        self.prefetch_own(key, search);
        due.map_or(Ok(()), |due| self.compute(due, search, meter))
    }

    /// Starts loading where the rows of the `newest` key are, and for an earlier key the rows themselves.
    #[inline(always)]
    fn prefetch_own(&self, newest: Key, search: &Search) {
        let indexes = &self.finished.indexes;
        let direct = &search.direct[newest.member as usize];
        direct.map.inspect(|&map| self.map(map).prefetch_set(newest.slot));
        direct.indexes.iter().for_each(|index| indexes[index.0].prefetch_start(newest.slot));
        if let Some(earlier) = search.taken.get(LAG / 2) {
            let direct = &search.direct[earlier.member as usize];
            direct.indexes.iter().for_each(|index| indexes[index.0].prefetch_columns(earlier.slot));
        }
    }

    fn compute(&mut self, key: Key, search: &mut Search<'r, '_>, meter: &mut Meter) -> Result<(), Error> {
        meter.work(1)?;
        search.memos.iter().for_each(|memo| self.caches.memos[memo.0].clear());
        let rules = &search.planned[key.member as usize].rules;
        self.run_all(rules, &Given::row(search.member(key).values(&key.slot)), meter)?;
        loop {
            let mut has_worked = false;
            for tracked in search.tracked.iter_mut() {
                has_worked |= self.drain(tracked, false, &mut search.row, meter)?;
            }
            if !has_worked {
                return Ok(());
            }
        }
    }

    /// The last key that was opened waits for `first`, which is open too.
    #[cold]
    fn cycle(&self, first: Key, stack: &[Visit], search: &Search) -> Error {
        let path = stack.iter().filter(|visit| visit.is_open).map(|visit| visit.key);
        let cycle = Vec::from_iter(path.skip_while(|&key| key != first).chain([first]));
        let show = |keys: &[Key]| Vec::from_iter(keys.iter().map(|&key| self.show(key, search))).join(" -> ");
        let shown = match cycle.len().saturating_sub(2 * SHOWN) {
            0 | 1 => show(&cycle),
            hidden => format!("{} -> ({hidden} more) -> {}", show(&cycle[..SHOWN]), show(&cycle[SHOWN + hidden..])),
        };
        let name = search.planned[first.member as usize].name;
        let message =
            format!("`{name}` is `acyclic`, but the data have a cycle, in which each key waits for the next:");
        Error::new(ErrorKind::CyclicData, format!("{message}\n  {shown}")).in_relation(name)
    }

    fn show(&self, key: Key, search: &Search) -> String {
        let keyed = &search.planned[key.member as usize];
        let ids = search.member(key).values(&key.slot);
        let value = |((&id, domain), ty): ((&u32, &Option<DomainId>), &Type)| {
            let code = domain.map_or(id, |domain| self.finished.domains[domain.0].domain.code(id));
            match *ty {
                Type::Own(own) => self.host.show(own, code).unwrap_or_else(|| "_".into()),
                Type::Text => format!("{:?}", self.finished.store.text(code)),
                other => self.finished.store.show(other.kind(), code),
            }
        };
        let values = Vec::from_iter(ids.iter().zip(&keyed.domains).zip(&keyed.types).map(value));
        format!("{}({})", keyed.name, values.join(", "))
    }
}
