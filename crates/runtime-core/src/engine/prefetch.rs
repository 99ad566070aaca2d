//! Asks for memory before it is needed, so that misses of the cache overlap.

/// Starts loading `items[at]`, which need not exist.
///
/// A plain read would do the same, but the processor must wait for it. This makes an alias analysis on two threads a
/// fifth faster.
#[inline(always)]
pub(super) fn prefetch<T>(items: &[T], at: usize) {
    let _place = items.as_ptr().wrapping_add(at);
    // SAFETY: every x86-64 processor has SSE, and a prefetch of any address neither faults nor changes memory.
    #[cfg(target_arch = "x86_64")]
    #[allow(unsafe_code)]
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(_place.cast());
    }
}
