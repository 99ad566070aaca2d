//! Arithmetic. On integers it is checked unless `WRAP` is set, and on floats it follows IEEE and never fails.

use super::fault::Fault;
use crate::Error;
use crate::engine::{Meter, Sorting};
use crate::values::Scalar;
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

/// As in Soufflé, a shift takes its distance modulo the number of bits, and drops the bits that leave.
pub trait Integer: Number {
    fn shift_left(self, by: Self) -> Self;
    fn shift_right(self, by: Self) -> Self;
    fn shift_right_unsigned(self, by: Self) -> Self;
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
    ($exact:ident: $($type:ident $unsigned:ident),*) => {$(
        impl Number for $type {
            const ZERO: Self = 0;
            const ONE: Self = 1;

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

        impl Integer for $type {
            #[inline(always)]
            fn shift_left(self, by: Self) -> Self {
                self.wrapping_shl(by as u32)
            }

            #[inline(always)]
            fn shift_right(self, by: Self) -> Self {
                self.wrapping_shr(by as u32)
            }

            #[inline(always)]
            fn shift_right_unsigned(self, by: Self) -> Self {
                (self as $unsigned).wrapping_shr(by as u32) as Self
            }
        }
    )*};
}

integers!(Signed: i8 u8, i16 u16, i32 u32, i64 u64, i128 u128, isize usize);
integers!(Unsigned: u8 u8, u16 u16, u32 u32, u64 u64, u128 u128, usize usize);

/// By squaring. A negative exponent is a division, and so is cut towards zero.
fn power<T: Number, const WRAP: bool>(base: T, exponent: T) -> Result<T, Fault> {
    let (mut square, mut bits) = match exponent.exact() {
        Exact::Signed(negative @ ..0) => {
            (T::ONE.div::<WRAP>(base).map_err(|_| by_zero(base, "^", exponent))?, negative.unsigned_abs())
        }
        other => (base, u128::from_exact::<true>(other).unwrap_or(0)),
    };
    let (mut result, failed) = (T::ONE, |_| overflow(base, "^", exponent));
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
                    Exact::Float(value) => value as Self,
                })
            }
        }
    )*};
}

floats!(f32, f64);

#[inline(always)]
pub fn convert<A: Number, B: Number, const WRAP: bool>(value: A) -> Result<B, Fault> {
    let failed = || Fault::new(format_args!("overflow: {value} does not fit in `{}`", type_name::<B>()));
    B::from_exact::<WRAP>(value.exact()).ok_or_else(failed)
}

/// A sum that depends on the values alone, not on their order: it overflows only if the total does, and floats are
/// added from the least up.
pub fn sum<T: Number, const WRAP: bool>(values: &mut [T], meter: &mut Meter) -> Result<Result<T, Fault>, Error> {
    let add = |total: T, &value: &T| total.add::<WRAP>(value);
    let sorting = Sorting {
        is_before: |a: &T, b: &T| a.rank() < b.rank(),
        sort_piece: |piece: &mut [T]| piece.sort_unstable_by_key(|value| value.rank()),
    };
    if matches!(T::ZERO.exact(), Exact::Float(_)) {
        sorting.sort(values, meter)?;
    }
    if let Ok(total) = values.iter().try_fold(T::ZERO, add) {
        return Ok(Ok(total));
    }
    sorting.sort(values, meter)?;
    let (mut total, mut rest) = (T::ZERO, values.iter());
    while let Some(value) = if total < T::ZERO { rest.next_back() } else { rest.next() } {
        match add(total, value) {
            Ok(next) => total = next,
            fault => return Ok(fault),
        }
    }
    Ok(Ok(total))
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
