//! Gives a new tuple only to the rules that it triggers.
//!
//! Hundreds of rules may read one delta, each for its own label, opcode or class. Without this, all would be called for each
//! tuple, and nearly all in vain. The rules that are called do the same as otherwise, and in the same order.

use super::Evaluation;
use super::call::Given;
use crate::sets::set::{Bits, Word, word_of};
use crate::storage::index::Index;
use crate::storage::keys::{ABSENT, Keys};
use crate::storage::relation::Relation;
use crate::{Error, Meter, Rows, Set};
use datalog_ir::plan::{Delta, RoutineId, StoredConstant, TriggerGroup};
use std::ops::Range;

/// Making the table costs about as much as so many calls, for each row that it reads and for each trigger.
const CALLS_FOR_EACH_ROW: usize = 4;
const CALLS_FOR_EACH_TRIGGER: usize = 16;

pub(super) enum Dispatch {
    ToAll,
    /// To all for now. After so many more calls, which cost as much as the table does, that is made.
    Waiting(usize),
    ByTable(Box<Table>),
}

/// The triggers are numbered in the order of the plan. A rule's *place* is that among the rules whose gates are open.
pub(super) struct Table {
    /// For each column that has triggers, its values with the triggers that they set off.
    columns: Vec<(usize, Index)>,
    /// By the numbers of the routines, each with its trigger.
    rules: Index,
    /// For each trigger, the places of its rules.
    places: Vec<Vec<u32>>,
    /// The places of the rules without a trigger.
    always: Vec<u32>,
    /// The number of places.
    admitted: usize,
}

/// The calls for one key, and the room to find them.
#[derive(Default)]
pub(super) struct Calls {
    /// Each is a place, and then a number in `subsets` or `ABSENT` for the whole set. As one integer they sort by place.
    calls: Vec<u64>,
    subsets: Vec<Range<usize>>,
    words: Vec<Word>,
    /// Each is a trigger, and then a number in `values`.
    hits: Vec<u64>,
    values: Vec<u32>,
}

fn pair(high: u32, low: u32) -> u64 {
    u64::from(high) << 32 | u64::from(low)
}

fn halves(pair: u64) -> (usize, usize) {
    ((pair >> 32) as usize, pair as u32 as usize)
}

fn triggers_of(index: &Index, value: u32) -> &[u32] {
    index.columns::<1>(index.find_any(&[value]))[0]
}

impl Dispatch {
    pub fn bytes(&self) -> usize {
        let Dispatch::ByTable(table) = self else { return 0 };
        table.rules.bytes() + table.columns.iter().map(|(_, index)| index.bytes()).sum::<usize>()
    }

    /// Finds the `calls` for the `new` values of one key of the delta's relation, which has so many open `rules`.
    pub fn select(&self, relation: &Relation, new: &Given, rules: usize, calls: &mut Calls) {
        calls.calls.clear();
        match self {
            Dispatch::ByTable(table) => table.select(relation, new, calls),
            _ => calls.calls.extend((0..rules as u32).map(|place| pair(place, ABSENT))),
        }
    }

    /// The same on one of several threads. Nothing if all rules are to be called.
    #[cfg(feature = "threads")]
    #[inline]
    pub fn calls(&self, relation: &Relation, new: Given) -> Option<Calls> {
        let Dispatch::ByTable(table) = self else { return None };
        let mut calls = Calls::default();
        table.select(relation, &new, &mut calls);
        Some(calls)
    }
}

impl Table {
    /// Takes note of the rules whose gates have opened since the last time.
    fn admit(&mut self, rules: &[RoutineId]) {
        for (place, rule) in rules.iter().enumerate().skip(self.admitted) {
            match triggers_of(&self.rules, rule.0 as u32) {
                &[trigger] => self.places[trigger as usize].push(place as u32),
                _ => self.always.push(place as u32),
            }
        }
        self.admitted = rules.len();
    }

    fn select(&self, relation: &Relation, new: &Given, calls: &mut Calls) {
        calls.add(&self.always, ABSENT);
        for (column, index) in &self.columns {
            match relation.key_value(new.slot, *column) {
                Some(value) => triggers_of(index, value)
                    .iter()
                    .for_each(|&trigger| calls.add(&self.places[trigger as usize], ABSENT)),
                None => self.divide(index, new.set, calls),
            }
        }
        calls.calls.sort_unstable();
    }

    /// Gives the rules of each trigger on the set column only the values that set it off.
    fn divide(&self, index: &Index, new: Set, calls: &mut Calls) {
        let mut hits = std::mem::take(&mut calls.hits);
        hits.clear();
        calls.values.clear();
        calls.words.clear();
        calls.subsets.clear();
        for value in new.ids() {
            hits.extend(triggers_of(index, value).iter().map(|&trigger| pair(trigger, calls.values.len() as u32)));
            calls.values.push(value);
        }
        hits.sort_unstable();
        for of_trigger in hits.chunk_by(|&one, &other| halves(one).0 == halves(other).0) {
            let start = calls.words.len();
            for &hit in of_trigger {
                let word = word_of(calls.values[halves(hit).1]);
                match calls.words[start..].last_mut() {
                    Some(last) if last.block() == word.block() => *last |= word,
                    _ => calls.words.push(word),
                }
            }
            calls.add(&self.places[halves(of_trigger[0]).0], calls.subsets.len() as u32);
            calls.subsets.push(start..calls.words.len());
        }
        calls.hits = hits;
    }
}

impl Calls {
    pub fn len(&self) -> usize {
        self.calls.len()
    }

    fn add(&mut self, places: &[u32], subset: u32) {
        self.calls.extend(places.iter().map(|&place| pair(place, subset)));
    }

    /// The place of each rule to call, with its share of the `new` values.
    pub fn each<'a>(&'a self, new: Set<'a>) -> impl Iterator<Item = (usize, Set<'a>)> {
        self.calls.iter().map(move |&call| {
            let (place, subset) = halves(call);
            (place, self.subsets.get(subset).map_or(new, |words| Set::list(&self.words[words.clone()])))
        })
    }
}

impl Evaluation<'_> {
    pub(super) fn start_dispatch(&self, delta: &Delta, meter: &Meter) -> Dispatch {
        if delta.trigger_groups.is_empty() {
            return Dispatch::ToAll;
        }
        let cost = |group: &TriggerGroup| {
            let rows = group.source.as_ref().map_or(0, |source| self.len(source.relation));
            CALLS_FOR_EACH_ROW * rows + CALLS_FOR_EACH_TRIGGER * group.triggers.len()
        };
        Dispatch::Waiting(meter.threads().threshold(delta.trigger_groups.iter().map(cost).sum()))
    }

    /// Before the open `rules` of a delta get some `sets` of new values: makes the table if it is due, and brings it up to date.
    pub(super) fn prepare_dispatch(
        &self,
        dispatch: &mut Dispatch,
        (delta, rules): (&Delta, &[RoutineId]),
        sets: usize,
        meter: &mut Meter,
    ) -> Result<(), Error> {
        if let Dispatch::Waiting(calls) = *dispatch {
            *dispatch = match calls.checked_sub(sets.saturating_mul(rules.len())) {
                Some(left) => Dispatch::Waiting(left),
                None => Dispatch::ByTable(Box::new(self.dispatch_table(delta, meter)?)),
            };
            meter.charge(dispatch.bytes())?;
        }
        if let Dispatch::ByTable(table) = dispatch {
            table.admit(rules);
        }
        Ok(())
    }

    #[cold]
    fn dispatch_table(&self, delta: &Delta, meter: &Meter) -> Result<Table, Error> {
        let indexed = |rows: [Vec<u32>; 2], meter: &Meter| {
            Index::new(&Rows::from_columns(rows.into()), &[0], None, &[1], meter)?.distinct(meter)
        };
        let mut columns = Vec::new();
        let mut rules = [Vec::new(), Vec::new()];
        let mut count = 0;
        for of_column in delta.trigger_groups.chunk_by(|one, other| one.column == other.column) {
            let mut rows = [Vec::new(), Vec::new()];
            for group in of_column {
                self.list_values(group, count, &mut rows, meter)?;
                for trigger in &group.triggers {
                    trigger.rules.iter().for_each(|rule| push(&mut rules, rule.0 as u32, count));
                    count += 1;
                }
            }
            columns.push((of_column[0].column, indexed(rows, meter)?));
        }
        let places = vec![Vec::new(); count as usize];
        Ok(Table { columns, rules: indexed(rules, meter)?, places, always: Vec::new(), admitted: 0 })
    }

    /// Adds to `found` each value with the trigger that it sets off. The triggers have the numbers from `first` on.
    fn list_values(
        &self,
        group: &TriggerGroup,
        first: u32,
        found: &mut [Vec<u32>; 2],
        meter: &Meter,
    ) -> Result<(), Error> {
        let stored = |constant: &StoredConstant| match *constant {
            StoredConstant::Code(code) => code,
            StoredConstant::Id(domain, number) => self.finished.domains[domain.0].constants[number],
        };
        let constants = group.triggers.iter().map(|trigger| Vec::from_iter(trigger.constants.iter().map(stored)));
        let Some(source) = &group.source else {
            constants.zip(first..).for_each(|(constants, trigger)| push(found, constants[0], trigger));
            return Ok(());
        };
        let rows = self.rows(source.relation, meter)?;
        let values = rows.column(source.column);
        if source.by.is_empty() {
            return meter
                .in_stretches(rows.len(), |range| values[range].iter().for_each(|&value| push(found, value, first)));
        }
        // The constants of the triggers differ, so their slots are in the same order.
        let mut triggers = Keys::default();
        constants.for_each(|constants| _ = triggers.slot_any(&constants));
        let keys = rows.project(&source.by);
        let mut key = Vec::new();
        meter.in_stretches(rows.len(), |range| {
            for row in range {
                keys.read(row, &mut key);
                match triggers.find_any(&key) {
                    ABSENT => {}
                    slot => push(found, values[row], first + slot),
                }
            }
        })
    }
}

/// Adds a row, unless it repeats the last.
fn push([values, triggers]: &mut [Vec<u32>; 2], value: u32, trigger: u32) {
    if values.last() != Some(&value) || triggers.last() != Some(&trigger) {
        values.push(value);
        triggers.push(trigger);
    }
}
