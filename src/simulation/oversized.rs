//! Entries that are heavier than the whole cache.
//!
//! The cache refuses them, so they are in no stack or miniature. But a larger cache would take them, and each would push
//! out as much as it weighs. That is why a curve can rise.

/// More of them at once are as good as a flush.
const MOST: usize = 16;

#[derive(Debug, Default)]
pub(super) struct Oversized {
    /// Each one's weight, hash, and the request count at its last use. The lightest first.
    latest: Vec<(f64, u64, u64)>,
}

impl Oversized {
    pub fn is_empty(&self) -> bool {
        self.latest.is_empty()
    }

    pub fn note(&mut self, hash: u64, weight: f64, time: u64) {
        self.latest.retain(|entry| entry.1 != hash);
        if let Some(oldest) = (0..self.latest.len()).min_by_key(|&at| self.latest[at].2)
            && self.latest.len() == MOST
        {
            self.latest.remove(oldest);
        }
        self.latest.insert(self.latest.partition_point(|entry| entry.0 < weight), (weight, hash, time));
    }

    /// Forgets those that fit.
    pub fn keep_above(&mut self, capacity: f64) {
        self.latest.retain(|entry| entry.0 > capacity);
    }

    /// Gives each range of capacities at which a key hits that was last used at `time`, and has this reuse `distance`
    /// among the entries that fit.
    pub fn hits(&self, distance: f64, time: u64, mut range: impl FnMut(f64, f64)) {
        let (mut from, mut needed) = (distance, distance);
        for &(weight, ..) in self.latest.iter().filter(|entry| entry.2 > time) {
            if from < weight {
                range(from, weight);
            }
            needed += weight;
            from = needed;
        }
        range(from, f64::INFINITY);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_entry_pushes_others_out_only_where_it_fits_and_only_if_it_came_later() {
        let mut oversized = Oversized::default();
        [(1, 500.0, 9), (2, 200.0, 2), (3, 150.0, 1), (2, 200.0, 8)]
            .into_iter()
            .for_each(|new| oversized.note(new.0, new.1, new.2));
        let mut ranges = Vec::new();
        oversized.hits(10.0, 5, |from, to| ranges.push((from, to)));
        assert_eq!(ranges, [(10.0, 200.0), (210.0, 500.0), (710.0, f64::INFINITY)]);
    }
}
