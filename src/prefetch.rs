//! Asks the processor for memory ahead of its use. This is the crate's only `unsafe`.
//!
//! An eviction reads six places that depend on each other, and in a large cache each is a miss of the processor's caches.
//! A plain read cannot overlap them, since the unlock that follows waits for it.

/// Does nothing if `at` is out of bounds, or on another processor than x86-64.
#[inline(always)]
pub(crate) fn prefetch<T>(items: &[T], at: usize) {
    let _address = items.as_ptr().wrapping_add(at);
    #[cfg(all(target_arch = "x86_64", target_feature = "sse"))]
    #[expect(unsafe_code)]
    // SAFETY: The target has SSE, and the instruction is a hint that neither accesses memory nor faults at any address.
    unsafe {
        std::arch::x86_64::_mm_prefetch(_address.cast(), std::arch::x86_64::_MM_HINT_T0);
    }
}
