//! The functors for each type of number, as functions on order keys. A closure picks its function once, so closures
//! need not be compiled for each type.

use super::Outcome;
use crate::functors::{self, Exact, Fault, Integer, Number, Range};
use crate::values::{Scalar as _, Store, Tie, with_scalar};
use crate::{Error, Meter};
use datalog_ir::program::{Arithmetic, Bits, FloatFunction, Scalar, Type, Value};

pub(super) type Encode = fn(u128, &Store) -> u32;
pub(super) type Decode = fn(u32, &Store) -> u128;
/// One of a single operand ignores its second.
pub(crate) type Binary = fn(u128, u128) -> Result<u128, Fault>;
pub(super) type Sum = fn(&[u128], &mut Meter) -> Result<Result<u128, Fault>, Error>;
/// Visits each value from the first operand up to the second, by a step if there is one. With a fourth, it visits only that.
pub(super) type Ranger = fn(u128, u128, Option<u128>, Option<u128>, &mut dyn FnMut(u128) -> Outcome) -> Outcome;

/// Evaluates `$body` with `$T` as the Rust type of one of some scalars.
macro_rules! with_one_of {
    ($scalar:expr, $T:ident => $body:expr, $($Variant:ident $type:ident)*) => {
        match $scalar {
            $(Type::Scalar(Scalar::$Variant) => { type $T = $type; $body })*
            other => unreachable!("the checks do not give this operation a {other:?}"),
        }
    };
}

macro_rules! with_integer {
    ($scalar:expr, $T:ident => $body:expr $(, $($more:ident)*)?) => {
        with_one_of!($scalar, $T => $body, I8 i8 I16 i16 I32 i32 I64 i64 I128 i128 Isize isize
            U8 u8 U16 u16 U32 u32 U64 u64 U128 u128 Usize usize $($($more)*)?)
    };
}

macro_rules! with_number {
    ($scalar:expr, $T:ident => $body:expr) => { with_integer!($scalar, $T => $body, F32 f32 F64 f64) };
}

macro_rules! with_any {
    ($scalar:expr, $T:ident => $body:expr) => {
        with_scalar!($scalar.kind(), $T => $body, _ => unreachable!("it is the kind of a scalar"))
    };
}

/// Evaluates `$body` with the constant `$WRAP` as the value of `$wraps`.
macro_rules! with_wrap {
    ($wraps:expr, $WRAP:ident => $body:expr) => {
        if $wraps {
            const $WRAP: bool = true;
            $body
        } else {
            const $WRAP: bool = false;
            $body
        }
    };
}

pub(super) fn encoder(scalar: Scalar) -> Encode {
    with_any!(scalar, T => |key, store| T::from_key(key).encode(store))
}

pub(super) fn decoder(scalar: Scalar) -> Decode {
    with_any!(scalar, T => |code, store| T::decode(code, store).key())
}

pub(super) fn key_of_constant(scalar: Scalar, value: &Value) -> u128 {
    let ty = Type::Scalar(scalar);
    match *value {
        Value::Bool(truth) => truth.key(),
        Value::Char(character) => character.key(),
        Value::Integer(integer) => with_number!(ty, T => (integer as T).key()),
        Value::Float(bits) => with_number!(ty, T => (f64::from_bits(bits) as T).key()),
        Value::Text(_) | Value::Nil | Value::Record { .. } => unreachable!("these are no scalars"),
    }
}

/// Hashes a value as generated code does.
#[inline]
pub(super) fn hash_rank(tie: Tie, scalar: Scalar, key: u128) -> Tie {
    with_any!(scalar, T => tie.with(T::from_key(key).rank()))
}

pub(crate) fn arithmetic(operation: Arithmetic, ty: Type, wraps: bool) -> Binary {
    fn of<T: Number, const WRAP: bool>(operation: Arithmetic) -> Binary {
        macro_rules! on_keys {
            ($method:ident) => {
                |left, right| T::from_key(left).$method::<WRAP>(T::from_key(right)).map(T::key)
            };
        }
        match operation {
            Arithmetic::Add => on_keys!(add),
            Arithmetic::Sub => on_keys!(sub),
            Arithmetic::Mul => on_keys!(mul),
            Arithmetic::Div => on_keys!(div),
            Arithmetic::Rem => on_keys!(rem),
            Arithmetic::Pow => on_keys!(pow),
        }
    }
    with_number!(ty, T => with_wrap!(wraps, WRAP => of::<T, WRAP>(operation)))
}

pub(super) fn bits(operation: Bits, is_logical: bool, ty: Type) -> Binary {
    macro_rules! on_keys {
        ($T:ident, unary $function:path) => {
            |value, _| Ok($function($T::from_key(value)).key())
        };
        ($T:ident, $function:path) => {
            |left, right| Ok($function($T::from_key(left), $T::from_key(right)).key())
        };
    }
    with_integer!(ty, T => match (operation, is_logical) {
        (Bits::And, false) => on_keys!(T, functors::bit_and),
        (Bits::Or, false) => on_keys!(T, functors::bit_or),
        (Bits::Xor, false) => on_keys!(T, functors::bit_xor),
        (Bits::Not, false) => on_keys!(T, unary functors::bit_not),
        (Bits::And, true) => on_keys!(T, functors::logical_and),
        (Bits::Or, true) => on_keys!(T, functors::logical_or),
        (Bits::Xor, true) => on_keys!(T, functors::logical_xor),
        (Bits::Not, true) => on_keys!(T, unary functors::logical_not),
        (Bits::ShiftLeft, _) => on_keys!(T, Integer::shift_left),
        (Bits::ShiftRight, _) => on_keys!(T, Integer::shift_right),
        (Bits::ShiftRightUnsigned, _) => on_keys!(T, Integer::shift_right_unsigned),
    })
}

pub(crate) fn abs(ty: Type, wraps: bool) -> fn(u128) -> Result<u128, Fault> {
    with_number!(ty, T => with_wrap!(wraps, WRAP => |key| functors::abs::<T, WRAP>(T::from_key(key)).map(T::key)))
}

pub(super) fn of_float(ty: Type) -> fn(FloatFunction, u128) -> u128 {
    with_one_of!(ty, T => |function, key| functors::of_float(function, T::from_key(key)).key(), F32 f32 F64 f64)
}

pub(crate) fn zero(ty: Type) -> u128 {
    with_number!(ty, T => T::ZERO.key())
}

pub(super) fn exact(ty: Type) -> fn(u128) -> Exact {
    with_number!(ty, T => |key| T::from_key(key).exact())
}

pub(super) fn from_exact(ty: Type, wraps: bool) -> fn(Exact) -> Result<u128, Fault> {
    with_number!(ty, T => with_wrap!(wraps, WRAP => |value| functors::convert_exact::<T, WRAP>(value).map(T::key)))
}

pub(crate) fn as_float(ty: Type) -> fn(u128) -> f64 {
    with_number!(ty, T => |key| functors::as_float(T::from_key(key)))
}

/// A mean as its column takes it.
pub(super) fn from_mean(ty: Type) -> fn(f64) -> u128 {
    with_number!(ty, T => |mean| (mean as T).key())
}

pub(super) fn position(ty: Type) -> fn(u128) -> i64 {
    with_number!(ty, T => |key| functors::position(T::from_key(key)))
}

pub(super) fn to_string(scalar: Scalar) -> fn(u128) -> String {
    match scalar {
        Scalar::F32 => |key| functors::float_to_string(&f32::from_key(key)),
        Scalar::F64 => |key| functors::float_to_string(&f64::from_key(key)),
        other => with_any!(other, T => |key| functors::to_string(&T::from_key(key))),
    }
}

pub(super) fn parse(ty: Type, is_souffle: bool) -> fn(&str) -> Result<u128, Fault> {
    with_number!(ty, T => match is_souffle {
        true => |text| functors::parse_leading_number::<T>(text).map(T::key),
        false => |text| functors::parse_number::<T>(text).map(T::key),
    })
}

pub(super) fn strlen(ty: Type, wraps: bool) -> fn(&str) -> Result<u128, Fault> {
    with_number!(ty, T => with_wrap!(wraps, WRAP => |text| functors::strlen::<T, WRAP>(text).map(T::key)))
}

pub(super) fn sum(ty: Type, wraps: bool) -> Sum {
    fn of<T: Number, const WRAP: bool>(keys: &[u128], meter: &mut Meter) -> Result<Result<u128, Fault>, Error> {
        let mut values = Vec::from_iter(keys.iter().map(|&key| T::from_key(key)));
        Ok(functors::sum::<T, WRAP>(&mut values, meter)?.map(T::key))
    }
    with_number!(ty, T => with_wrap!(wraps, WRAP => of::<T, WRAP>))
}

pub(super) fn ranger(ty: Type) -> Ranger {
    with_number!(ty, T => |from, to, step, only, visit| {
        let range = Range::new(T::from_key(from), T::from_key(to), step.map(T::from_key));
        let mut range = if let Some(only) = only { range.only(T::from_key(only)) } else { range };
        range.try_for_each(|value| visit(value.key()))
    })
}
