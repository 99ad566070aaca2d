//! The steps that fold the matches of a body.

use super::frame::Frame;
use super::numbers;
use super::operands::{Value, compare, encoder, with_operands_mut};
use super::{Closure, Exit, Translator, closure};
use crate::functors::{self, Exact, Fault};
use crate::values::{Scalar, Store};
use crate::{Error, Meter};
use datalog_ir::plan::{Action, Aggregate, Argument, RoutineId, Step};
use datalog_ir::program::{Fold, Type};
use std::cmp::Ordering;

/// What an aggregate has made of its matches so far. Values are as a [`Value`] gives them.
pub(super) enum Accumulator {
    /// A count, or a sum of short integers.
    Total(i128),
    /// With how a value compares to it if it is better.
    Best(Option<u128>, Ordering),
    /// A sum of floats must depend on no order, and so needs them all.
    All(Vec<u128>),
}

/// The code of the result if there is one, or why it has none. An error is one of the run's limits.
type Folded = Result<Result<Option<u32>, Fault>, Error>;

/// All that one aggregate does for a group.
struct Folder {
    fold: Fold,
    value_type: Type,
    result_type: Type,
    wraps: bool,
    keeps_total: bool,
    body: Closure,
}

impl Folder {
    fn fold(&self, frame: &mut Frame, meter: &mut Meter) -> Folded {
        frame.folds.push(match self.fold {
            _ if self.keeps_total => Accumulator::Total(0),
            Fold::Min => Accumulator::Best(None, Ordering::Less),
            Fold::Max => Accumulator::Best(None, Ordering::Greater),
            Fold::Count | Fold::Sum | Fold::Mean | Fold::Concat(_) => Accumulator::All(Vec::new()),
            Fold::User(_) | Fold::Routine(_) => unreachable!("a fold in Rust is always compiled"),
        });
        let outcome = (self.body)(frame, meter);
        let accumulator = frame.folds.pop().expect("it was pushed above");
        let result = match outcome {
            Ok(()) | Err(Exit::Found) => self.finish(accumulator, frame.reads.store(), meter)?,
            Err(Exit::Failed(fault)) => Err(fault),
            Err(Exit::Error(error)) => return Err(error),
        };
        Ok(result.map(|value| value.map(|value| encoder(self.result_type)(value, frame.reads.store()))))
    }

    fn finish(
        &self,
        accumulator: Accumulator,
        store: &Store,
        meter: &mut Meter,
    ) -> Result<Result<Option<u128>, Fault>, Error> {
        Ok(match accumulator {
            Accumulator::Total(total) => {
                numbers::from_exact(self.result_type, self.wraps)(Exact::Signed(total)).map(Some)
            }
            Accumulator::Best(best, _) => Ok(best),
            Accumulator::All(values) => match &self.fold {
                Fold::Sum => numbers::sum(self.result_type, self.wraps)(&values, meter)?.map(Some),
                Fold::Concat(separator) => {
                    let mut texts = Vec::from_iter(values.into_iter().map(|code| store.text(code as u32)));
                    Ok(Some(store.text_code(&functors::concat(&mut texts, separator, meter)?).into()))
                }
                _ => {
                    let mut floats = Vec::from_iter(values.into_iter().map(numbers::as_float(self.value_type)));
                    Ok(functors::mean(&mut floats, meter)?.map(numbers::from_mean(self.result_type)))
                }
            },
        })
    }
}

impl Translator<'_> {
    pub(super) fn aggregate(&self, aggregate: &Aggregate, rest: &[Step]) -> Closure {
        let folder = Folder {
            fold: aggregate.fold.clone(),
            value_type: aggregate.value_type.unwrap_or(Type::NUMBER),
            result_type: aggregate.result.ty,
            wraps: self.planned.wraps,
            keeps_total: aggregate.keeps_total(),
            body: self.steps(&aggregate.steps),
        };
        let memo = aggregate.memo.as_ref().map(|(memo, group)| (memo.0, self.operands(group)));
        let Action::MatchCode(result) = aggregate.result.action else { unreachable!("a built-in fold gives a code") };
        let result = self.pattern(&[result]);
        let on_failure = self.steps(&aggregate.on_failure);
        let next = self.steps(rest);
        closure(move |frame, meter| {
            let folded = match &memo {
                None => folder.fold(frame, meter),
                Some((memo, group)) => with_operands_mut(group, frame, |group, frame| {
                    if let Some(known) = frame.local().caches.memos[*memo].get(group) {
                        return Ok(Ok(known));
                    }
                    let folded = folder.fold(frame, meter)?;
                    if let Ok(result) = folded {
                        frame.local().caches.memos[*memo].set(group, result, meter)?;
                    }
                    Ok(folded)
                }),
            };
            match folded? {
                Ok(Some(code)) if result.matches(frame, |_| code) => next(frame, meter),
                Ok(_) => Ok(()),
                Err(fault) => frame.check_failure(fault, &on_failure, meter),
            }
        })
    }

    /// An aggregate whose values go to a planned function.
    pub(super) fn fold_by(&self, function: RoutineId, aggregate: &Aggregate, rest: &[Step]) -> Closure {
        let encode = encoder(aggregate.value_type.unwrap_or(Type::Text));
        let body = self.steps(&aggregate.steps);
        let Action::MatchCode(result) = aggregate.result.action else { unreachable!("a function gives codes") };
        let result = self.pattern(&[result]);
        let next = self.steps(rest);
        closure(move |frame, meter| {
            frame.folds.push(Accumulator::All(Vec::new()));
            body(frame, meter)?;
            let Some(Accumulator::All(values)) = frame.folds.pop() else { unreachable!("it was pushed above") };
            let codes = Vec::from_iter(values.into_iter().map(|value| encode(value, frame.reads.store())));
            for code in frame.call(function, &codes, meter)? {
                if result.matches(frame, |_| code) {
                    next(frame, meter)?;
                }
            }
            Ok(())
        })
    }

    pub(super) fn fold(&self, value: Option<&Argument>, rest: &[Step]) -> Closure {
        let next = (!rest.is_empty()).then(|| self.steps(rest));
        let ty = value.map_or(Type::NUMBER, |value| value.ty);
        // A match that is only counted adds one. The order key of an integer is its distance from that of zero.
        let value = value.map_or(Value::Constant(1i64.key()), |value| self.value(value));
        let zero = if ty.is_integer() { numbers::zero(ty) } else { 0 };
        closure(move |frame, meter| {
            let value = value.get(frame);
            let store = frame.reads.store();
            match frame.folds.last_mut().expect("a fold is inside an aggregate") {
                Accumulator::Total(total) => *total += value.wrapping_sub(zero) as i128,
                Accumulator::Best(best, better) => {
                    if best.is_none_or(|best| compare(ty, value, best, store) == *better) {
                        *best = Some(value);
                    }
                }
                Accumulator::All(values) => meter.collect(values, value)?,
            }
            next.as_ref().map_or(Ok(()), |next| next(frame, meter))
        })
    }
}
