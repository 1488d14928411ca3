//! The keys that were drawn last, and what they say of the server's memory.

use std::collections::{HashMap, VecDeque};

use super::ages;
use super::status::{Probe, Status};
use crate::snapshot::Group;

/// So many keys give a share of equal ones to within 0.008.
const KEPT: usize = 16_384;
/// The idle times follow the traffic, so they are taken from the last few seconds' keys alone.
const RECENT: usize = 4_096;
/// Fewer would leave an eighth of the keys uncertain by a third.
pub(super) const FEWEST: usize = 200;
/// The next to leave are at least one in so many, so that there are enough of them.
const MOST_CANDIDATES: u64 = 10;
/// With the rest.
const MOST_GROUPS: usize = 32;

/// The sampled keys of one bin of idle times.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Cohort {
    /// Their share of all keys.
    pub keys: f64,
    /// Their share of the bytes of all keys.
    pub bytes: f64,
}

#[derive(Default)]
pub(super) struct Sample(VecDeque<Probe>);

impl Sample {
    pub fn add(&mut self, probe: Probe) {
        self.0.truncate(KEPT - 1);
        self.0.push_front(probe);
    }

    pub fn is_enough(&self) -> bool {
        self.0.len() >= FEWEST
    }

    /// The keys that the server may evict, by bin of idle time, and the share of the bytes that all others take.
    pub fn cohorts(&self, status: &Status) -> (Vec<Cohort>, f64) {
        let recent = || self.0.iter().take(RECENT);
        let (keys, bytes) = (recent().count() as f64, total_bytes(recent()));
        let (mut cohorts, mut pinned) = (Vec::<Cohort>::new(), 0.0);
        for probe in recent() {
            match probe.idle.filter(|_| is_evictable(probe, status)) {
                Some(idle) => {
                    let cohort = ages::entry(&mut cohorts, ages::bin(idle.into()));
                    cohort.keys += 1.0 / keys;
                    cohort.bytes += probe.bytes as f64 / bytes;
                }
                None => pinned += probe.bytes as f64 / bytes,
            }
        }
        (cohorts, pinned)
    }

    /// The keys beyond the server's threshold, which it evicts as it draws them. So the evicted ones were like these.
    pub fn next_to_leave(&self, status: &Status) -> Vec<&Probe> {
        let mut probes = Vec::from_iter(self.0.iter().filter(|probe| is_evictable(probe, status)));
        probes.sort_unstable_by_key(|probe| probe.idle);
        probes.split_off(probes.len() - probes.len().div_ceil(status.candidates.clamp(1, MOST_CANDIDATES) as usize))
    }

    pub fn mean_bytes(&self) -> f64 {
        total_bytes(self.0.iter()) / self.0.len() as f64
    }

    /// How many keys tell as much about shares of the bytes as one would if all were equally large.
    pub fn inequality(&self) -> f64 {
        let squares: f64 = self.0.iter().map(|probe| (probe.bytes as f64).powi(2)).sum();
        squares / self.0.len() as f64 / self.mean_bytes().powi(2)
    }

    /// The share of the keys' bytes that those take of which `holds` is true, and half the width of a 95% interval.
    pub fn share(&self, holds: impl Fn(&Probe) -> bool) -> Option<(f64, f64)> {
        let total = Some(total_bytes(self.0.iter())).filter(|_| self.is_enough())?;
        let share = self.0.iter().filter(|probe| holds(probe)).fold(0.0, |sum, probe| sum + probe.bytes as f64) / total;
        let residual = |probe: &Probe| probe.bytes as f64 * (f64::from(u8::from(holds(probe))) - share);
        let variance = self.0.iter().map(|probe| residual(probe).powi(2)).sum::<f64>() / total.powi(2);
        // Three more keys of either kind could have been missed.
        Some((share, 2.0 * variance.sqrt() + 3.0 / self.0.len() as f64))
    }

    /// By falling share of the memory. A prefix with one sampled key may be a private name, and counts as the rest.
    pub fn groups(&self) -> Vec<Group> {
        let mut sums = HashMap::<&str, (f64, usize)>::new();
        for (name, probe) in self.0.iter().filter_map(|probe| Some((probe.group.as_deref()?, probe))) {
            let (bytes, keys) = sums.entry(name).or_default();
            *bytes += probe.bytes as f64;
            *keys += 1;
        }
        let mut named = Vec::from_iter(sums.into_iter().filter(|(_, (_, keys))| *keys > 1));
        named.sort_by(|(a, (a_bytes, _)), (b, (b_bytes, _))| b_bytes.total_cmp(a_bytes).then(a.cmp(b)));
        let names = Vec::from_iter(named.into_iter().take(MOST_GROUPS - 1).map(|(name, _)| name));
        let group = |name: &str, is_rest, (share, uncertainty)| Group {
            name: name.to_owned(),
            is_rest,
            weight_share: Some(share),
            weight_share_uncertainty: Some(uncertainty),
            ..Group::default()
        };
        let of_name =
            |&name: &&str| Some(group(name, false, self.share(|probe| probe.group.as_deref() == Some(name))?));
        let rest = self.share(|probe| probe.group.as_deref().is_none_or(|name| !names.contains(&name)));
        let rest = rest.filter(|&(share, _)| share > 0.0).map(|share| group(Group::REST, true, share));
        names.iter().filter_map(of_name).chain(rest).collect()
    }
}

fn is_evictable(probe: &Probe, status: &Status) -> bool {
    probe.lifetime.is_some() || !status.is_volatile()
}

/// Never 0, so that it can divide.
fn total_bytes<'a>(probes: impl Iterator<Item = &'a Probe>) -> f64 {
    probes.map(|probe| probe.bytes as f64).sum::<f64>().max(f64::MIN_POSITIVE)
}
