//! Totals by cache name that go on rising when a cache is dropped and built again.
//!
//! A recorder ignores an absolute value below the one that it holds, so a successor that started from zero would look
//! frozen until it had passed its predecessor. Publishing increments instead would lose whatever was published before
//! the recorder was installed.

use std::collections::BTreeMap;

use super::catalog::{self, Metric};
use crate::snapshot::{Document, Snapshot};

/// Names of dropped caches to remember. Beyond it the longest gone are forgotten, so that memory is bounded.
const MAX_DROPPED_NAMES: usize = 4096;

/// Load time is kept in whole microseconds, so that all totals have one type.
pub(super) const TICKS_PER_SECOND: f64 = 1e6;

pub(super) struct Source {
    pub metric: &'static Metric,
    pub label: Option<(&'static str, &'static str)>,
    read: fn(&Snapshot) -> Option<u64>,
}

pub(super) const SOURCES: [Source; 14] = [
    Source { metric: catalog::REQUESTS, label: Some(("result", "hit")), read: |s| Some(s.hits) },
    Source { metric: catalog::REQUESTS, label: Some(("result", "miss")), read: |s| Some(s.misses) },
    Source { metric: catalog::INSERTS, label: None, read: |s| s.counters.inserts },
    Source { metric: catalog::REJECTIONS, label: None, read: |s| s.counters.rejections },
    Source { metric: catalog::EVICTIONS, label: Some(("cause", "capacity")), read: |s| s.counters.evictions.capacity },
    Source { metric: catalog::EVICTIONS, label: Some(("cause", "expired")), read: |s| s.counters.evictions.expired },
    Source { metric: catalog::EVICTIONS, label: Some(("cause", "replaced")), read: |s| s.counters.evictions.replaced },
    Source { metric: catalog::EVICTIONS, label: Some(("cause", "removed")), read: |s| s.counters.evictions.removed },
    Source { metric: catalog::EVICTED_WEIGHT, label: None, read: evicted_weight },
    Source { metric: catalog::LOADS, label: None, read: |s| s.counters.loads },
    Source { metric: catalog::LOAD_FAILURES, label: None, read: |s| s.counters.load_failures },
    Source { metric: catalog::LOAD_TIME, label: None, read: load_ticks },
    Source { metric: catalog::RELOADS, label: None, read: |s| s.counters.reloads },
    Source { metric: catalog::RELOAD_FAILURES, label: None, read: |s| s.counters.reload_failures },
];

/// A cache that only counts is promised at most 20 series, and has those without this one.
fn evicted_weight(snapshot: &Snapshot) -> Option<u64> {
    snapshot.counters.evicted_weight.filter(|_| !snapshot.counters_only)
}

fn load_ticks(snapshot: &Snapshot) -> Option<u64> {
    let seconds = snapshot.counters.load_seconds.filter(|seconds| seconds.is_finite())?;
    Some((seconds * TICKS_PER_SECOND).round() as u64)
}

/// One value for each of [`SOURCES`].
pub(super) type Totals = [Option<u64>; SOURCES.len()];

#[derive(Default)]
struct Lineage {
    /// The cache that last had the name.
    id: u64,
    /// What its predecessors had reached when last seen.
    inherited: [u64; SOURCES.len()],
    /// The cache before, with its own totals. It gets the name back if it outlives the one that took it over.
    predecessor: (u64, [u64; SOURCES.len()]),
    reported: [u64; SOURCES.len()],
    last_round: u64,
}

#[derive(Default)]
pub(super) struct Ledger {
    lineages: BTreeMap<String, Lineage>,
    round: u64,
}

impl Ledger {
    pub const fn new() -> Self {
        Self { lineages: BTreeMap::new(), round: 0 }
    }

    /// The totals of each cache in `document`. Documents must come in the order in which they were taken.
    pub fn advance(&mut self, document: &Document) -> Vec<Totals> {
        self.round += 1;
        let totals = document.caches.iter().map(|cache| self.advance_one(cache)).collect();
        self.forget_down_to(document.caches.len() + MAX_DROPPED_NAMES);
        totals
    }

    fn advance_one(&mut self, cache: &Snapshot) -> Totals {
        let lineage = self.lineages.entry(cache.name.clone()).or_default();
        lineage.last_round = self.round;
        if lineage.id != cache.id {
            let own = std::array::from_fn(|i| lineage.reported[i] - lineage.inherited[i]);
            let (id, counted) = std::mem::replace(&mut lineage.predecessor, (lineage.id, own));
            let counted = if id == cache.id { counted } else { [0; SOURCES.len()] };
            lineage.inherited = std::array::from_fn(|i| lineage.reported[i].saturating_sub(counted[i]));
            lineage.id = cache.id;
        }
        std::array::from_fn(|i| {
            lineage.reported[i] = lineage.inherited[i].saturating_add((SOURCES[i].read)(cache)?);
            Some(lineage.reported[i])
        })
    }

    fn forget_down_to(&mut self, limit: usize) {
        let excess = self.lineages.len().saturating_sub(limit);
        if excess > 0 {
            let mut by_age: Vec<_> = self.lineages.iter().map(|(name, a)| (a.last_round, name.clone())).collect();
            by_age.select_nth_unstable(excess - 1);
            for (_, name) in &by_age[..excess] {
                self.lineages.remove(name);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn cache(name: &str, id: u64, hits: u64) -> Snapshot {
        Snapshot { name: name.to_owned(), id, hits, ..Snapshot::default() }
    }

    fn hits(ledger: &mut Ledger, cache: Snapshot) -> Option<u64> {
        ledger.advance(&Document::new(vec![cache]))[0][0]
    }

    #[test]
    fn a_successor_counts_on_even_when_it_has_already_passed_its_predecessor() {
        let mut ledger = Ledger::new();
        assert_eq!(hits(&mut ledger, cache("a", 1, 10)), Some(10));
        assert_eq!(hits(&mut ledger, cache("a", 1, 15)), Some(15));
        assert_eq!(hits(&mut ledger, cache("a", 2, 100)), Some(115));
        ledger.advance(&Document::new(Vec::new()));
        assert_eq!(hits(&mut ledger, cache("a", 3, 1)), Some(116));
    }

    #[test]
    fn a_cache_that_gets_its_name_back_is_not_counted_twice() {
        let mut ledger = Ledger::new();
        let totals = [(1, 10), (2, 5), (1, 12)].map(|(id, own)| hits(&mut ledger, cache("a", id, own)).unwrap());
        assert_eq!(totals, [10, 15, 17]);
    }

    #[test]
    fn endless_new_names_take_bounded_memory_and_the_latest_are_remembered() {
        let mut ledger = Ledger::new();
        for round in 0..10 {
            ledger.advance(&Document::new((0..1000).map(|i| cache(&format!("{round}-{i}"), 1, 5)).collect()));
        }
        assert_eq!(ledger.lineages.len(), 1000 + MAX_DROPPED_NAMES);
        assert_eq!(hits(&mut ledger, cache("8-0", 2, 1)), Some(6));
        assert_eq!(hits(&mut ledger, cache("0-0", 2, 1)), Some(1));
    }
}
