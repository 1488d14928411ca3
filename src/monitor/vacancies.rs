//! Tells an entry that was replaced from one that had expired.
//!
//! moka's listener says "replaced" of an entry whose own lifetime was over. Its wrapper notes here the keys that it is
//! storing although they have no live entry. An entry that is replaced meanwhile was a dead one.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use once_cell::race::OnceBox;

/// One for each of the threads that may be storing at once.
const PLACES: usize = 32;

/// Their hashes. It is allocated when a listener first tells of a replacement, and until then nobody needs to note any.
#[derive(Default)]
pub(crate) struct Vacancies(OnceBox<[AtomicU64; PLACES]>);

impl Vacancies {
    pub fn has(&self, hash: u64) -> bool {
        self.0.get_or_init(Box::default)[hash as usize % PLACES].load(Relaxed) == hash
    }

    /// Notes the key if it `is_vacant`, which it asks only if that matters.
    #[cfg(any(feature = "moka", feature = "moka-future"))]
    pub fn note(&self, hash: u64, is_vacant: impl FnOnce() -> bool) {
        if let Some(places) = self.0.get().filter(|_| is_vacant()) {
            places[hash as usize % PLACES].store(hash, Relaxed);
        }
    }

    #[cfg(any(feature = "moka", feature = "moka-future"))]
    pub fn forget(&self, hash: u64) {
        self.0.get().inspect(|places| _ = places[hash as usize % PLACES].compare_exchange(hash, 0, Relaxed, Relaxed));
    }
}
