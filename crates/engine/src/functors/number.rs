//! Arithmetic. On integers it is checked unless `WRAP` is set, and on floats it follows IEEE and never fails.

use super::fault::Fault;
use crate::Error;
use crate::Meter;
use crate::storage::sorting::Sorting;
use crate::values::{NIL, Scalar};
use datalog_ir::program::FloatFunction;
use std::any::type_name;
use std::fmt::Display;

/// A number of any type, exactly.
#[derive(Clone, Copy)]
pub enum Exact {
    Signed(i128),
    Unsigned(u128),
    Float(f64),
}

pub trait Number: Scalar + Display + PartialOrd {
    const ZERO: Self;
    const ONE: Self;
    const IS_FLOAT: bool;

    fn add<const WRAP: bool>(self, other: Self) -> Result<Self, Fault>;
    fn sub<const WRAP: bool>(self, other: Self) -> Result<Self, Fault>;
    fn mul<const WRAP: bool>(self, other: Self) -> Result<Self, Fault>;
    fn div<const WRAP: bool>(self, other: Self) -> Result<Self, Fault>;
    fn rem<const WRAP: bool>(self, other: Self) -> Result<Self, Fault>;
    fn pow<const WRAP: bool>(self, other: Self) -> Result<Self, Fault>;
    fn exact(self) -> Exact;
    /// Floats are cut towards zero.
    fn from_exact<const WRAP: bool>(value: Exact) -> Option<Self>;
}

#[cold]
fn overflow<T: Display>(a: T, operator: &str, b: T) -> Fault {
    Fault::new(format_args!("overflow: {a} {operator} {b} does not fit in `{}`", type_name::<T>()))
}

#[cold]
fn by_zero<T: Display>(a: T, operator: &str, b: T) -> Fault {
    Fault::new(format_args!("division by zero: {a} {operator} {b}"))
}

macro_rules! checked {
    ($($name:ident $operator:literal $overflowing:ident $divides:literal),*) => {$(
        #[inline(always)]
        fn $name<const WRAP: bool>(self, other: Self) -> Result<Self, Fault> {
            if $divides && other == 0 {
                return Err(by_zero(self, $operator, other));
            }
            let (result, overflowed) = self.$overflowing(other);
            if overflowed && !WRAP && $operator != "%" { Err(overflow(self, $operator, other)) } else { Ok(result) }
        }
    )*};
}

macro_rules! integers {
    ($exact:ident: $($type:ident),*) => {$(
        impl Number for $type {
            const ZERO: Self = 0;
            const ONE: Self = 1;
            const IS_FLOAT: bool = false;

            checked!(add "+" overflowing_add false, sub "-" overflowing_sub false, mul "*" overflowing_mul false);
            checked!(div "/" overflowing_div true, rem "%" overflowing_rem true);

            #[inline]
            fn pow<const WRAP: bool>(self, other: Self) -> Result<Self, Fault> {
                power::<Self, WRAP>(self, other)
            }

            #[inline(always)]
            fn exact(self) -> Exact {
                Exact::$exact(self as _)
            }

            #[inline(always)]
            fn from_exact<const WRAP: bool>(value: Exact) -> Option<Self> {
                match value {
                    Exact::Signed(value) if WRAP => Some(value as Self),
                    Exact::Unsigned(value) if WRAP => Some(value as Self),
                    Exact::Signed(value) => value.try_into().ok(),
                    Exact::Unsigned(value) => value.try_into().ok(),
                    Exact::Float(value) => {
                        (value.trunc() >= Self::MIN as f64 && value < Self::MAX as f64 + 1.0).then_some(value as Self)
                    }
                }
            }
        }
    )*};
}

integers!(Signed: i8, i16, i32, i64, i128, isize);
integers!(Unsigned: u8, u16, u32, u64, u128, usize);

/// By squaring. A negative exponent is a division, and so is cut towards zero.
fn power<T: Number, const WRAP: bool>(base: T, exponent: T) -> Result<T, Fault> {
    let (mut square, mut bits) = match exponent.exact() {
        Exact::Signed(negative @ ..0) => {
            (T::ONE.div::<WRAP>(base).map_err(|_| by_zero(base, "^", exponent))?, negative.unsigned_abs())
        }
        other => (base, u128::from_exact::<true>(other).unwrap_or(0)),
    };
    let mut result = T::ONE;
    let failed = |_| overflow(base, "^", exponent);
    while bits != 0 {
        if bits & 1 == 1 {
            result = result.mul::<WRAP>(square).map_err(failed)?;
        }
        bits /= 2;
        if bits != 0 {
            square = square.mul::<WRAP>(square).map_err(failed)?;
        }
    }
    Ok(result)
}

macro_rules! ieee {
    ($($name:ident $function:expr),*) => {$(
        #[inline(always)]
        fn $name<const WRAP: bool>(self, other: Self) -> Result<Self, Fault> {
            // Adding zero turns -0.0 into 0.0, which is the same value here and must behave so in a later division.
            Ok($function(self, other) + 0.0)
        }
    )*};
}

macro_rules! floats {
    ($($type:ident),*) => {$(
        impl Number for $type {
            const ZERO: Self = 0.0;
            const ONE: Self = 1.0;
            const IS_FLOAT: bool = true;

            ieee!(add std::ops::Add::add, sub std::ops::Sub::sub, mul std::ops::Mul::mul);
            ieee!(div std::ops::Div::div, rem std::ops::Rem::rem, pow Self::powf);

            #[inline(always)]
            fn exact(self) -> Exact {
                Exact::Float(self.into())
            }

            #[inline(always)]
            fn from_exact<const WRAP: bool>(value: Exact) -> Option<Self> {
                Some(match value {
                    Exact::Signed(value) => value as Self,
                    Exact::Unsigned(value) => value as Self,
                    Exact::Float(value) => value as Self + 0.0,
                })
            }
        }
    )*};
}

floats!(f32, f64);

impl Display for Exact {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self {
            Exact::Signed(value) => value.fmt(f),
            Exact::Unsigned(value) => value.fmt(f),
            Exact::Float(value) => value.fmt(f),
        }
    }
}

#[inline(always)]
pub fn convert<A: Number, B: Number, const WRAP: bool>(value: A) -> Result<B, Fault> {
    convert_exact::<B, WRAP>(value.exact())
}

#[inline(always)]
pub fn convert_exact<T: Number, const WRAP: bool>(value: Exact) -> Result<T, Fault> {
    T::from_exact::<WRAP>(value).ok_or_else(|| does_not_fit(value, type_name::<T>()))
}

#[cold]
fn does_not_fit(value: Exact, ty: &str) -> Fault {
    Fault::new(format_args!("overflow: {value} does not fit in `{ty}`"))
}

#[inline(always)]
pub fn abs<T: Number, const WRAP: bool>(value: T) -> Result<T, Fault> {
    if value < T::ZERO { T::ZERO.sub::<WRAP>(value) } else { Ok(value) }
}

/// An `f32` is computed as an `f64` and rounded.
#[inline(always)]
pub fn of_float<T: Number>(function: FloatFunction, value: T) -> T {
    let value = as_float(value);
    let result = match function {
        FloatFunction::Floor => value.floor(),
        FloatFunction::Ceil => value.ceil(),
        FloatFunction::Round => value.round(),
        FloatFunction::Sqrt => value.sqrt(),
        FloatFunction::Exp => value.exp(),
        FloatFunction::Ln => value.ln(),
    };
    T::from_exact::<true>(Exact::Float(result)).expect("the checks give these functions only floats")
}

/// `ord` of anything but an integer, given its code. That of `nil` is 0.
#[inline(always)]
pub fn ordinal(code: u32) -> i64 {
    if code == NIL { 0 } else { code.into() }
}

/// The first of the values whose `rank` is least. There must be one.
#[inline(always)]
pub fn least<T: Copy, R: PartialOrd>(values: &[T], rank: impl Fn(T) -> R) -> T {
    values[1..].iter().fold(values[0], |best, &next| if rank(next) < rank(best) { next } else { best })
}

#[inline(always)]
pub fn greatest<T: Copy, R: PartialOrd>(values: &[T], rank: impl Fn(T) -> R) -> T {
    values[1..].iter().fold(values[0], |best, &next| if rank(next) > rank(best) { next } else { best })
}

/// A sum that depends on the values alone, not on their order: it overflows only if the total does, and floats are
/// added from the least up.
pub fn sum<T: Number, const WRAP: bool>(values: &mut [T], meter: &mut Meter) -> Result<Result<T, Fault>, Error> {
    if const { T::IS_FLOAT } {
        sort(values, meter)?;
    }
    if let Ok(total) = values.iter().try_fold(T::ZERO, |total, &value| total.add::<WRAP>(value)) {
        return Ok(Ok(total));
    }
    // This is rare, so all types share one sort. Taking from the end that leads back to zero keeps the total small.
    let mut keys = Vec::from_iter(values.iter().map(|value| value.key()));
    sort(&mut keys, meter)?;
    let mut total = T::ZERO;
    let mut rest = keys.iter();
    while let Some(&key) = if total < T::ZERO { rest.next_back() } else { rest.next() } {
        match total.add::<WRAP>(T::from_key(key)) {
            Ok(next) => total = next,
            fault => return Ok(fault),
        }
    }
    Ok(Ok(total))
}

fn sort<T: Scalar>(values: &mut [T], meter: &mut Meter) -> Result<(), Error> {
    let sorting = Sorting {
        is_before: |a: &T, b: &T| a.rank() < b.rank(),
        sort_piece: |piece: &mut [T]| piece.sort_unstable_by_key(|value| value.rank()),
    };
    sorting.sort(values, meter)
}

/// A number as a mean takes it.
#[inline]
pub fn as_float<T: Number>(value: T) -> f64 {
    f64::from_exact::<true>(value.exact()).unwrap_or(f64::NAN)
}

#[inline]
pub fn mean(values: &mut [f64], meter: &mut Meter) -> Result<Option<f64>, Error> {
    Ok(sum::<f64, true>(values, meter)?.ok().filter(|_| !values.is_empty()).map(|total| total / values.len() as f64))
}

/// The values of `range(from, to, step)`.
pub struct Range<T> {
    next: Option<T>,
    end: T,
    step: T,
    /// Whether to subtract the step: without one, a range whose end is below its start counts down.
    subtract: bool,
}

impl<T: Number> Range<T> {
    pub fn new(start: T, end: T, step: Option<T>) -> Self {
        Range { next: Some(start), end, step: step.unwrap_or(T::ONE), subtract: step.is_none() && end < start }
    }

    /// For integers: only `wanted`, if that is among the values. It takes no time to pass the others over.
    pub fn only(self, wanted: T) -> Self
    where
        T: Scalar,
    {
        let stride = self.step.key().abs_diff(T::ZERO.key());
        let Some(start) = self.next.filter(|_| stride > 0) else { return self };
        let is_between = if self.subtract || self.step < T::ZERO {
            self.end < wanted && wanted <= start
        } else {
            start <= wanted && wanted < self.end
        };
        let is_reached = is_between && wanted.key().abs_diff(start.key()) % stride == 0;
        Range { next: is_reached.then_some(wanted), end: self.end, step: T::ZERO, subtract: false }
    }
}

impl<T: Number> Iterator for Range<T> {
    type Item = T;

    #[inline]
    fn next(&mut self) -> Option<T> {
        let value = self.next.take()?;
        let inside = match self.step {
            step if self.subtract || step < T::ZERO => value > self.end,
            step if step == T::ZERO => value != self.end,
            _ => value < self.end,
        };
        let next = if self.subtract { value.sub::<false>(self.step) } else { value.add::<false>(self.step) };
        self.next = next.ok().filter(|&next| inside && next != value);
        inside.then_some(value)
    }
}
