//! Tells whether a field of a program has changed since a query last read it.
//!
//! `(&&&Watched(&self.x)).stamp()` takes the first of the traits below that the field's type allows. Two equal stamps
//! mean an unchanged field; without a stamp, it may have changed.

use super::PlainData;
use std::hash::{DefaultHasher, Hash, Hasher};

pub struct Watched<'a, T>(pub &'a T);

fn hash(value: impl Hash) -> Option<u64> {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    Some(hasher.finish())
}

pub trait StampByBits {
    fn stamp(&self) -> Option<u64>;
}

/// Plain data that is borrowed cannot change while the program lives, so its address stands for it.
impl<T: PlainData + ?Sized> StampByBits for &&Watched<'_, &T> {
    fn stamp(&self) -> Option<u64> {
        hash(std::ptr::from_ref::<T>(self.0))
    }
}

impl StampByBits for &&Watched<'_, f64> {
    fn stamp(&self) -> Option<u64> {
        Some(self.0.to_bits())
    }
}

impl StampByBits for &&Watched<'_, f32> {
    fn stamp(&self) -> Option<u64> {
        Some(self.0.to_bits().into())
    }
}

pub trait StampByHash {
    fn stamp(&self) -> Option<u64>;
}

impl<T: PlainData + Hash> StampByHash for &Watched<'_, T> {
    fn stamp(&self) -> Option<u64> {
        hash(self.0)
    }
}

pub trait NoStamp {
    fn stamp(&self) -> Option<u64> {
        None
    }
}

impl<T> NoStamp for Watched<'_, T> {}
