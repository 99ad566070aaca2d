//! The steps that read containers and work on sets.

use super::frame::{Frame, SetPlace};
use super::operands::{Pattern, Slot, compare, with_operands};
use super::{Closure, Exit, Outcome, Translator, closure};
use crate::storage::lists::Lookup;
use crate::{Bits, Meter, Part, Set};
use datalog_ir::plan::{
    Condition, KeptIndexId, KeyMatch, MapId, Match, NewSet, RegisterId, RowIndex, ScanKeys, ScratchId, SetId, SetOf,
    Step, Stored, Values,
};
use datalog_ir::program::Comparison;

/// Finds the set that a map has for a key.
struct SetLookup {
    map: Option<usize>,
    slot: Slot,
}

impl SetLookup {
    #[inline(always)]
    fn get<'a>(&self, frame: &'a Frame) -> Set<'a> {
        let map = frame.map(self.map);
        map.set(self.slot.find(frame, |key| map.keys.find_any(key)))
    }

    #[inline(always)]
    fn place<'c>(&self, frame: &Frame<'_, 'c, '_>) -> SetPlace<'c> {
        match self.map {
            Some(number) => {
                let map = frame.reads.map(number);
                SetPlace::borrowed(map.set(self.slot.find(frame, |key| map.keys.find_any(key))))
            }
            None => SetPlace::in_target(self.slot.find(frame, |key| frame.map(None).keys.find_any(key))),
        }
    }
}

/// Matches the key of a slot.
struct KeyPattern {
    map: Option<usize>,
    is_hashed: bool,
    pattern: Pattern,
}

impl KeyPattern {
    #[inline(always)]
    fn matches(&self, frame: &mut Frame, slot: u32) -> bool {
        if !self.is_hashed {
            return self.pattern.matches(frame, |_| slot);
        }
        for &(place, register) in &self.pattern.binds {
            frame.ids[register] = frame.map(self.map).key_of(slot)[place];
        }
        self.pattern.tests.iter().all(|(place, known)| known.get(frame) == frame.map(self.map).key_of(slot)[*place])
    }
}

/// An index that can change: a growing one, or a kept one.
#[inline(always)]
fn lookup_of<'c>(index: RowIndex, frame: &Frame<'_, 'c, '_>) -> &'c Lookup {
    match index {
        RowIndex::Growing(lookup) => frame.reads.lookup(lookup.0),
        RowIndex::Kept(kept) => frame.reads.kept_index(kept.0),
        RowIndex::Compressed(_) => unreachable!("it has closures of its own"),
    }
}

#[inline(always)]
fn share(frame: &Frame, is_split: bool) -> Part {
    if is_split { frame.given.part } else { Part::ALL }
}

/// Binds a set, and goes on unless it is empty.
#[inline(always)]
fn with_set<'c>(
    frame: &mut Frame<'_, 'c, '_>,
    set: SetId,
    place: SetPlace<'c>,
    next: &Closure,
    meter: &mut Meter,
) -> Outcome {
    if frame.set(place).is_empty() {
        return Ok(());
    }
    frame.sets[set.0] = place;
    next(frame, meter)
}

impl Translator<'_> {
    fn set_lookup(&self, set: &SetOf) -> SetLookup {
        SetLookup { map: self.map(set.map), slot: self.slot(&set.slot) }
    }

    fn key_pattern(&self, map: MapId, key: &KeyMatch) -> KeyPattern {
        match key {
            KeyMatch::Dense(id) => KeyPattern { map: None, is_hashed: false, pattern: self.pattern(&[*id]) },
            KeyMatch::Hashed(key) => KeyPattern { map: self.map(map), is_hashed: true, pattern: self.pattern(key) },
        }
    }

    pub(super) fn match_row(
        &self,
        row: &[Match],
        cells: for<'c> fn(&Frame<'_, 'c, '_>) -> &'c [u32],
        rest: &[Step],
    ) -> Closure {
        let pattern = self.pattern(row);
        let next = self.steps(rest);
        closure(move |frame, meter| {
            let row = cells(frame);
            if pattern.matches(frame, |place| row[place]) { next(frame, meter) } else { Ok(()) }
        })
    }

    pub(super) fn scan_given(&self, row: &[Match], rest: &[Step]) -> Closure {
        let width = row.len().max(1);
        let pattern = self.pattern(row);
        let next = self.steps(rest);
        closure(move |frame, meter| {
            for row in frame.given.row.chunks(width) {
                if pattern.matches(frame, |place| row[place]) {
                    next(frame, meter)?;
                }
            }
            Ok(())
        })
    }

    pub(super) fn take_delta(&self, map: MapId, key: &KeyMatch, set: SetId, rest: &[Step]) -> Closure {
        let key = self.key_pattern(map, key);
        let next = self.steps(rest);
        closure(move |frame, meter| {
            frame.sets[set.0] = SetPlace::borrowed(frame.given.set);
            if key.matches(frame, frame.given.slot) { next(frame, meter) } else { Ok(()) }
        })
    }

    pub(super) fn scan_keys(&self, scan: &ScanKeys, rest: &[Step]) -> Closure {
        let ScanKeys { set, is_split, .. } = *scan;
        let map = self.map(scan.map);
        let key = self.key_pattern(scan.map, &scan.key);
        let next = self.steps(rest);
        let visit = move |frame: &mut Frame, slot: u32, meter: &mut Meter| {
            meter.work(1)?;
            let place = match map.map(|number| frame.reads.map(number)) {
                Some(map) if map.stripes.is_empty() => SetPlace::borrowed(map.set(slot)),
                Some(striped) => {
                    frame.joined.resize_with(frame.sets.len(), Vec::new);
                    striped.whole_set(slot, &mut frame.joined[set.0]);
                    SetPlace::joined(set)
                }
                None => SetPlace::in_target(slot),
            };
            frame.sets[set.0] = place;
            if !frame.set(place).is_empty() && key.matches(frame, slot) { next(frame, meter) } else { Ok(()) }
        };
        let Some((lookup, slot)) = &scan.among else {
            return closure(move |frame, meter| {
                let mut positions = share(frame, is_split).within(frame.map(map).positions());
                positions.try_for_each(|position| visit(frame, frame.map(map).slot_at(position), meter))
            });
        };
        let lookup = lookup.0;
        let slot = self.slot(slot);
        closure(move |frame, meter| {
            let lookup = frame.reads.lookup(lookup);
            let slots = lookup.cells(slot.find(frame, |key| lookup.find_any(key)));
            share(frame, is_split).among(slots).iter().try_for_each(|&slot| visit(frame, slot, meter))
        })
    }

    pub(super) fn look_up_set(&self, from: &SetOf, set: SetId, rest: &[Step]) -> Closure {
        let from = self.set_lookup(from);
        let next = self.steps(rest);
        closure(move |frame, meter| with_set(frame, set, from.place(frame), &next, meter))
    }

    pub(super) fn scan_index(
        &self,
        index: RowIndex,
        slot: &datalog_ir::plan::Slot,
        row: &[Match],
        is_split: bool,
        rest: &[Step],
    ) -> Closure {
        let slot = self.slot(slot);
        let width = row.len();
        let pattern = self.pattern(row);
        let next = self.steps(rest);
        let RowIndex::Compressed(index) = index else {
            debug_assert!(!is_split, "threads only split a rule over finished relations");
            return closure(move |frame, meter| {
                let lookup = lookup_of(index, frame);
                let mut cells = lookup.cells(slot.find(frame, |key| lookup.find_any(key)));
                while let Some(row) = cells.split_off(..width) {
                    meter.work(1)?;
                    if pattern.matches(frame, |place| row[place]) {
                        next(frame, meter)?;
                    }
                }
                Ok(())
            });
        };
        closure(move |frame, meter| {
            let index = frame.reads.compressed(index.0);
            let mut numbers = index.range(slot.find(frame, |key| index.find_any(key)));
            if is_split {
                let part = frame.given.part.of(numbers.len());
                numbers = numbers.start + part.start..numbers.start + part.end;
            }
            let rows = index.rows();
            match (&pattern.binds[..], &pattern.tests[..]) {
                // Most scans bind one column, and that is worth a loop of its own.
                (&[(column, register)], []) => {
                    for &id in &rows.column(column)[numbers] {
                        meter.work(1)?;
                        frame.ids[register] = id;
                        next(frame, meter)?;
                    }
                }
                _ => {
                    for number in numbers {
                        meter.work(1)?;
                        if pattern.matches(frame, |column| rows.column(column)[number]) {
                            next(frame, meter)?;
                        }
                    }
                }
            }
            Ok(())
        })
    }

    pub(super) fn filter(&self, condition: &Condition, negated: bool, rest: &[Step]) -> Closure {
        let next = self.steps(rest);
        fn only_if(holds: impl Fn(&Frame) -> bool + Send + Sync + 'static, negated: bool, next: Closure) -> Closure {
            closure(move |frame, meter| if holds(frame) != negated { next(frame, meter) } else { Ok(()) })
        }
        match condition {
            Condition::Member(set, id) => {
                let set = self.set_lookup(set);
                let id = self.operand(*id);
                only_if(move |frame| set.get(frame).contains(id.get(frame)), negated, next)
            }
            Condition::HasKey(set) => {
                let set = self.set_lookup(set);
                only_if(move |frame| !set.get(frame).is_empty(), negated, next)
            }
            &Condition::HasRows(index, ref slot) => {
                let slot = self.slot(slot);
                let has_rows = move |frame: &Frame| match index {
                    RowIndex::Compressed(index) => {
                        let index = frame.reads.compressed(index.0);
                        index.has(slot.find(frame, |key| index.find_any(key)))
                    }
                    _ => {
                        let lookup = lookup_of(index, frame);
                        lookup.has(slot.find(frame, |key| lookup.find_any(key)))
                    }
                };
                only_if(has_rows, negated, next)
            }
            &Condition::InTable(table, ref row) => {
                let row = self.operands(row);
                only_if(
                    move |frame| with_operands(&row, frame, |row| frame.reads.table_has(table.0, row)),
                    negated,
                    next,
                )
            }
            Condition::NotEmpty(Stored::Map(map)) => {
                let map = self.map(*map);
                only_if(move |frame| !frame.map(map).is_empty(), negated, next)
            }
            &Condition::NotEmpty(Stored::Log(log)) => {
                only_if(move |frame| !frame.reads.log(log.0).is_empty(), negated, next)
            }
            &Condition::NotEmpty(Stored::Source(source)) => {
                only_if(move |frame| !frame.reads.is_source_empty(source.0), negated, next)
            }
            &Condition::InSet(set, id) => {
                let id = self.operand(id);
                only_if(move |frame| frame.set(frame.sets[set.0]).contains(id.get(frame)), negated, next)
            }
            Condition::Same(left, right) => {
                let [left, right] = [*left, *right].map(|side| self.operand(side));
                only_if(move |frame| left.get(frame) == right.get(frame), negated, next)
            }
            Condition::Compare(comparison, sides) => {
                let ty = sides[0].ty;
                let [left, right] = sides.each_ref().map(|side| self.value(side));
                // Whether it holds for less, equal and greater.
                let holds_for = match comparison {
                    Comparison::Equal => [false, true, false],
                    Comparison::NotEqual => [true, false, true],
                    Comparison::Less => [true, false, false],
                    Comparison::LessOrEqual => [true, true, false],
                    Comparison::Greater => [false, false, true],
                    Comparison::GreaterOrEqual => [false, true, true],
                };
                let order = move |frame: &Frame| compare(ty, left.get(frame), right.get(frame), frame.reads.store());
                only_if(move |frame| holds_for[(order(frame) as i8 + 1) as usize], negated, next)
            }
        }
    }

    pub(super) fn for_each_id(
        &self,
        set: SetId,
        register: RegisterId,
        is_split: bool,
        prefetch: Option<KeptIndexId>,
        rest: &[Step],
    ) -> Closure {
        let register = self.places[register.0];
        let next = self.steps(rest);
        closure(move |frame, meter| {
            let place = frame.sets[set.0];
            if let Some(index) = prefetch {
                frame.reads.kept_index(index.0).prefetch(frame.set(place));
            }
            for word in share(frame, is_split).of(frame.set(place).words().len()) {
                meter.work(1)?;
                for id in frame.set(place).words()[word].ids() {
                    frame.ids[register] = id;
                    next(frame, meter)?;
                }
            }
            Ok(())
        })
    }

    /// Starts loading the place under which a set will go.
    fn prefetcher(&self, into: &NewSet) -> impl Fn(&Frame) + Send + Sync + use<> {
        let key = into.prefetch.as_deref().map(|key| self.operands(key));
        move |frame| {
            if let Some(key) = &key {
                with_operands(key, frame, |key| frame.map(None).keys.prefetch(key));
            }
        }
    }

    pub(super) fn narrow(&self, from: SetId, by: &SetOf, negated: bool, into: &NewSet, rest: &[Step]) -> Closure {
        let NewSet { set, scratch, .. } = *into;
        let prefetch = self.prefetcher(into);
        let by = self.set_lookup(by);
        let next = self.steps(rest);
        closure(move |frame, meter| {
            prefetch(frame);
            let old = frame.sets[from.0];
            let stored = by.place(frame);
            let (own, others) = frame.split_at_scratch(scratch.0);
            let stored = others.get(stored);
            meter.work(others.get(old).work_against(stored))?;
            let (place, is_empty) = match negated {
                true if stored.is_empty() => (old, others.get(old).is_empty()),
                true => (SetPlace::scratch(scratch), own.subtract(others.get(old), stored).is_empty()),
                false => (SetPlace::scratch(scratch), own.intersect(others.get(old), stored).is_empty()),
            };
            frame.sets[set.0] = place;
            if is_empty { Ok(()) } else { next(frame, meter) }
        })
    }

    pub(super) fn copy(&self, from: SetId, into: &NewSet, rest: &[Step]) -> Closure {
        let NewSet { set, scratch, .. } = *into;
        let next = self.steps(rest);
        closure(move |frame, meter| {
            let old = frame.sets[from.0];
            let (own, others) = frame.split_at_scratch(scratch.0);
            own.copy(others.get(old));
            frame.sets[set.0] = SetPlace::scratch(scratch);
            next(frame, meter)
        })
    }

    pub(super) fn gather(&self, steps: &[Step], into: &NewSet, rest: &[Step]) -> Closure {
        let NewSet { set, scratch, .. } = *into;
        let prefetch = self.prefetcher(into);
        let inner = self.steps(steps);
        let next = self.steps(rest);
        closure(move |frame, meter| {
            prefetch(frame);
            frame.scratches[scratch.0].start();
            inner(frame, meter)?;
            frame.sets[set.0] = SetPlace::scratch(scratch);
            if frame.scratches[scratch.0].finish().is_empty() { Ok(()) } else { next(frame, meter) }
        })
    }

    pub(super) fn add(&self, scratch: ScratchId, values: Values) -> Closure {
        match values {
            Values::One(id) => {
                let id = self.operand(id);
                closure(move |frame, _| {
                    let id = id.get(frame);
                    frame.scratches[scratch.0].add(id);
                    Ok(())
                })
            }
            Values::Set(set) => closure(move |frame, meter| {
                let place = frame.sets[set.0];
                let (own, others) = frame.split_at_scratch(scratch.0);
                let set = others.get(place);
                meter.work(set.words().len())?;
                own.add_set(set);
                Ok(())
            }),
        }
    }

    pub(super) fn exists(&self, steps: &[Step], rest: &[Step]) -> Closure {
        let inner = self.steps(steps);
        let next = self.steps(rest);
        closure(move |frame, meter| match inner(frame, meter) {
            Err(Exit::Found) => next(frame, meter),
            other => other,
        })
    }
}
