//! A small number for each live thread, so that it can have counters of its own.

use std::cell::Cell;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

/// Numbers below this belong to one thread at a time, and are used again once it has ended.
pub(super) const EXCLUSIVE: usize = 96;
/// Further threads share the remaining numbers. Each number costs every monitor 128 bytes.
pub(super) const NUMBERS: usize = 104;
const UNASSIGNED: usize = usize::MAX;

static TAKEN: [AtomicBool; EXCLUSIVE] = [const { AtomicBool::new(false) }; EXCLUSIVE];
static IN_USE: AtomicUsize = AtomicUsize::new(0);
static IS_SHARING: AtomicBool = AtomicBool::new(false);
static NEXT_SHARED: AtomicUsize = AtomicUsize::new(0);

thread_local! {
    // Apart from the lease, because a thread-local without a destructor is read without any check.
    static NUMBER: Cell<usize> = const { Cell::new(UNASSIGNED) };
    static LEASE: Lease = const { Lease };
}

struct Lease;

impl Drop for Lease {
    fn drop(&mut self) {
        // Destructors that run after this one may still record, so they get a shared number.
        if let Some(taken) = TAKEN.get(NUMBER.replace(shared_number())) {
            taken.store(false, Ordering::Release);
        }
    }
}

/// This thread's number if it is assigned and exclusive; otherwise at least [`EXCLUSIVE`].
#[inline]
pub(super) fn quick_number() -> usize {
    NUMBER.get()
}

/// This thread's number.
#[cold]
pub(super) fn number() -> usize {
    if NUMBER.get() == UNASSIGNED {
        let free =
            || TAKEN.iter().position(|taken| !taken.load(Ordering::Relaxed) && !taken.swap(true, Ordering::Acquire));
        let number = LEASE.try_with(|_| free()).ok().flatten().unwrap_or_else(shared_number);
        IN_USE.fetch_max(number + 1, Ordering::SeqCst);
        NUMBER.set(number);
    }
    if NUMBER.get() >= EXCLUSIVE && !IS_SHARING.load(Ordering::SeqCst) {
        IS_SHARING.store(true, Ordering::SeqCst);
    }
    NUMBER.get()
}

fn shared_number() -> usize {
    EXCLUSIVE + NEXT_SHARED.fetch_add(1, Ordering::Relaxed) % (NUMBERS - EXCLUSIVE)
}

/// Every number that may ever have been used.
pub(super) fn used_numbers() -> impl Iterator<Item = usize> {
    let shared_end = if IS_SHARING.load(Ordering::SeqCst) { NUMBERS } else { EXCLUSIVE };
    (0..IN_USE.load(Ordering::SeqCst).min(EXCLUSIVE)).chain(EXCLUSIVE..shared_end)
}
