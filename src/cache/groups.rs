//! Tells the monitor the group of a key, and how much of the cache each group takes.

use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Weak};

use super::core::{GroupOf, Locked};
use crate::monitor::Contents;
use crate::policy::Slot;
use crate::simulation::Content;
use crate::sketch::Names;
use crate::split_mix::SplitMix;

/// The entries that a snapshot asks the group of, for a standard error of a share of at most 0.006.
const SAMPLED_ENTRIES: u64 = 8_192;
/// A shard is unlocked after so many entries, so that no request waits for more than about 0.1 ms.
const ENTRIES_AT_ONCE: usize = 512;

type Reader<K, V> = fn(GroupOf<K>, Weak<[Locked<K, V>]>) -> Contents;

pub(super) struct Grouper<K, V> {
    pub(super) group_of: GroupOf<K>,
    /// It is chosen where the keys and values are known to be safe to share with the thread that takes a snapshot.
    reader: Reader<K, V>,
}

impl<K, V> Grouper<K, V> {
    pub(super) fn new(group_of: impl Fn(&K) -> &str + Send + Sync + 'static) -> Self
    where
        K: Send + Sync + 'static,
        V: Send + Sync + 'static,
    {
        let reader = |group_of: GroupOf<K>, shards: Weak<[Locked<K, V>]>| -> Contents {
            Box::new(move || shards.upgrade().map(|shards| contents(&shards, &*group_of)).unwrap_or_default())
        };
        Self { group_of: Arc::new(group_of), reader }
    }

    /// Reads the weight of each group for as long as the cache lives.
    pub(super) fn contents(&self, shards: &Arc<[Locked<K, V>]>) -> Contents {
        (self.reader)(Arc::clone(&self.group_of), Arc::downgrade(shards))
    }
}

/// Lays the entries' weights end to end, and asks for the group at about even steps. A heavy entry is therefore never
/// missed. The steps vary, so that they cannot fall in with an order in which the keys were stored.
fn contents<K, V>(shards: &[Locked<K, V>], group_of: &dyn Fn(&K) -> &str) -> Vec<(Option<String>, Content)> {
    let sizes = shards.iter().map(|shard| shard.read()).map(|shard| (shard.len() as u64, shard.weight() as f64));
    let (entries, weight) = sizes.fold((0, 0.0), |sum, size| (sum.0 + size.0, sum.1 + size.1));
    let step = if entries > SAMPLED_ENTRIES { weight / SAMPLED_ENTRIES as f64 } else { 0.0 };
    let mut random = SplitMix::stream(0, 0);
    let mut ahead = step * random.fraction();
    let mut contents = BTreeMap::<Option<String>, Content>::new();
    for locked in shards {
        for first in (0..).step_by(ENTRIES_AT_ONCE) {
            let shard = locked.read();
            if first >= shard.len() {
                break;
            }
            for slot in first..shard.len().min(first + ENTRIES_AT_ONCE) {
                let weight = shard.weight_of(slot as Slot) as f64;
                if weight < step {
                    ahead -= weight;
                    if ahead > 0.0 {
                        continue;
                    }
                    ahead += step * (0.5 + random.fraction());
                }
                let name = catch_unwind(AssertUnwindSafe(|| Names::shorten(group_of(&shard.entry(slot as Slot).0))));
                let content = contents.entry(name.ok().map(String::from)).or_default();
                content.weight += weight.max(step);
                content.variance += step * (step - weight).max(0.0);
            }
        }
    }
    contents.into_iter().collect()
}
