//! One allocation for many small arrays.

/// Hands out runs of a power-of-two length from one vector, and reuses those that are given back.
#[derive(Clone, Default)]
pub(crate) struct Arena<T> {
    pub items: Vec<T>,
    /// For each size class, one more than the offset of a free run, whose first item links to the next.
    free: [u32; 32],
}

/// An item that can hold a link of a free list.
pub(crate) trait Item: Copy + Default + From<u32> + Into<u64> {}
impl Item for u32 {}
impl Item for u64 {}

impl<T: Item> Arena<T> {
    /// The offset of a run of `1 << class` items, whose contents are arbitrary.
    #[inline]
    pub fn allocate(&mut self, class: u32) -> usize {
        let Some(offset) = self.free[class as usize].checked_sub(1) else { return self.append(1 << class) };
        self.free[class as usize] = self.items[offset as usize].into() as u32;
        offset as usize
    }

    /// The offset of a new run of `len` zeros.
    pub fn append(&mut self, len: usize) -> usize {
        let offset = self.items.len();
        assert!(offset + len < u32::MAX as usize, "the meter ends a run before a relation outgrows 32-bit offsets");
        if offset == 0 {
            self.items.reserve(len.max(64));
        }
        self.items.resize(offset + len, T::default());
        offset
    }

    #[inline]
    pub fn release(&mut self, offset: usize, class: u32) {
        self.items[offset] = self.free[class as usize].into();
        self.free[class as usize] = offset as u32 + 1;
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.items[..])
    }
}

/// `vec![0; len]`, but quicker if it is short: glibc keeps blocks at hand for `malloc` that `calloc` does not use.
pub(crate) fn zeros<T: Item>(len: usize) -> Vec<T> {
    if len > 128 {
        return vec![T::default(); len];
    }
    // The optimiser would turn a visible zero back into `calloc`.
    std::iter::repeat_n(std::hint::black_box(T::default()), len).collect()
}

/// Writes to each page of an array that came zeroed from the allocator.
///
/// A page that is read first and written later faults twice, and the second fault interrupts every other thread.
pub(crate) fn claim_pages(items: &mut [u64]) {
    let zero = std::hint::black_box(0);
    items.iter_mut().step_by(4096 / size_of::<u64>()).for_each(|item| *item |= zero);
}
