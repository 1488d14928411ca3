//! Why requests miss. Each cause has the misses that would go if it were removed.

use super::curve::Curves;
use crate::simulation::Topic;
use crate::snapshot::{Counters, MissCauses};

/// They add up to the `misses` of the cache. An entry that has expired or was removed, but would have been evicted
/// anyway, counts under capacity. A miss that waits for a load, or that retries, has the cause of the one that it follows.
pub(super) fn causes(curves: &Curves<'_>, misses: f64, counters: &Counters) -> MissCauses {
    let Curves { subject, digest, .. } = curves;
    let per_load = curves.misses_per_load();
    let mut left = misses;
    let mut take = |share: f64| {
        let share = share.clamp(0.0, left);
        left -= share;
        share
    };
    // A miniature also knows what the room of expired entries is worth, but only of the lifetimes that it is told.
    let without_expiry = curves.lifetime(Topic::NoExpiry).filter(|_| !digest.causes.is_expiry_unforeseen);
    let expired = take(match without_expiry {
        Some((without, _)) => misses - without.ratio(),
        None => digest.share(digest.causes.expired) * per_load,
    });
    let never_stored = take(digest.share(digest.causes.never_stored) * per_load);
    let invalidated = take(digest.share(digest.causes.removed) * per_load);
    let first_seen = take(curves.first_seen() * per_load);
    let knows_expiry = subject.limits.is_some() || expired > 0.0 || counters.evictions.expired > Some(0);
    MissCauses {
        first_seen,
        capacity: left,
        expired: knows_expiry.then_some(expired),
        invalidated: (invalidated > 0.0 || counters.evictions.removed.is_some()).then_some(invalidated),
        never_stored: subject.knows_stores.then_some(never_stored),
    }
}
