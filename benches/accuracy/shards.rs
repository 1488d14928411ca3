//! The baseline: fixed-size SHARDS with its adjustment (Waldspurger, Park, Garthwaite and Ahmad, FAST 2015).

use std::collections::{BTreeMap, BinaryHeap};
use std::hash::BuildHasher;

const KEYS: usize = 8192;

/// LRU's miss ratio at each capacity.
pub fn miss_ratios(keys: &[u64], capacities: &[u64], seed: u64) -> Vec<f64> {
    let hasher = foldhash::quality::FixedState::with_seed(seed);
    let (mut threshold, mut largest) = (u64::MAX, BinaryHeap::new());
    // The time of each sampled key's last request, and those times in order.
    let (mut last, mut times) = (BTreeMap::new(), Vec::<usize>::new());
    let mut misses = vec![0.0; capacities.len()];
    for (time, key) in keys.iter().enumerate() {
        let hash = hasher.hash_one(key);
        if hash >= threshold {
            continue;
        }
        let scale = u64::MAX as f64 / threshold as f64;
        let distance = match last.insert(hash, time) {
            Some(before) => (take(&mut times, before) + 1) as f64 * scale,
            None => {
                largest.push(hash);
                f64::INFINITY
            }
        };
        times.push(time);
        misses
            .iter_mut()
            .zip(capacities)
            .filter(|(_, capacity)| distance > **capacity as f64)
            .for_each(|(misses, _)| *misses += scale);
        if last.len() > KEYS {
            threshold = largest.pop().unwrap();
            take(&mut times, last.remove(&threshold).unwrap());
        }
    }
    // Dividing by the true number of requests is the adjustment: the sample's surplus counts as hits.
    misses.into_iter().map(|misses| (misses / keys.len() as f64).min(1.0)).collect()
}

/// Removes a time, and gives the number of later ones.
fn take(times: &mut Vec<usize>, time: usize) -> usize {
    let at = times.binary_search(&time).unwrap();
    times.remove(at);
    times.len() - at
}
