//! The dictionaries of the built-in types.

use super::dictionary::Dictionary;
use super::kind::Shape;
use std::sync::Arc;

/// The code of `nil`, in every record type.
pub const NIL: u32 = u32::MAX;

/// Interns text, wide numbers and records. A clone shares all of it.
#[derive(Clone)]
pub struct Store {
    text: Arc<Dictionary<Box<str>>>,
    wide: Arc<Dictionary<u64>>,
    records: Arc<Dictionary<Box<[u32]>>>,
    shapes: &'static [Shape],
}

impl Store {
    /// A store in which the program's constants have the first codes, in the order given.
    pub fn new(texts: &[&str], wide: &[u64], shapes: &'static [Shape]) -> Store {
        let store = Store { text: Arc::default(), wide: Arc::default(), records: Arc::default(), shapes };
        texts.iter().for_each(|text| _ = store.text_code(text));
        wide.iter().for_each(|&bits| _ = store.wide_code(bits));
        store
    }

    /// A store for one run or query: see [`Dictionary`].
    pub fn layer(&self) -> Store {
        Store {
            text: Arc::new(Dictionary::layer(&self.text)),
            wide: Arc::new(Dictionary::layer(&self.wide)),
            records: Arc::new(Dictionary::layer(&self.records)),
            shapes: self.shapes,
        }
    }

    pub(crate) fn is_same(&self, other: &Store) -> bool {
        Arc::ptr_eq(&self.text, &other.text)
    }

    pub(crate) fn shape(&self, nth: u32) -> &'static Shape {
        &self.shapes[nth as usize]
    }

    #[inline]
    pub fn text(&self, code: u32) -> &str {
        self.text.get(code)
    }

    pub fn text_code(&self, text: &str) -> u32 {
        self.text.code::<str, _>(text, Box::from)
    }

    pub(crate) fn find_text(&self, text: &str) -> Option<u32> {
        self.text.find(text)
    }

    #[cfg(feature = "standalone")]
    pub(crate) fn wide_count(&self) -> usize {
        self.wide.count()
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
        self.records.code::<[u32], _>(fields, Box::from)
    }

    pub(super) fn find_record(&self, fields: &[u32]) -> Option<u32> {
        self.records.find(fields)
    }

    /// What was packed, or nothing for `nil`.
    #[inline]
    pub fn unpack(&self, code: u32) -> Option<&[u32]> {
        (code != NIL).then(|| &**self.records.get(code))
    }
}
