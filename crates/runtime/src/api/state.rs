//! What a program holds besides its inputs.

use crate::engine::Kept;
use crate::values::Store;

#[derive(Clone)]
pub struct State {
    pub store: Store,
    pub kept: Vec<Kept>,
}

impl State {
    /// The state of a program whose queries keep `kept` relations.
    pub fn new(store: Store, kept: usize) -> State {
        State { store, kept: vec![Kept::default(); kept] }
    }
}

/// A field of a program, as its bare name shows it to a rule's Rust: `(&Field(&self.x)).field()` is a copy where the
/// type is `Copy`, and otherwise a reference.
pub struct Field<'a, T>(pub &'a T);

pub trait FieldByCopy<T> {
    fn field(&self) -> T;
}

impl<T: Copy> FieldByCopy<T> for Field<'_, T> {
    fn field(&self) -> T {
        *self.0
    }
}

pub trait FieldByReference<'a, T> {
    fn field(&self) -> &'a T;
}

impl<'a, T> FieldByReference<'a, T> for &Field<'a, T> {
    fn field(&self) -> &'a T {
        self.0
    }
}
