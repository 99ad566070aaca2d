//! The steps that call the functions on numbers, text and dates.

use super::frame::Frame;
use super::numbers;
use super::operands::Value;
use super::operations::{Sequel, text_value};
use super::{Closure, closure};
use crate::functors;
use crate::values::Scalar;
use crate::{Error, Meter};
use datalog_ir::program::{Function, Type};

/// The first `N` arguments, which are text. The meter learns of their lengths.
fn texts<'c, const N: usize>(
    args: &[Value],
    frame: &Frame<'_, 'c, '_>,
    meter: &mut Meter,
) -> Result<[&'c str; N], Error> {
    let texts = std::array::from_fn(|place| args[place].text(frame));
    meter.read(texts.iter().map(|text: &&str| text.len()).sum()).map(|()| texts)
}

pub(super) fn translate(function: Function, args: Vec<Value>, types: &[Type], wraps: bool, sequel: Sequel) -> Closure {
    match function {
        Function::Abs => {
            let abs = numbers::abs(types[0], wraps);
            sequel.after_quick(move |frame| abs(args[0].get(frame)))
        }
        Function::Float(function) => {
            let of_float = numbers::of_float(types[0]);
            sequel.after_quick(move |frame| Ok(of_float(function, args[0].get(frame))))
        }
        Function::Lower => text_to_text(functors::lower, args, sequel),
        Function::Upper => text_to_text(functors::upper, args, sequel),
        Function::Trim => text_to_text(|text| functors::trim(text).into(), args, sequel),
        Function::Replace => sequel.after(move |frame, meter| {
            let [text, old, new] = texts(&args, frame, meter)?;
            Ok(Ok(text_value(frame, &functors::replace(text, old, new, meter)?)))
        }),
        Function::StartsWith => condition(functors::starts_with, args, sequel),
        Function::EndsWith => condition(functors::ends_with, args, sequel),
        Function::IndexOf => closure(move |frame, meter| {
            let [text, part] = texts(&args, frame, meter)?;
            functors::index_of(text, part).map_or(Ok(()), |position| sequel.with(position.key(), frame, meter))
        }),
        Function::Capture => capture(args, types[2], sequel),
        Function::Split => closure(move |frame, meter| {
            let [text, separator] = texts(&args, frame, meter)?;
            let mut parts = functors::split(text, separator).into_iter();
            parts.try_for_each(|part| sequel.with(text_value(frame, part), frame, meter))
        }),
        Function::ToDays => sequel.after_quick(move |frame| functors::to_days(args[0].text(frame)).map(i64::key)),
        Function::ToDate => {
            let days = numbers::position(types[0]);
            sequel.after_quick(move |frame| Ok(text_value(frame, &functors::to_date(days(args[0].get(frame)))?)))
        }
    }
}

fn text_to_text(function: fn(&str) -> String, args: Vec<Value>, sequel: Sequel) -> Closure {
    sequel.after(move |frame, meter| {
        let [text] = texts(&args, frame, meter)?;
        Ok(Ok(text_value(frame, &function(text))))
    })
}

fn condition(holds: fn(&str, &str) -> bool, args: Vec<Value>, sequel: Sequel) -> Closure {
    sequel.after(move |frame, meter| {
        let [text, part] = texts(&args, frame, meter)?;
        Ok(Ok(holds(text, part).key()))
    })
}

fn capture(args: Vec<Value>, group_type: Type, sequel: Sequel) -> Closure {
    let position = numbers::position(group_type);
    closure(move |frame, meter| {
        let [pattern, text] = texts(&args, frame, meter)?;
        let group = position(args[2].get(frame));
        match frame.local().caches.patterns.capture(pattern, text, group) {
            Ok(found) => found.map_or(Ok(()), |found| sequel.with(text_value(frame, found), frame, meter)),
            Err(fault) => frame.check_failure(fault, &sequel.on_failure, meter),
        }
    })
}
