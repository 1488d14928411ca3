//! The weight that a moka cache holds of each group of keys.
//!
//! moka keeps few heavy entries, of which a miniature has too few to tell. But it can be read without a lock, in the
//! order of its keys' hashes, so its first entries are a fair sample.

use std::collections::BTreeMap;
use std::hash::Hash;
use std::sync::Arc;

use super::Weigher;
use crate::monitor::TextGrouper;
use crate::simulation::Content;

/// With equal weights, a share then has a standard error of at most 0.004.
const SAMPLED_ENTRIES: usize = 16_384;

pub(super) fn contents<K: Hash, V>(
    entries: impl Iterator<Item = (Arc<K>, V)>,
    weigher: Option<&Weigher<K, V>>,
    grouper: &TextGrouper,
) -> Vec<(Option<String>, Content)> {
    let mut contents = BTreeMap::<Option<String>, Content>::new();
    let mut sampled = 0;
    for (key, value) in entries.take(SAMPLED_ENTRIES) {
        let weight = weigher.map_or(1.0, |weigh| weigh(&key, &value).into());
        let content = contents.entry(grouper.name_of(&*key)).or_default();
        content.weight += weight;
        content.variance += weight * weight;
        sampled += 1;
    }
    if sampled < SAMPLED_ENTRIES {
        contents.values_mut().for_each(|content| content.variance = 0.0);
    }
    contents.into_iter().collect()
}
