//! Numbers, `bool` and `char`: the values that rules hold as themselves.

use super::store::Store;
use std::fmt::Debug;
use std::hash::Hash;

/// A built-in type that is `Copy`.
pub trait Scalar: Copy + Debug + 'static {
    /// Has the type's total order, in which `0.0 = -0.0` and NaN is one value above all others.
    type Rank: Copy + Ord + Hash + Keyed;

    fn encode(self, store: &Store) -> u32;
    /// The code, unless the value would have to be interned first.
    fn find(self, store: &Store) -> Option<u32>;
    fn decode(code: u32, store: &Store) -> Self;
    fn rank(self) -> Self::Rank;
    fn from_rank(rank: Self::Rank) -> Self;

    /// The *order key*: an unsigned number that orders as the value does. It has the bits that the plan says.
    #[inline(always)]
    fn key(self) -> u128 {
        self.rank().into_key()
    }

    /// Ignores the bits above those.
    #[inline(always)]
    fn from_key(key: u128) -> Self {
        Self::from_rank(Keyed::of_key(key))
    }
}

pub trait Keyed {
    fn into_key(self) -> u128;
    fn of_key(key: u128) -> Self;
}

/// A signed number's key is its distance from the least of its type.
macro_rules! keyed_integers {
    ($($type:ty: $wide:ty as $unsigned:ty),*) => {$(
        impl Keyed for $type {
            #[inline(always)]
            fn into_key(self) -> u128 {
                (self as $wide ^ <$wide>::MIN) as $unsigned as u128
            }

            #[inline(always)]
            fn of_key(key: u128) -> Self {
                (key as $wide ^ <$wide>::MIN) as Self
            }
        }
    )*};
}

keyed_integers!(i8: i8 as u8, i16: i16 as u16, i32: i32 as u32, i64: i64 as u64, isize: i64 as u64, i128: i128 as u128);
keyed_integers!(u8: u8 as u8, u16: u16 as u16, u32: u32 as u32, u64: u64 as u64, usize: u64 as u64, u128: u128 as u128);

impl Keyed for bool {
    #[inline(always)]
    fn into_key(self) -> u128 {
        self.into()
    }

    #[inline(always)]
    fn of_key(key: u128) -> bool {
        key as u8 != 0
    }
}

impl Keyed for char {
    #[inline(always)]
    fn into_key(self) -> u128 {
        self.into()
    }

    #[inline(always)]
    fn of_key(key: u128) -> char {
        char::from_u32(key as u32).unwrap_or_default()
    }
}

macro_rules! own_rank {
    () => {
        type Rank = Self;

        #[inline(always)]
        fn rank(self) -> Self {
            self
        }

        #[inline(always)]
        fn from_rank(rank: Self) -> Self {
            rank
        }
    };
}

macro_rules! narrow {
    ($($type:ty: $decode:expr),*) => {$(
        impl Scalar for $type {
            own_rank!();

            #[inline(always)]
            fn encode(self, _: &Store) -> u32 {
                self as u32
            }

            fn find(self, _: &Store) -> Option<u32> {
                Some(self as u32)
            }

            #[inline(always)]
            fn decode(code: u32, _: &Store) -> Self {
                $decode(code)
            }
        }
    )*};
}

narrow!(u8: |code| code as u8, u16: |code| code as u16, u32: |code| code);
narrow!(i8: |code| code as i8, i16: |code| code as i16, i32: |code| code as i32);
narrow!(bool: |code| code != 0, char: |code| char::from_u32(code).unwrap_or_default());

/// The 64-bit integers that are their own codes. The codes that this leaves free, from `INTERNED` on, are for the rest.
const INLINE: std::ops::Range<i64> = -(1 << 30)..1 << 31;
const INTERNED: u32 = 1 << 31;

#[inline(always)]
pub fn inline_code(value: i64) -> Option<u32> {
    INLINE.contains(&value).then_some(value as u32)
}

/// For the code of a 64-bit number, that in the dictionary of wide ones, unless it is its own.
#[inline]
pub(super) fn interned(code: u32) -> Option<u32> {
    (i64::from(code as i32) < INLINE.start).then_some(code ^ INTERNED)
}

macro_rules! wide {
    ($($type:ty),*) => {$(
        impl Scalar for $type {
            own_rank!();

            #[inline(always)]
            fn encode(self, store: &Store) -> u32 {
                if INLINE.contains(&(self as i64)) { self as u32 } else { INTERNED | store.wide_code(self as u64) }
            }

            fn find(self, store: &Store) -> Option<u32> {
                Some(if INLINE.contains(&(self as i64)) { self as u32 } else { INTERNED | store.find_wide(self as _)? })
            }

            #[inline(always)]
            fn decode(code: u32, store: &Store) -> Self {
                let inline = i64::from(code as i32);
                if inline >= INLINE.start { inline as Self } else { store.wide(code ^ INTERNED) as Self }
            }
        }
    )*};
}

wide!(i64, u64, isize, usize);

macro_rules! huge {
    ($($type:ty),*) => {$(
        impl Scalar for $type {
            own_rank!();

            fn encode(self, store: &Store) -> u32 {
                store.pack(&[0, 32, 64, 96].map(|shift| (self >> shift) as u32))
            }

            fn find(self, store: &Store) -> Option<u32> {
                store.find_record(&[0, 32, 64, 96].map(|shift| (self >> shift) as u32))
            }

            fn decode(code: u32, store: &Store) -> Self {
                store.unpack(code).into_iter().flatten().rev().fold(0, |high, &part| high << 32 | Self::from(part))
            }
        }
    )*};
}

huge!(i128, u128);

/// A float's code is that of its rank, so that equal values get one code.
macro_rules! float {
    ($($type:ty: $rank:ty),*) => {$(
        impl Scalar for $type {
            type Rank = $rank;

            #[inline]
            fn encode(self, store: &Store) -> u32 {
                self.rank().encode(store)
            }

            fn find(self, store: &Store) -> Option<u32> {
                self.rank().find(store)
            }

            #[inline]
            fn decode(code: u32, store: &Store) -> Self {
                Self::from_rank(Scalar::decode(code, store))
            }

            #[inline(always)]
            fn rank(self) -> $rank {
                let magnitude = self.abs().to_bits() as $rank;
                if self.is_nan() { <$rank>::MAX } else if self < 0.0 { -magnitude } else { magnitude }
            }

            #[inline(always)]
            fn from_rank(rank: $rank) -> Self {
                let magnitude = Self::from_bits(rank.unsigned_abs());
                if rank < 0 { -magnitude } else { magnitude }
            }
        }
    )*};
}

float!(f32: i32, f64: i64);
