//! What functors and comparisons compute. Integers are worked out in 128 bits and then fitted to their type.

use super::program::{Comparison, Functor, Generator, distinct};
use super::value::{Float, Type, Value};

/// The result, or nothing if the term fails.
pub fn apply(functor: Functor, ty: Type, args: &[Value], wraps: bool) -> Option<Value> {
    use Value::{Integer, Text};
    let float = |float: f64| Some(Value::Float(Float(float + 0.0)));
    match (functor, args) {
        (Functor::Min, _) => args.iter().min().cloned(),
        (Functor::Max, _) => args.iter().max().cloned(),
        (Functor::Negate, [Integer(a)]) => fit(-a, ty, wraps),
        (Functor::Negate, [Value::Float(a)]) => float(-a.0),
        (Functor::Convert, [Integer(a)]) if ty == Type::Float => float(*a as f64),
        (Functor::Convert, [Integer(a)]) if ty == Type::Symbol => Some(Text(a.to_string().into())),
        (Functor::Convert, [Integer(a)]) => fit(*a, ty, wraps),
        (Functor::Convert, [Value::Float(a)]) => fit(a.0.is_finite().then_some(a.0 as i128)?, ty, false),
        (Functor::Cat, [Text(a), Text(b)]) => Some(Text(format!("{a}{b}").into())),
        (Functor::Strlen, [Text(a)]) => Some(Integer(a.len() as i128)),
        (Functor::Substr, [Text(text), Integer(start), Integer(len)]) => {
            let bytes: Vec<u8> = text.bytes().skip(*start as usize).take(*len as usize).collect();
            Some(Text(String::from_utf8_lossy(&bytes).into()))
        }
        (Functor::Abs, [Integer(a)]) => fit(a.abs(), ty, wraps),
        (Functor::Lower, [Text(text)]) => Some(Text(text.to_lowercase().into())),
        (Functor::Upper, [Text(text)]) => Some(Text(text.to_uppercase().into())),
        (Functor::Trim, [Text(text)]) => Some(Text(text.trim().into())),
        (Functor::Replace, [Text(text), Text(old), _]) if old.is_empty() => Some(Text(text.clone())),
        (Functor::Replace, [Text(text), Text(old), Text(new)]) => Some(Text(text.replace(&**old, new).into())),
        (Functor::ToDate, [Integer(days)]) => Some(Text(date(*days).into())),
        (Functor::ToDays, [Text(text)]) => DAYS.into_iter().find(|&days| date(days) == **text).map(Integer),
        (_, [Value::Float(a)]) => float(of_float(functor, a.canonical())),
        (_, [Integer(a), Integer(b)]) => fit(on_integers(functor, *a, *b, wraps)?, ty, wraps),
        (_, [Value::Float(a), Value::Float(b)]) => float(on_floats(functor, a.canonical(), b.canonical())),
        _ => unreachable!("the generator does not apply {functor:?} to {args:?}"),
    }
}

fn on_integers(functor: Functor, a: i128, b: i128, wraps: bool) -> Option<i128> {
    match functor {
        Functor::Add => Some(a + b),
        Functor::Subtract => Some(a - b),
        Functor::Multiply if wraps => Some(a.wrapping_mul(b)),
        Functor::Multiply => a.checked_mul(b),
        Functor::Divide => a.checked_div(b),
        Functor::Remainder => a.checked_rem(b),
        Functor::Power if wraps => Some(a.wrapping_pow(b as u32)),
        Functor::Power => a.checked_pow(b as u32),
        Functor::BitAnd => Some(a & b),
        Functor::BitOr => Some(a | b),
        Functor::BitXor => Some(a ^ b),
        Functor::ShiftRight => Some(a >> b),
        Functor::LogicalAnd => Some((a != 0 && b != 0).into()),
        Functor::LogicalOr => Some((a != 0 || b != 0).into()),
        _ => unreachable!("{functor:?} does not take two integers"),
    }
}

fn of_float(functor: Functor, a: f64) -> f64 {
    match functor {
        Functor::Abs => a.abs(),
        Functor::Floor => a.floor(),
        Functor::Ceil => a.ceil(),
        Functor::Round => a.round(),
        Functor::Sqrt => a.sqrt(),
        Functor::Exp => a.exp(),
        Functor::Ln => a.ln(),
        _ => unreachable!("{functor:?} does not take one float"),
    }
}

/// The days that dates are made of. They reach into the leap years 1968 and 1972.
const DAYS: std::ops::RangeInclusive<i128> = -731..=1095;

fn date(days: i128) -> String {
    assert!(DAYS.contains(&days), "the generator keeps to a few years");
    let mut left = days - DAYS.start();
    for (year, month) in (1968..).flat_map(|year| (1..=12).map(move |month| (year, month))) {
        let length = match month {
            2 => 28 + i128::from(year % 4 == 0),
            4 | 6 | 9 | 11 => 30,
            _ => 31,
        };
        if left < length {
            return format!("{year}-{month:02}-{:02}", left + 1);
        }
        left -= length;
    }
    unreachable!("the years do not end")
}

fn on_floats(functor: Functor, a: f64, b: f64) -> f64 {
    match functor {
        Functor::Add => a + b,
        Functor::Subtract => a - b,
        Functor::Multiply => a * b,
        Functor::Divide => a / b,
        _ => unreachable!("{functor:?} does not take two floats"),
    }
}

fn fit(exact: i128, ty: Type, wraps: bool) -> Option<Value> {
    let (least, most) = ty.range().expect("an integer has an integer type").into_inner();
    let wrapped = exact.wrapping_sub(least).rem_euclid(most - least + 1) + least;
    (wraps || wrapped == exact).then_some(Value::Integer(wrapped))
}

pub fn holds(a: &Value, comparison: Comparison, b: &Value) -> bool {
    match comparison {
        Comparison::Equal => a == b,
        Comparison::Unequal => a != b,
        Comparison::Less => a < b,
        Comparison::AtMost => a <= b,
        Comparison::Greater => a > b,
        Comparison::AtLeast => a >= b,
        Comparison::Within => b.to_string().contains(&a.to_string()),
        Comparison::StartsWith => a.to_string().starts_with(&b.to_string()),
        Comparison::EndsWith => a.to_string().ends_with(&b.to_string()),
    }
}

pub fn generate(generator: Generator, args: &[Value]) -> Vec<Value> {
    match (generator, args) {
        (Generator::Range, _) => range(args),
        (Generator::Split, [Value::Text(text), Value::Text(separator)]) if separator.is_empty() => {
            distinct(text.chars().map(|character| Value::Text(character.to_string().into())))
        }
        (Generator::Split, [Value::Text(text), Value::Text(separator)]) => {
            distinct(text.split(&**separator).map(|part| Value::Text(part.into())))
        }
        (Generator::IndexOf, [Value::Text(text), Value::Text(part)]) => {
            Vec::from_iter(text.find(&**part).map(|position| Value::Integer(position as i128)))
        }
        _ => unreachable!("these take two texts"),
    }
}

/// The values of `range`, whose step is never zero. Without a step it counts towards its end.
fn range(args: &[Value]) -> Vec<Value> {
    let (from, to, step) = match *args {
        [Value::Integer(from), Value::Integer(to)] => (from, to, if to < from { -1 } else { 1 }),
        [Value::Integer(from), Value::Integer(to), Value::Integer(step)] => (from, to, step),
        _ => unreachable!("a range is of integers"),
    };
    (0..).map(|nth| from + nth * step).take_while(|value| (to - value) * step > 0).map(Value::Integer).collect()
}
