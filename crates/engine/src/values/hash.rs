//! A quick hash whose values never change, since the models of programs with `choice` depend on them.

use std::hash::{BuildHasher, Hash, Hasher, RandomState};
use std::sync::LazyLock;

/// Folded multiplication, eight bytes at a time.
struct Folded {
    state: u64,
    /// Mixed into each step, so that no input can cancel the state without knowing it.
    key: u64,
}

impl Hasher for Folded {
    #[inline]
    fn write(&mut self, bytes: &[u8]) {
        let (chunks, rest) = bytes.as_chunks();
        chunks.iter().for_each(|&chunk| self.write_u64(u64::from_le_bytes(chunk)));
        let len = rest.len() as u64;
        let bits = 8 * rest.len();
        self.write_u64(match bytes.last_chunk() {
            Some(&last) => len << bits | u64::from_be_bytes(last) & !(u64::MAX << bits),
            None => rest.iter().fold(len, |packed, &byte| packed << 8 | u64::from(byte)),
        });
    }

    #[inline(always)]
    fn write_u64(&mut self, value: u64) {
        let product = u128::from(self.state ^ value) * u128::from(self.key);
        self.state = product as u64 ^ (product >> 64) as u64;
    }

    #[inline(always)]
    fn write_u8(&mut self, value: u8) {
        self.write_u64(value.into());
    }

    #[inline(always)]
    fn write_u32(&mut self, value: u32) {
        self.write_u64(value.into());
    }

    #[inline(always)]
    fn write_usize(&mut self, value: usize) {
        self.write_u64(value as u64);
    }

    #[inline(always)]
    fn finish(&self) -> u64 {
        (self.state ^ self.state >> 32).wrapping_mul(0xD6E8_FEB8_6659_FD93)
    }
}

/// A hash that differs from process to process, for tables whose order nobody sees.
#[inline(always)]
pub(super) fn secret_hash<T: Hash + ?Sized>(value: &T) -> u32 {
    static SECRET: LazyLock<[u64; 2]> = LazyLock::new(|| [0, 1].map(|half| RandomState::new().hash_one(half)));
    let mut hasher = Folded { state: SECRET[0], key: SECRET[1] | 1 };
    value.hash(&mut hasher);
    (hasher.finish() >> 32) as u32
}

/// Ranks candidates of equal cost by the seed and their values.
pub struct Tie(Folded);

impl Tie {
    #[inline(always)]
    pub fn new(seed: Option<u64>) -> Tie {
        let state = seed
            .map_or(0x243F_6A88_85A3_08D3, |seed| (seed ^ 0x1319_8A2E_0370_7344).wrapping_mul(0xA409_3822_299F_31D1));
        Tie(Folded { state, key: 0x9E37_79B9_7F4A_7C15 })
    }

    #[inline(always)]
    pub fn with<T: Hash>(mut self, value: T) -> Tie {
        value.hash(&mut self.0);
        self
    }

    #[inline(always)]
    pub fn finish(self) -> u32 {
        (self.0.finish() >> 32) as u32
    }
}
