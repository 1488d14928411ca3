//! How densely to sample.
//!
//! Everything is observed while requests are few, and each sample thins as they pile up in the window, so that its size
//! stays about the same. That goes by counts and not by time: the same requests give the same figures at any speed.

/// Every key is sampled while the window has fewer requests than this.
const UNTHINNED_REQUESTS: u64 = 1 << 17;
/// Watches started in one window.
const WATCHES: u64 = 1 << 15;

/// The level at which one key in `4^level` is sampled, for a window of `requests` and a cache of so many `entries`.
pub(super) fn key_level(requests: u64, entries: f64) -> u32 {
    let Some(doublings) = (requests / UNTHINNED_REQUESTS).checked_ilog2() else { return 0 };
    let sampled_entries = |level: u32| entries / 4f64.powi(level as i32);
    let mut level = (doublings / 2 + 1).min(5);
    // The error depends on the sampled keys that fit in the cache, so a large one thins sooner and a small one less far.
    if level < 5 && sampled_entries(level + 1) >= 256.0 {
        level += 1;
    }
    while level > 3 && sampled_entries(level) < 4f64.powi(level as i32 - 3) {
        level -= 1;
    }
    level
}

/// The draws up to which a request starts a watch. They also make sure that the sampler hears from each busy thread.
pub(super) fn request_threshold(requests: u64) -> u64 {
    u64::MAX / (requests / WATCHES).clamp(16, 4096)
}

/// The requests until the rates are looked at again.
pub(super) fn stretch(requests: u64) -> u64 {
    UNTHINNED_REQUESTS.saturating_sub(requests).max(requests / 3).max(1 << 15)
}
