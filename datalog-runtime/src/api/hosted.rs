//! The user's struct, as the engine calls into it.

use datalog_engine::{Call, Error, Host, Meter};
use std::cmp::Ordering;

type Method<P, T> = fn(&P, &T, &mut Call, &mut Meter) -> Result<(), Error>;

/// `types` holds the dictionaries of the user's types.
pub struct Hosted<'a, P, T> {
    pub program: &'a P,
    pub types: &'a T,
    pub routines: &'a [Method<P, T>],
    pub compare: fn(&T, usize, u32, u32) -> Ordering,
    pub show: fn(&T, usize, u32) -> Option<String>,
}

impl<P, T> Host for Hosted<'_, P, T> {
    fn run(&self, place: usize, call: &mut Call, meter: &mut Meter) -> Result<(), Error> {
        self.routines[place](self.program, self.types, call, meter)
    }

    fn compare(&self, ty: usize, left: u32, right: u32) -> Ordering {
        (self.compare)(self.types, ty, left, right)
    }

    fn show(&self, ty: usize, code: u32) -> Option<String> {
        (self.show)(self.types, ty, code)
    }
}
