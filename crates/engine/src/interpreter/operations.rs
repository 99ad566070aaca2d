//! The steps that compute: functors, records, and calls of the user's Rust.

use super::frame::Frame;
use super::numbers;
use super::operands::{Receiver, Value, decoder, encoder, with_operands, with_operands_mut};
use super::{Closure, Outcome, Translator, closure};
use crate::functors::{self, Fault};
use crate::values::Scalar;
use crate::{Error, ErrorKind, Meter};
use datalog_ir::plan::{self, Action, Argument, Compute, Match, Operand, RoutineId, Step};
use datalog_ir::program::{self, Constant, Op, Type};

/// The value of a term as a [`Value`] would give it, or why it has none. An error is one of the run's limits.
type Computed = Result<Result<u128, Fault>, Error>;

/// What follows an operation that has one result.
pub(super) struct Sequel {
    result: Receiver,
    pub on_failure: Closure,
    next: Closure,
}

impl Sequel {
    /// Goes on with one of the operation's results.
    #[inline(always)]
    pub fn with(&self, value: u128, frame: &mut Frame, meter: &mut Meter) -> Outcome {
        if self.result.matches(frame, value) { (self.next)(frame, meter) } else { Ok(()) }
    }

    pub fn after(self, compute: impl Fn(&mut Frame, &mut Meter) -> Computed + Send + Sync + 'static) -> Closure {
        closure(move |frame, meter| match compute(frame, meter)? {
            Ok(value) => self.with(value, frame, meter),
            Err(fault) => frame.check_failure(fault, &self.on_failure, meter),
        })
    }

    /// For an operation that costs little.
    pub fn after_quick(self, compute: impl Fn(&Frame) -> Result<u128, Fault> + Send + Sync + 'static) -> Closure {
        self.after(move |frame, _| Ok(compute(frame)))
    }
}

pub(super) fn text_value(frame: &Frame, text: &str) -> u128 {
    frame.reads.store().text_code(text).into()
}

impl Translator<'_> {
    pub(super) fn pack(&self, fields: &[Operand], record: Match, rest: &[Step]) -> Closure {
        let fields = self.operands(fields);
        let record = self.pattern(&[record]);
        let next = self.steps(rest);
        closure(move |frame, meter| {
            let code = with_operands(&fields, frame, |fields| frame.reads.store().pack(fields));
            if record.matches(frame, |_| code) { next(frame, meter) } else { Ok(()) }
        })
    }

    pub(super) fn unpack(&self, record: Operand, fields: &[Match], rest: &[Step]) -> Closure {
        let record = self.operand(record);
        let width = fields.len();
        let fields = self.pattern(fields);
        let next = self.steps(rest);
        closure(move |frame, meter| match frame.reads.store().unpack(record.get(frame)) {
            Some(codes) if codes.len() == width && fields.matches(frame, |place| codes[place]) => next(frame, meter),
            _ => Ok(()),
        })
    }

    pub(super) fn compute(&self, compute: &Compute, rest: &[Step]) -> Closure {
        let outcome = &compute.results[0];
        let sequel = Sequel {
            result: self.receiver(outcome),
            on_failure: self.steps(&compute.on_failure),
            next: self.steps(rest),
        };
        let args = Vec::from_iter(compute.args.iter().map(|arg| self.value(arg)));
        let types = Vec::from_iter(compute.args.iter().map(|arg| arg.ty));
        let wraps = self.planned.wraps;
        let binary = |sequel: Sequel, function: numbers::Binary| {
            let left = args[0];
            let right = args.get(1).copied().unwrap_or(Value::Constant(0));
            sequel.after_quick(move |frame| function(left.get(frame), right.get(frame)))
        };
        match &compute.op {
            Op::Arithmetic(operation) => binary(sequel, numbers::arithmetic(*operation, outcome.ty, wraps)),
            Op::Bits(operation) => binary(sequel, numbers::bits(*operation, false, outcome.ty)),
            Op::Logic(operation) => binary(sequel, numbers::bits(*operation, true, outcome.ty)),
            Op::Min | Op::Max => extreme(compute.op == Op::Min, args, outcome.ty, sequel),
            Op::Convert => self.convert(args[0], types[0], outcome.ty, sequel),
            Op::Cat => sequel.after(move |frame, meter| {
                let texts = Vec::from_iter(args.iter().map(|arg| arg.text(frame)));
                meter.read(texts.iter().map(|text| text.len()).sum())?;
                Ok(Ok(text_value(frame, &functors::cat(&texts))))
            }),
            Op::Strlen => {
                let strlen = numbers::strlen(outcome.ty, wraps);
                sequel.after_quick(move |frame| strlen(args[0].text(frame)))
            }
            Op::Substr => {
                let positions = [1, 2].map(|place| (args[place], numbers::position(types[place])));
                sequel.after_quick(move |frame| {
                    let [start, len] = positions.map(|(number, position)| position(number.get(frame)));
                    Ok(text_value(frame, &functors::substr(args[0].text(frame), start, len)))
                })
            }
            Op::Ord if types[0].is_integer() => {
                let exact = numbers::exact(types[0]);
                sequel.after_quick(move |frame| {
                    functors::convert_exact::<i64, true>(exact(args[0].get(frame))).map(i64::key)
                })
            }
            Op::Ord => {
                let code = self.operand(compute.args[0].code);
                sequel.after_quick(move |frame| Ok(functors::ordinal(code.get(frame)).key()))
            }
            Op::Contains => sequel.after(move |frame, meter| {
                let [part, text] = [args[0].text(frame), args[1].text(frame)];
                meter.read(part.len() + text.len())?;
                Ok(Ok(functors::contains(part, text).key()))
            }),
            Op::Match => self.matches(args, outcome, sequel),
            Op::Function(function) => super::functions::translate(*function, args, &types, wraps, sequel),
            Op::Autoinc => sequel.after(|_, meter| Ok(Ok(meter.autoinc().key()))),
            Op::Range => range(args, outcome.tested_integer().map(|tested| self.value(tested)), outcome.ty, sequel),
            Op::Foreign(function) => self.call_named(function.text.clone(), &compute.args, outcome.ty, sequel),
            Op::Call(_) | Op::Routine(_) | Op::Rust { .. } => {
                unreachable!("Rust is compiled, or has become a call of a function that is")
            }
        }
    }

    fn convert(&self, value: Value, from: Type, to: Type, sequel: Sequel) -> Closure {
        match (from, to) {
            (Type::Scalar(scalar), Type::Text) => {
                let to_string = numbers::to_string(scalar);
                sequel.after_quick(move |frame| Ok(text_value(frame, &to_string(value.get(frame)))))
            }
            (_, Type::Text) => sequel.after_quick(move |frame| {
                Ok(text_value(frame, &frame.reads.store().show(from.kind(), value.get(frame) as u32)))
            }),
            (Type::Text, _) => {
                let parse = numbers::parse(to, self.planned.is_souffle);
                sequel.after_quick(move |frame| parse(value.text(frame)))
            }
            _ => {
                let exact = numbers::exact(from);
                let from_exact = numbers::from_exact(to, self.planned.wraps);
                sequel.after_quick(move |frame| from_exact(exact(value.get(frame))))
            }
        }
    }

    fn matches(&self, args: Vec<Value>, outcome: &plan::Outcome, sequel: Sequel) -> Closure {
        // A pattern that gives no answer gives the one that the rule does not want.
        let is_negated = matches!(
            outcome.action,
            Action::TestValue(Argument { constant: Some(Constant { value: program::Value::Bool(false), .. }), .. })
        );
        let is_souffle = self.planned.is_souffle;
        sequel.after(move |frame, meter| {
            let [pattern, text] = [args[0].text(frame), args[1].text(frame)];
            meter.read(pattern.len() + text.len())?;
            let holds = frame.local().caches.patterns.matches(pattern, text, is_souffle);
            Ok(holds.map(|holds| holds.unwrap_or(is_negated).key()))
        })
    }

    fn call_named(&self, name: String, args: &[Argument], result: Type, sequel: Sequel) -> Closure {
        let args = Vec::from_iter(args.iter().map(|arg| (self.value(arg), arg.ty)));
        sequel.after(move |frame, meter| {
            meter.call()?;
            let store = frame.reads.store();
            let codes = Vec::from_iter(args.iter().map(|(arg, ty)| (ty.kind(), encoder(*ty)(arg.get(frame), store))));
            let code = frame.local().host.call_named(&name, &codes, result.kind(), store);
            Ok(code.map(|code| decoder(result)(code, store)).map_err(Fault::user))
        })
    }

    pub(super) fn call(
        &self,
        function: RoutineId,
        args: &[Operand],
        results: &[plan::Outcome],
        on_failure: &[Step],
        rest: &[Step],
    ) -> Closure {
        let args = self.operands(if args.is_empty() { &[Operand::Code(0)] } else { args });
        let results = Vec::from_iter(results.iter().map(|result| (self.receiver(result), decoder(result.ty))));
        let on_failure = self.steps(on_failure);
        let next = self.steps(rest);
        closure(move |frame, meter| {
            let store = frame.reads.store();
            let rows = match with_operands_mut(&args, frame, |args, frame| frame.call(function, args, meter)) {
                Err(error) if error.kind() == ErrorKind::User => {
                    return frame.check_failure(Fault::reported(error), &on_failure, meter);
                }
                called => called?,
            };
            for row in rows.chunks(results.len().max(1)) {
                if results.iter().zip(row).all(|((result, decode), &code)| result.matches(frame, decode(code, store))) {
                    next(frame, meter)?;
                }
            }
            Ok(())
        })
    }
}

fn extreme(is_least: bool, args: Vec<Value>, ty: Type, sequel: Sequel) -> Closure {
    fn pick<R: PartialOrd>(is_least: bool, args: &[Value], rank: impl Fn(Value) -> R) -> Value {
        if is_least { functors::least(args, rank) } else { functors::greatest(args, rank) }
    }
    sequel.after_quick(move |frame| {
        let best = match ty {
            Type::Text => pick(is_least, &args, |arg| arg.text(frame)),
            _ => pick(is_least, &args, |arg| arg.get(frame)),
        };
        Ok(best.get(frame))
    })
}

fn range(args: Vec<Value>, only: Option<Value>, ty: Type, sequel: Sequel) -> Closure {
    let ranger = numbers::ranger(ty);
    closure(move |frame, meter| {
        let step = args.get(2).map(|step| step.get(frame));
        ranger(args[0].get(frame), args[1].get(frame), step, only.map(|only| only.get(frame)), &mut |value| {
            meter.work(1)?;
            sequel.with(value, frame, meter)
        })
    })
}
