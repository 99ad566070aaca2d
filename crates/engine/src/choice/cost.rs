//! The costs of candidates, in forms that depend on no type of the user's.

use crate::Run;
use crate::program::Host;
use crate::values::{Scalar, Store, with_scalar};
use datalog_ir::plan;
use datalog_ir::program::{Direction, Type};
use std::cmp::Ordering;

/// The lesser goes first, whichever direction the rule asks for.
#[derive(Clone, Copy, Default)]
pub struct Cost {
    /// All of a cost that fits in a key. Of any other it is the first 64 bits, which settle most comparisons.
    pub(super) key: u128,
    /// For the others: the code of the one value, or of a record of all.
    pub(super) values: u32,
}

/// How one queue makes and compares costs.
pub struct CostOrder<'r> {
    /// Empty if costs fit in a key.
    types: &'r [Type],
    /// The bits of a key to invert, so that the greatest goes first where that is asked for.
    inverted: u128,
    pub(super) store: &'r Store,
    host: &'r dyn Host,
}

impl<'r> CostOrder<'r> {
    pub fn new(queue: &'r plan::Queue, run: Run<'r>) -> Self {
        let (types, bits) = match &queue.cost {
            plan::Cost::Key { bits } => (&[][..], *bits),
            plan::Cost::Values(types) => (&types[..], u64::BITS),
        };
        let all_bits = u128::MAX.checked_shr(u128::BITS - bits).unwrap_or(0);
        let inverted = if queue.direction == Some(Direction::Most) { all_bits } else { 0 };
        CostOrder { types, inverted, store: run.store, host: run.host }
    }

    /// From the order keys of the values, one after the other.
    #[inline(always)]
    pub fn of_key(&self, key: u128) -> Cost {
        Cost { key: key ^ self.inverted, values: 0 }
    }

    /// The reverse of [`CostOrder::of_key`].
    #[inline]
    pub(super) fn key_of(&self, cost: Cost) -> u128 {
        cost.key ^ self.inverted
    }

    pub fn of_codes(&self, codes: &[u32]) -> Cost {
        let values = if let [only] = *codes { only } else { self.store.pack(codes) };
        Cost { key: u128::from(self.prefix(self.types[0], codes[0])) ^ self.inverted, values }
    }

    /// A number that never falls as the value grows.
    fn prefix(&self, ty: Type, code: u32) -> u64 {
        match ty {
            Type::Scalar(scalar) => with_scalar!(scalar.kind(), T => {
                (T::decode(code, self.store).key() >> scalar.key_bits().saturating_sub(u64::BITS)) as u64
            }, _ => 0),
            Type::Text => {
                let mut start = [0; 8];
                start.iter_mut().zip(self.store.text_bytes(code)).for_each(|(place, &byte)| *place = byte);
                u64::from_be_bytes(start)
            }
            Type::Record(_) | Type::Own(_) | Type::Inferred => 0,
        }
    }

    #[inline]
    pub(super) fn compare(&self, left: Cost, right: Cost) -> Ordering {
        left.key.cmp(&right.key).then_with(|| self.compare_values(left.values, right.values))
    }

    #[inline(never)]
    fn compare_values(&self, left: u32, right: u32) -> Ordering {
        if left == right {
            return Ordering::Equal;
        }
        let sides = [left, right];
        let [left, right] = sides.each_ref().map(|values| match self.types {
            [_] => std::slice::from_ref(values),
            _ => self.store.unpack(*values).unwrap_or_default(),
        });
        let mut orders = self.types.iter().zip(left.iter().zip(right)).map(|(ty, (&left, &right))| match *ty {
            Type::Own(own) => self.host.compare(own, left, right),
            built_in => self.store.compare(built_in.kind(), left, right),
        });
        let order = orders.find(|order| order.is_ne()).unwrap_or(Ordering::Equal);
        if self.inverted == 0 { order } else { order.reverse() }
    }
}

/// A cost as a waiting candidate holds it: no larger than it must be.
pub trait Ranked: Ord + Copy {
    fn cost(self) -> Cost;

    /// Whether it goes before `other`, where each has a tie-breaker.
    #[inline(always)]
    fn precedes(self, tie: u32, other: Self, other_tie: u32) -> bool {
        (self, tie) < (other, other_tie)
    }
}

pub trait HeldCost<'r>: Ranked {
    fn hold(cost: Cost, order: &'r CostOrder<'r>) -> Self;
}

/// A cost that is all in its key.
pub trait Key: Ranked + 'static {
    fn of(cost: Cost) -> Self;
}

impl<K: Key> HeldCost<'_> for K {
    #[inline(always)]
    fn hold(cost: Cost, _: &CostOrder) -> Self {
        K::of(cost)
    }
}

impl Ranked for () {
    fn cost(self) -> Cost {
        Cost::default()
    }
}

impl Key for () {
    fn of(_: Cost) {}
}

macro_rules! keys {
    ($($Key:ty),*) => {$(
        impl Ranked for $Key {
            #[inline(always)]
            fn cost(self) -> Cost {
                Cost { key: self.into(), values: 0 }
            }

            /// Both are compared as one number where they fit in one, which leaves a heap no branch to mispredict.
            #[inline(always)]
            fn precedes(self, tie: u32, other: Self, other_tie: u32) -> bool {
                if <$Key>::BITS > u64::BITS {
                    return (self, tie) < (other, other_tie);
                }
                (u128::from(self) << 64 | u128::from(tie)) < (u128::from(other) << 64 | u128::from(other_tie))
            }
        }

        impl Key for $Key {
            #[inline(always)]
            fn of(cost: Cost) -> Self {
                cost.key as $Key
            }
        }
    )*};
}

keys!(u32, u64, u128);

/// A cost that does not fit in a key.
#[derive(Clone, Copy)]
pub(super) struct Compared<'r> {
    prefix: u64,
    values: u32,
    order: &'r CostOrder<'r>,
}

impl<'r> HeldCost<'r> for Compared<'r> {
    fn hold(cost: Cost, order: &'r CostOrder<'r>) -> Self {
        Compared { prefix: cost.key as u64, values: cost.values, order }
    }
}

impl Ranked for Compared<'_> {
    fn cost(self) -> Cost {
        Cost { key: self.prefix.into(), values: self.values }
    }
}

impl Ord for Compared<'_> {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        self.order.compare(self.cost(), other.cost())
    }
}

impl PartialOrd for Compared<'_> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Eq for Compared<'_> {}

impl PartialEq for Compared<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}
