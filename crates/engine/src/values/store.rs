//! The dictionaries of the built-in types.

use super::dictionary::Dictionary;
use super::hash::secret_hash;
use super::packed::{Fields, Text};
use super::usage::Usage;
use crate::Error;
use crate::probing::{self, Check};
use datalog_ir::Constants;
use datalog_ir::schema::Shape;
use std::borrow::Borrow;
use std::sync::Arc;

/// The code of `nil`, in every record type.
pub const NIL: u32 = u32::MAX;

/// A text that is ready to be interned.
#[derive(Clone, Copy)]
pub struct HashedText<'a> {
    text: &'a str,
    hash: u32,
}

impl<'a> HashedText<'a> {
    #[inline]
    pub fn new(text: &'a str) -> Self {
        HashedText { text, hash: secret_hash(text.as_bytes()) }
    }
}

/// Interns text, wide numbers and records. A clone shares all of it.
#[derive(Clone)]
pub struct Store {
    pub(super) text: Arc<Dictionary<Text>>,
    pub(super) wide: Arc<Dictionary<u64>>,
    pub(super) records: Arc<Dictionary<Fields>>,
    pub(super) shapes: Arc<[Shape]>,
    usage: Arc<Usage>,
    /// How often the program had dropped values when this was made. A code can mean another value after that.
    pub(crate) generation: u64,
}

impl Store {
    /// A store in which the program's constants have the first codes, in the order given.
    pub fn new(constants: &Constants, shapes: Arc<[Shape]>) -> Store {
        let store = Store::over(None, shapes);
        constants.texts.iter().for_each(|text| _ = store.text_code(text));
        constants.wide.iter().for_each(|&bits| _ = store.wide_code(bits));
        constants.records.iter().for_each(|fields| _ = store.pack(fields));
        store
    }

    /// A store for one run or query: see [`Dictionary`]. If this is a layer itself, its values are not in the new one.
    pub fn layer(&self) -> Store {
        Store::over(Some(self), self.shapes.clone())
    }

    /// Itself if it is a layer, and otherwise one over it. Who outlives a sweep may intern only into a layer.
    #[inline]
    pub fn into_layer(self) -> Store {
        if self.text.is_layer() { self } else { self.layer() }
    }

    fn over(base: Option<&Store>, shapes: Arc<[Shape]>) -> Store {
        let usage = Arc::default();
        Store {
            text: Dictionary::new(base.map(|base| base.text.bottom()), &usage),
            wide: Dictionary::new(base.map(|base| base.wide.bottom()), &usage),
            records: Dictionary::new(base.map(|base| base.records.bottom()), &usage),
            shapes,
            usage,
            generation: base.map_or(0, |base| base.generation),
        }
    }

    #[inline]
    pub fn usage(&self) -> &Arc<Usage> {
        &self.usage
    }

    /// See [`Dictionary::make_room`].
    pub fn make_room(&self, check: Check) -> Result<(), Error> {
        if self.usage.bytes() < probing::LARGE * size_of::<u64>() {
            return Ok(());
        }
        self.text.make_room(check)?;
        self.wide.make_room(check)?;
        self.records.make_room(check)
    }

    pub fn shape(&self, number: u32) -> &Shape {
        &self.shapes[number as usize]
    }

    #[inline]
    pub fn text(&self, code: u32) -> &str {
        self.text.get(code).as_str()
    }

    /// The same, a little sooner.
    #[inline]
    pub fn text_bytes(&self, code: u32) -> &[u8] {
        self.text.get(code).borrow()
    }

    pub fn text_code(&self, text: &str) -> u32 {
        self.text.code::<[u8], _>(text.as_bytes(), |_| Text::new(text, &self.usage))
    }

    /// Passes the code of each of `texts` to `take`, in order. That is several times quicker than one by one.
    pub fn text_codes(&self, texts: &[HashedText], take: impl FnMut(u32)) {
        self.text.codes(
            texts,
            |each| (each.text.as_bytes(), each.hash),
            |each| Text::new(each.text, &self.usage),
            take,
        );
    }

    /// The code of each of `texts` that has one.
    #[inline]
    pub fn find_texts(&self, texts: &[HashedText]) -> Vec<Option<u32>> {
        self.text.find_all(texts, |each| (each.text.as_bytes(), each.hash))
    }

    pub fn find_text(&self, text: &str) -> Option<u32> {
        self.text.find(text.as_bytes())
    }

    /// The number of values that it has interned, without those of its base.
    pub fn count(&self) -> usize {
        self.text.count() + self.wide.count() + self.records.count()
    }

    pub(super) fn wide(&self, code: u32) -> u64 {
        *self.wide.get(code)
    }

    pub(super) fn wide_code(&self, bits: u64) -> u32 {
        self.wide.code::<u64, _>(bits, |bits| bits)
    }

    pub(super) fn find_wide(&self, bits: u64) -> Option<u32> {
        self.wide.find(&bits)
    }

    /// The code of a record. For an algebraic data type, the first of `fields` is the number of the branch.
    pub fn pack(&self, fields: &[u32]) -> u32 {
        self.records.code::<[u32], _>(fields, |fields| Fields::new(fields, &self.usage))
    }

    pub(crate) fn find_record(&self, fields: &[u32]) -> Option<u32> {
        self.records.find(fields)
    }

    /// What was packed, or nothing for `nil`.
    #[inline]
    pub fn unpack(&self, code: u32) -> Option<&[u32]> {
        (code != NIL).then(|| self.records.get(code).borrow())
    }
}
