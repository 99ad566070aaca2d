//! How much the dictionaries of a program, or those of one run, hold.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

/// A dictionary with more values is *full*. It has codes for a third more, so that it need not fail: whoever interns
/// looks at [`Usage::is_full`] often enough.
pub(super) const MOST_VALUES: u32 = if cfg!(test) { 1 << 18 } else { 400_000_000 };

#[derive(Default)]
pub struct Usage {
    bytes: AtomicUsize,
    is_full: AtomicBool,
}

impl Usage {
    /// Without what the user's values own.
    pub fn bytes(&self) -> usize {
        self.bytes.load(Relaxed)
    }

    #[inline]
    pub fn is_full(&self) -> bool {
        self.is_full.load(Relaxed)
    }

    /// For a message, what it means to be full.
    pub fn excess() -> String {
        format!("more than {MOST_VALUES} distinct texts, records, large numbers or values of one Rust type")
    }

    pub(super) fn add(&self, bytes: usize) {
        self.bytes.fetch_add(bytes, Relaxed);
    }

    pub(super) fn set_full(&self) {
        self.is_full.store(true, Relaxed);
    }
}
