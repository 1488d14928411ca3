//! Exact LRU misses.
//!
//! A request hits when fewer distinct keys than the capacity came since the last one for its key (Mattson, Gecsei,
//! Slutz and Traiger, 1970). A Fenwick tree that marks each key's latest request counts those keys in logarithmic time.

use super::{History, NONE};

/// Marks on positions, and how many lie before one.
struct Marks(Vec<u32>);

impl Marks {
    fn add(&mut self, mut position: usize, change: i32) {
        while let Some(sum) = self.0.get_mut(position) {
            *sum = sum.wrapping_add_signed(change);
            position |= position + 1;
        }
    }

    fn before(&self, mut position: usize) -> u32 {
        let mut sum = 0;
        while position > 0 {
            sum += self.0[position - 1];
            position &= position - 1;
        }
        sum
    }
}

pub(super) fn by_stack_distance(history: &History, capacities: &[u64]) -> Vec<u64> {
    let mut latest = vec![NONE; history.numbers.len()];
    let mut marks = Marks(vec![0; history.keys.len()]);
    // First by the least capacity at which a request hits, then summed up.
    let mut hits = vec![0u32; latest.len() + 1];
    let mut seen = 0;
    for (position, &key) in history.keys.iter().enumerate() {
        match std::mem::replace(&mut latest[key as usize], position as u32) {
            NONE => seen += 1,
            previous => {
                let distance = seen - marks.before(previous as usize);
                hits[distance as usize] += u32::from(position >= history.warm_up);
                marks.add(previous as usize, -1);
            }
        }
        marks.add(position, 1);
    }
    for capacity in 1..hits.len() {
        hits[capacity] += hits[capacity - 1];
    }
    let hits_at = |capacity: u64| u64::from(hits[capacity.min(seen.into()) as usize]);
    capacities.iter().map(|&capacity| history.requests() - hits_at(capacity)).collect()
}

/// With weights a larger cache need not hold all that a smaller one does, so distances do not tell the misses.
pub(super) fn by_simulation(history: &History, capacity: u64) -> u64 {
    // For each cached key, its latest position and its weight. The oldest entry is the first position that is still
    // some key's latest.
    let mut cached = vec![(NONE, 0); history.numbers.len()];
    let (mut oldest, mut room, mut misses) = (0, capacity, 0);
    for (position, (&key, &weight)) in history.keys.iter().zip(&history.weights).enumerate() {
        if cached[key as usize].0 != NONE {
            cached[key as usize].0 = position as u32;
            continue;
        }
        misses += u64::from(position >= history.warm_up);
        if weight > capacity {
            continue;
        }
        while room < weight {
            let entry = &mut cached[history.keys[oldest] as usize];
            if entry.0 as usize == oldest {
                room += std::mem::replace(entry, (NONE, 0)).1;
            }
            oldest += 1;
        }
        room -= weight;
        cached[key as usize] = (position as u32, weight);
    }
    misses
}
