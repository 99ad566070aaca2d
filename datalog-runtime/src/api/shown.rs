//! Spells a value of the user's type in a proof.

use std::fmt::Debug;

/// `(&Shown(value)).shown()` is the value's `Debug` form, if its type has one.
pub struct Shown<'a, T>(pub &'a T);

pub trait ShownByDebug {
    fn shown(&self) -> Option<String>;
}

impl<T: Debug> ShownByDebug for Shown<'_, T> {
    fn shown(&self) -> Option<String> {
        Some(format!("{:?}", self.0))
    }
}

pub trait NotShown {
    fn shown(&self) -> Option<String> {
        None
    }
}

impl<T> NotShown for &Shown<'_, T> {}
