//! The split that snapshots alone suggest.

use super::claim::Claim;
use super::plan;
use super::split::Split;
use crate::snapshot::Snapshot;

pub(super) const EQUAL_ENTRIES: &str = "This assumes that the entries of all caches are equally large.";

/// How the memory that these caches have would be better split among them: what `top` and `report` show.
///
/// Entries cannot be added to weights, so there is a split for the caches that count entries, and one for those that have
/// weighers, wherever two or more have curves. Every miss costs the same.
///
/// ```
/// for split in cachescope::balance::advise(&cachescope::snapshot_all().caches) {
///     split.advice().for_each(|share| println!("{share}"));
/// }
/// ```
pub fn advise<'a>(caches: impl IntoIterator<Item = &'a Snapshot>) -> Vec<Split> {
    let (weighted, plain): (Vec<_>, Vec<_>) =
        caches.into_iter().filter(|cache| cache.capacity > 0 && !cache.disabled).partition(|cache| cache.weighted);
    let split = |(caches, note): (Vec<&Snapshot>, &str)| {
        let total = caches.iter().try_fold(0_u64, |sum, cache| sum.checked_add(cache.capacity))?;
        let claims = Vec::from_iter(caches.iter().map(|cache| Claim::new(cache, total, caches.len())));
        claims.iter().filter(|claim| claim.curve.is_ok()).nth(1)?;
        let (advised, saving) = plan::best(&claims, total.into());
        let shares = claims.iter().zip(advised).map(|(claim, advised)| claim.share(claim.capacity, advised)).collect();
        Some(Split { total, shares, saving, notes: vec![note.to_owned()] })
    };
    [(plain, EQUAL_ENTRIES), (weighted, "This assumes that the weights of all caches are in the same unit.")]
        .into_iter()
        .filter_map(split)
        .collect()
}
