//! The steps that read a range of an ordered index.

use super::aggregates::Accumulator;
use super::frame::Frame;
use super::operands::{Slot, Value};
use super::{Closure, Translator, closure};
use crate::storage::index::Index;
use crate::storage::ordered::Within;
use datalog_ir::plan::{Argument, Limit, Match, Monotone, Range, Side, Step, TermLimit, Visit};
use std::ops::Bound;

struct RangeLookup {
    index: usize,
    slot: Slot,
    bounds: [Bound<Value>; 3],
    terms: Vec<TermBound>,
}

struct TermBound {
    operations: Vec<(Monotone, Value)>,
    side: Side,
    bound: Bound<Value>,
}

impl RangeLookup {
    fn find<'c>(&self, frame: &Frame<'_, 'c, '_>) -> (&'c Index, Within<'c>) {
        let index = frame.reads.compressed(self.index);
        let slot = self.slot.find(frame, |key| index.find_any(key));
        let key = |value: Value| value.get(frame) as u64;
        let mut within = index.within(slot, self.bounds.map(|bound| bound.map(key)), frame.reads.store());
        for TermBound { operations, side, bound } in &self.terms {
            let operations = Vec::from_iter(operations.iter().map(|&(operation, operand)| (operation, key(operand))));
            within = within.where_term(&operations, *side, bound.map(key));
        }
        (index, within)
    }
}

impl Translator<'_> {
    fn range_lookup(&self, range: &Range) -> RangeLookup {
        let bounds = range.limits.each().map(|limit| limit.map_or(Bound::Unbounded, |limit| self.bound(limit)));
        let terms = range.limits.terms.iter().map(|TermLimit { operations, side, limit }| TermBound {
            operations: operations.iter().map(|(operation, operand)| (*operation, self.value(operand))).collect(),
            side: *side,
            bound: self.bound(limit),
        });
        RangeLookup { index: range.index.0, slot: self.slot(&range.slot), bounds, terms: terms.collect() }
    }

    fn bound(&self, limit: &Limit<Argument>) -> Bound<Value> {
        let value = self.value(&limit.value);
        if limit.is_strict { Bound::Excluded(value) } else { Bound::Included(value) }
    }

    pub(super) fn scan_range(&self, range: &Range, visit: Visit, row: &[Match], rest: &[Step]) -> Closure {
        let range = self.range_lookup(range);
        let pattern = self.pattern(row);
        let next = self.steps(rest);
        closure(move |frame, meter| {
            let (index, mut within) = range.find(frame);
            let numbers: &mut dyn Iterator<Item = usize> = match visit {
                Visit::Ascending => &mut within,
                Visit::Descending => &mut within.descending(),
                Visit::Best => &mut within.best(),
            };
            for number in numbers {
                meter.work(1)?;
                if pattern.matches(frame, |column| index.cell(column, number)) {
                    next(frame, meter)?;
                }
            }
            Ok(())
        })
    }

    pub(super) fn fold_range(&self, range: &Range) -> Closure {
        let range = self.range_lookup(range);
        closure(move |frame, _| {
            let added = range.find(frame).1.total();
            let Some(Accumulator::Total(total)) = frame.folds.last_mut() else {
                unreachable!("its aggregate folds ranges")
            };
            *total += added;
            Ok(())
        })
    }
}
