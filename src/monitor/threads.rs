//! A small number for each live thread, so that it can have counters and a buffer of its own.

use std::cell::Cell;
use std::sync::atomic::{AtomicBool, Ordering};

/// Stands for a thread that has no number yet, or can have none. Such threads share what the others own.
pub(super) const NONE: u8 = 0;
pub(super) const NUMBERS: usize = 1 << u8::BITS;

/// A number belongs to one thread at a time, and is used again once that has ended.
static TAKEN: [AtomicBool; NUMBERS] = [const { AtomicBool::new(false) }; NUMBERS];

thread_local! {
    // Apart from the lease, because a thread-local without a destructor is read without any check.
    static NUMBER: Cell<u8> = const { Cell::new(NONE) };
    static HAS_ASKED: Cell<bool> = const { Cell::new(false) };
    static LEASE: Lease = const { Lease };
}

struct Lease;

impl Drop for Lease {
    fn drop(&mut self) {
        // Destructors that run after this one may still record, and do so without a number.
        TAKEN[usize::from(NUMBER.replace(NONE))].store(false, Ordering::Release);
    }
}

/// This thread's number, if it has asked for one and got it.
#[inline]
pub(super) fn quick_number() -> u8 {
    NUMBER.get()
}

/// This thread's number.
pub(super) fn number() -> u8 {
    if !HAS_ASKED.replace(true) {
        let take = |taken: &AtomicBool| !taken.load(Ordering::Relaxed) && !taken.swap(true, Ordering::Acquire);
        let free = LEASE.try_with(|_| (NONE + 1..=u8::MAX).find(|&number| take(&TAKEN[usize::from(number)])));
        NUMBER.set(free.ok().flatten().unwrap_or(NONE));
    }
    NUMBER.get()
}
