//! The groups of keys of several snapshots as one list, matched by name.
//!
//! Each kind of share is weighted by what it is a share of, so that it still adds up to 1.

use std::collections::BTreeMap;

use crate::snapshot::{Group, Snapshot};

/// As in one snapshot, with the rest.
const MOST_LISTED: usize = 32;
/// Names may come and go all through a run. Later ones count among the rest.
const MOST_KEPT: usize = 256;

/// Requests, misses, weight, the uncertainty of the weight, and load time.
type Amounts = [f64; 5];
const MISSES: usize = 1;

#[derive(Clone, Debug, Default)]
pub(super) struct Groups {
    named: BTreeMap<String, Amounts>,
    rest: Option<Amounts>,
    /// Of all snapshots, and of those that know each kind of share.
    all: Amounts,
    known: Amounts,
}

fn shares(group: &Group) -> [Option<f64>; 5] {
    [group.request_share, group.miss_share, group.weight_share, group.weight_share_uncertainty, group.load_time_share]
        .map(|share| share.filter(|share| share.is_finite()))
}

fn add_to(sums: &mut Amounts, amounts: Amounts) {
    for (sum, amount) in sums.iter_mut().zip(amounts) {
        *sum += amount;
    }
}

impl Groups {
    /// Adds a snapshot that stands for so many `requests`, and so much `size` of the memory.
    pub fn add(&mut self, cache: &Snapshot, requests: f64, size: f64) {
        let held = if cache.weighted { cache.weight } else { cache.entries };
        let held = size * held.map_or(1.0, |held| held as f64 / cache.capacity.max(1) as f64);
        let misses = requests * cache.miss_ratio.actual.unwrap_or(0.0);
        let waited = requests * cache.back_end.mean_wait_seconds.unwrap_or(0.0);
        let wholes = [requests, misses, held, held, waited];
        add_to(&mut self.all, wholes);
        let is_known = |kind: usize| cache.groups.iter().any(|group| shares(group)[kind].is_some());
        add_to(&mut self.known, std::array::from_fn(|kind| if is_known(kind) { wholes[kind] } else { 0.0 }));
        for group in &cache.groups {
            let has_room = self.named.len() < MOST_KEPT || self.named.contains_key(&group.name);
            let sums = if group.is_rest || !has_room {
                self.rest.get_or_insert_default()
            } else {
                self.named.entry(group.name.clone()).or_default()
            };
            add_to(sums, std::array::from_fn(|kind| wholes[kind] * shares(group)[kind].unwrap_or(0.0)));
        }
    }

    /// The groups by falling share of the misses, with the kinds of share that were known for this share of their whole.
    pub fn get(&self, known_share: f64) -> Vec<Group> {
        let mut named = Vec::from_iter(&self.named);
        let largest_share =
            |amounts: &Amounts| amounts.iter().zip(self.known).map(|(own, all)| own / all).fold(0.0, f64::max);
        named.sort_by(|a, b| largest_share(b.1).total_cmp(&largest_share(a.1)));
        let mut rest = self.rest;
        let has_rest = rest.is_some() || named.len() > MOST_LISTED;
        for (_, &amounts) in named.drain(named.len().min(MOST_LISTED - usize::from(has_rest))..) {
            add_to(rest.get_or_insert_default(), amounts);
        }
        named.sort_by(|a, b| b.1[MISSES].total_cmp(&a.1[MISSES]));
        let group = |name: &str, amounts: &Amounts, is_rest| {
            let [request_share, miss_share, weight_share, weight_share_uncertainty, load_time_share] =
                std::array::from_fn(|kind| {
                    let known = self.known[kind];
                    (known > 0.0 && known >= known_share * self.all[kind]).then(|| amounts[kind] / known)
                });
            let name = name.to_owned();
            Group { name, is_rest, request_share, miss_share, weight_share, weight_share_uncertainty, load_time_share }
        };
        let rest = rest.map(|amounts| group(Group::REST, &amounts, true));
        named.into_iter().map(|(name, amounts)| group(name, amounts, false)).chain(rest).collect()
    }
}
