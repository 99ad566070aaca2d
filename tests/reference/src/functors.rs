//! What functors and comparisons compute. Integers are worked out in 128 bits and then fitted to their type.

use super::program::{Comparison, Functor};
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
    }
}

/// The values of `range`, whose step is never zero. Without a step it counts towards its end.
pub fn range(args: &[Value]) -> Vec<Value> {
    let (from, to, step) = match *args {
        [Value::Integer(from), Value::Integer(to)] => (from, to, if to < from { -1 } else { 1 }),
        [Value::Integer(from), Value::Integer(to), Value::Integer(step)] => (from, to, step),
        _ => unreachable!("a range is of integers"),
    };
    (0..).map(|nth| from + nth * step).take_while(|value| (to - value) * step > 0).map(Value::Integer).collect()
}
