//! What the standard library does not offer of the processor and the kernel.

/// Asks for an item ahead of its use. It does nothing if `at` is out of bounds, or on another processor than x86-64.
///
/// An eviction reads six places that depend on each other, and in a large cache each is a miss of the processor's caches.
/// A plain read cannot overlap them, since the unlock that follows waits for it.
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

/// The kernel's monotonic time in nanoseconds. The coarse one is that of its last timer tick, and is read from memory.
///
/// rustix would do this without `unsafe`, but finds the vDSO by itself, which crashes a program under Valgrind.
#[cfg(any(target_os = "linux", target_os = "android"))]
#[expect(unsafe_code)]
#[inline]
pub(crate) fn kernel_nanos(is_coarse: bool) -> Option<u64> {
    let clock = if is_coarse { libc::CLOCK_MONOTONIC_COARSE } else { libc::CLOCK_MONOTONIC };
    let mut time = std::mem::MaybeUninit::<libc::timespec>::zeroed();
    // SAFETY: The call writes only to the `timespec` that it is given, and that is valid as zeros if it fails.
    let (status, time) = unsafe { (libc::clock_gettime(clock, time.as_mut_ptr()), time.assume_init()) };
    (status == 0).then(|| time.tv_sec as u64 * 1_000_000_000 + time.tv_nsec as u64)
}

#[cfg(not(any(target_os = "linux", target_os = "android")))]
pub(crate) fn kernel_nanos(_is_coarse: bool) -> Option<u64> {
    None
}
