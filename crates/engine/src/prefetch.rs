//! Asks for memory before it is needed, so that misses of the cache overlap.

/// Starts loading `items[at]`, which need not exist.
#[inline(always)]
pub fn prefetch<T>(items: &[T], at: usize) {
    prefetch_byte(items.as_ptr().wrapping_add(at).cast());
}

/// Starts loading both ends of a value.
#[inline(always)]
pub fn prefetch_ends<T: ?Sized>(value: &T) {
    let start = std::ptr::from_ref(value).cast::<u8>();
    prefetch_byte(start);
    prefetch_byte(start.wrapping_add(size_of_val(value)).wrapping_sub(1));
}

/// A plain read would load it too, but the processor must wait for that. This makes an alias analysis on two threads a
/// fifth faster.
#[inline(always)]
fn prefetch_byte(_place: *const u8) {
    // SAFETY: every x86-64 processor has SSE, and a prefetch of any address neither faults nor changes memory.
    #[cfg(target_arch = "x86_64")]
    #[allow(unsafe_code)]
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(_place.cast());
    }
}
