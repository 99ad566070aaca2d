//! Types whose values cannot change behind a shared reference.

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet, BinaryHeap, HashMap, HashSet, VecDeque};
use std::ops::{Range, RangeInclusive};
use std::rc::Rc;
use std::sync::Arc;

/// A type with no cell, lock or atomic inside, whose `Hash`, if it has one, covers all of a value.
///
/// A query keeps a relation that reads a field of the program only if the field is plain data and has not changed.
/// Numbers, text and the standard collections are plain data. Say so of your own types:
///
/// ```
/// struct Policy { banned: Vec<u32> }
/// impl datalog_runtime::PlainData for Policy {}
/// ```
pub trait PlainData {}

macro_rules! plain {
    ($(<$($T:ident),*> $type:ty;)*) => { $(impl<$($T: PlainData),*> PlainData for $type {})* };
    ($($type:ty),*) => { $(impl PlainData for $type {})* };
}

plain! {
    <T> [T]; <T> Vec<T>; <T> VecDeque<T>; <T> BinaryHeap<T>; <T> BTreeSet<T>; <K, V> BTreeMap<K, V>;
    <T> Option<T>; <T, E> Result<T, E>; <T> Range<T>; <T> RangeInclusive<T>;
    <A> (A,); <A, B> (A, B); <A, B, C> (A, B, C); <A, B, C, D> (A, B, C, D);
    <A, B, C, D, E> (A, B, C, D, E); <A, B, C, D, E, F> (A, B, C, D, E, F);
}
plain!(i8, i16, i32, i64, i128, isize, u8, u16, u32, u64, u128, usize, f32, f64, bool, char, (), str, String);
plain!(std::path::Path, std::path::PathBuf, std::time::Duration, std::time::Instant, std::time::SystemTime);

impl<T: PlainData, const N: usize> PlainData for [T; N] {}
impl<T: PlainData, S> PlainData for HashSet<T, S> {}
impl<K: PlainData, V: PlainData, S> PlainData for HashMap<K, V, S> {}
impl<T: PlainData + ?Sized> PlainData for &T {}
impl<T: PlainData + ?Sized> PlainData for Box<T> {}
impl<T: PlainData + ?Sized> PlainData for Rc<T> {}
impl<T: PlainData + ?Sized> PlainData for Arc<T> {}
impl<T: PlainData + ToOwned + ?Sized> PlainData for Cow<'_, T> {}
