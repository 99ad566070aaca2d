//! The steps that read a range of an ordered index.

use super::aggregates::Accumulator;
use super::frame::Frame;
use super::operands::{Slot, Value};
use super::{Closure, Translator, closure};
use crate::storage::index::Index;
use crate::storage::ordered::Within;
use datalog_ir::plan::{Match, Range, Step, Visit};
use std::ops::Bound;

struct RangeLookup {
    index: usize,
    slot: Slot,
    bounds: [Bound<Value>; 3],
}

impl RangeLookup {
    fn find<'c>(&self, frame: &Frame<'_, 'c, '_>) -> (&'c Index, Within<'c>) {
        let index = frame.reads.compressed(self.index);
        let slot = self.slot.find(frame, |key| index.find_any(key));
        let bounds = self.bounds.map(|bound| bound.map(|value| value.get(frame) as u64));
        (index, index.within(slot, bounds, frame.reads.store()))
    }
}

impl Translator<'_> {
    fn range_lookup(&self, range: &Range) -> RangeLookup {
        let bounds = range.limits.each().map(|limit| match limit {
            Some(limit) if limit.is_strict => Bound::Excluded(self.value(&limit.value)),
            Some(limit) => Bound::Included(self.value(&limit.value)),
            None => Bound::Unbounded,
        });
        RangeLookup { index: range.index.0, slot: self.slot(&range.slot), bounds }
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
