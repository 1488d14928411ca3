//! CLIMB's steady state, approximately.

use super::popularity::{Group, Popularity, ratio, skip};

impl Popularity {
    /// CLIMB in its steady state, which a large cache takes very many requests to reach.
    pub fn climb(&self, capacity: u64) -> f64 {
        self.trivial(capacity).unwrap_or_else(|| {
            if !self.weighted {
                return self.a0(capacity);
            }
            let room = capacity as f64;
            let (fit, too_heavy): (Vec<Group>, Vec<Group>) = self.groups.iter().partition(|group| group.weight <= room);
            ratio(skip(&fit, room, |group| group.weight).chain(too_heavy).map(|group| group.share()).sum())
        })
    }
}
