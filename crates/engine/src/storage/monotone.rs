//! Finds by bisection the sorted numbers for which a term, such as `y - x`, lies within a bound.
//!
//! The term is evaluated as the rule will evaluate it, so floats round in the same way. Solving for `y` would not do that.

use crate::interpreter::numbers;
use datalog_ir::plan::{Monotone, Side};
use datalog_ir::program::{Arithmetic, Type};
use std::ops::{Bound, Range, RangeBounds};

/// All numbers are order keys.
pub(super) struct MonotoneTerm<'a> {
    pub ty: Type,
    pub operations: &'a [(Monotone, u64)],
}

impl MonotoneTerm<'_> {
    /// A run of the `sorted` numbers that has all that pass, and all for which the term fails.
    pub fn passing(&self, sorted: &[u64], side: Side, bound: Bound<u64>) -> Range<usize> {
        let ordinary = sorted.partition_point(|&key| !self.is_nan(key));
        let Some(mut passing) = self.bisect(&sorted[..ordinary], side, bound) else { return 0..sorted.len() };
        // NaN comes last, and so does any term of it.
        if sorted.get(ordinary).is_some_and(|&nan| side == Side::Above || is_below(nan, bound)) {
            passing.end = sorted.len();
        }
        passing
    }

    /// Nothing unless the term has a value for each number. It has if it has one at both ends.
    fn bisect(&self, sorted: &[u64], side: Side, bound: Bound<u64>) -> Option<Range<usize>> {
        if !self.operations.iter().all(|&(operation, operand)| self.keeps_numbers(operation, operand)) {
            return None;
        }
        let at_start = self.value(*sorted.first()?)?;
        let at_end = self.value(*sorted.last()?)?;
        if side == Side::Within {
            self.absolute(at_start).and(self.absolute(at_end))?;
        }
        let zero = numbers::zero(self.ty) as u64;
        let is_too_far = |value: u64| self.absolute(value).is_some_and(|size| !is_below(size, bound));
        let is_too_low = |value: u64| match side {
            Side::Above => !(bound, Bound::Unbounded).contains(&value),
            Side::Below => false,
            Side::Within => value < zero && is_too_far(value),
        };
        let is_too_high = |value: u64| match side {
            Side::Above => false,
            Side::Below => !is_below(value, bound),
            Side::Within => value >= zero && is_too_far(value),
        };
        let is_rising = at_start <= at_end;
        let is_before = |value: u64| if is_rising { is_too_low(value) } else { is_too_high(value) };
        let is_after = |value: u64| if is_rising { is_too_high(value) } else { is_too_low(value) };
        let start = sorted.partition_point(|&key| self.value(key).is_some_and(is_before));
        Some(start..start + sorted[start..].partition_point(|&key| !self.value(key).is_some_and(is_after)))
    }

    /// Nothing if it fails. Integers that would wrap leave their order, so here they fail too.
    fn value(&self, number: u64) -> Option<u64> {
        self.operations.iter().try_fold(number, |inner, &(operation, operand)| {
            let (arithmetic, left, right) = match operation {
                Monotone::Plus => (Arithmetic::Add, inner, operand),
                Monotone::Minus => (Arithmetic::Sub, inner, operand),
                Monotone::SubtractedFrom => (Arithmetic::Sub, operand, inner),
                Monotone::Times => (Arithmetic::Mul, inner, operand),
                Monotone::DividedBy => (Arithmetic::Div, inner, operand),
            };
            numbers::arithmetic(arithmetic, self.ty, false)(left.into(), right.into()).ok().map(|key| key as u64)
        })
    }

    fn absolute(&self, value: u64) -> Option<u64> {
        numbers::abs(self.ty, false)(value.into()).ok().map(|key| key as u64)
    }

    /// Whether the operation makes NaN of no other float.
    fn keeps_numbers(&self, operation: Monotone, operand: u64) -> bool {
        let scales = matches!(operation, Monotone::Times | Monotone::DividedBy);
        self.as_float(operand).is_none_or(|float| float.is_finite() && !(scales && float == 0.0))
    }

    fn is_nan(&self, number: u64) -> bool {
        self.as_float(number).is_some_and(f64::is_nan)
    }

    fn as_float(&self, number: u64) -> Option<f64> {
        self.ty.is_float().then(|| numbers::as_float(self.ty)(number.into()))
    }
}

fn is_below(value: u64, bound: Bound<u64>) -> bool {
    (Bound::Unbounded, bound).contains(&value)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::values::Scalar;
    use datalog_ir::program::Scalar::{F64, I8};

    const OPERATIONS: [Monotone; 5] =
        [Monotone::Plus, Monotone::Minus, Monotone::SubtractedFrom, Monotone::Times, Monotone::DividedBy];

    /// Tries each operation and each bound on each run of the `sorted` numbers, and counts those that it leaves out.
    fn left_out(ty: Type, sorted: &[u64]) -> usize {
        let runs = (0..sorted.len()).flat_map(|start| (start..=sorted.len()).map(move |end| &sorted[start..end]));
        let bounds = Vec::from_iter(sorted.iter().flat_map(|&key| [Bound::Included(key), Bound::Excluded(key)]));
        let operations = OPERATIONS.iter().flat_map(|&operation| sorted.iter().map(move |&key| (operation, key)));
        let mut count = 0;
        for (run, operation) in runs.flat_map(|run| operations.clone().map(move |operation| (run, operation))) {
            let term = MonotoneTerm { ty, operations: &[operation] };
            for (&bound, side) in
                bounds.iter().flat_map(|bound| [Side::Above, Side::Below, Side::Within].map(|side| (bound, side)))
            {
                let passing = term.passing(run, side, bound);
                for &number in run[..passing.start].iter().chain(&run[passing.end..]) {
                    let value = term.value(number).expect("a failure is not left out");
                    let passes = match side {
                        Side::Above => (bound, Bound::Unbounded).contains(&value),
                        Side::Below => is_below(value, bound),
                        Side::Within => is_below(term.absolute(value).expect("nor is one of `abs`"), bound),
                    };
                    assert!(!passes, "{number} of {run:?}, {operation:?}, {side:?} {bound:?}");
                    count += 1;
                }
            }
        }
        count
    }

    #[test]
    fn no_integer_that_passes_or_fails_is_left_out() {
        let integers = [i8::MIN, -127, -60, -1, 0, 1, 2, 70, i8::MAX];
        assert!(left_out(Type::Scalar(I8), &integers.map(|integer| integer.key() as u64)) > 10_000);
    }

    #[test]
    fn no_float_that_passes_is_left_out() {
        let floats = [f64::NEG_INFINITY, f64::MIN, -0.3, 0.0, 0.1, 0.2, f64::MAX, f64::INFINITY, f64::NAN];
        assert!(left_out(Type::Scalar(F64), &floats.map(|float| float.key() as u64)) > 10_000);
    }
}
