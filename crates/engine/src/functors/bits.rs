//! Operations on the bits of integers, and on integers as truth values: zero is false, and a result is 0 or 1.

use super::Number;
use std::ops::{BitAnd, BitOr, BitXor, Not};

/// As in Soufflé, a shift takes its distance modulo the number of bits, and drops the bits that leave.
pub trait Integer: Number {
    fn shift_left(self, by: Self) -> Self;
    fn shift_right(self, by: Self) -> Self;
    fn shift_right_unsigned(self, by: Self) -> Self;
}

macro_rules! shifts {
    ($($type:ident $unsigned:ident),*) => {$(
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

shifts!(i8 u8, i16 u16, i32 u32, i64 u64, i128 u128, isize usize);
shifts!(u8 u8, u16 u16, u32 u32, u64 u64, u128 u128, usize usize);

macro_rules! connectives {
    ($($bitwise:ident $logical:ident $Trait:ident $operator:tt),*) => {$(
        #[inline(always)]
        pub fn $bitwise<T: $Trait>(left: T, right: T) -> T::Output {
            left $operator right
        }

        #[inline(always)]
        pub fn $logical<T: Integer>(left: T, right: T) -> T {
            truth((left != T::ZERO) $operator (right != T::ZERO))
        }
    )*};
}

connectives!(bit_and logical_and BitAnd &, bit_or logical_or BitOr |, bit_xor logical_xor BitXor ^);

#[inline(always)]
pub fn bit_not<T: Not>(value: T) -> T::Output {
    !value
}

#[inline(always)]
pub fn logical_not<T: Integer>(value: T) -> T {
    truth(value == T::ZERO)
}

#[inline(always)]
fn truth<T: Integer>(holds: bool) -> T {
    if holds { T::ONE } else { T::ZERO }
}
