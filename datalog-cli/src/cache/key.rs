//! Hashes that name and seal entries.

use std::fmt;
use xxhash_rust::xxh3::xxh3_128;

/// A 128-bit hash of a sequence of parts. It guards against accidents; the cache's permissions guard against people.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Key(u128);

impl Key {
    #[must_use]
    pub fn with(self, part: impl AsRef<[u8]>) -> Key {
        Key(xxh3_128([self.0.to_le_bytes(), xxh3_128(part.as_ref()).to_le_bytes()].as_flattened()))
    }

    #[must_use]
    pub fn with_all(self, parts: impl IntoIterator<Item = impl AsRef<[u8]>>) -> Key {
        parts.into_iter().fold(self, Key::with)
    }
}

impl fmt::Display for Key {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{:032x}", self.0)
    }
}
