//! Each group's share of the requests, the misses, the memory and the load time.

use std::collections::BTreeMap;

use super::evidence::GroupEvidence;
use super::figure::Z_95;
use crate::simulation::Content;
use crate::sketch::GroupTotals;
use crate::snapshot::Group;

const MOST_GROUPS: usize = 32;

#[derive(Clone, Copy, Default)]
struct Amounts {
    requests: f64,
    misses: f64,
    load_seconds: f64,
    weight: f64,
    weight_variance: f64,
}

impl Amounts {
    /// A count that is the difference of two estimates may have come out a little below 0.
    fn add(&mut self, more: Self) {
        self.requests += more.requests.max(0.0);
        self.misses += more.misses.max(0.0);
        self.load_seconds += more.load_seconds.max(0.0);
        self.weight += more.weight.max(0.0);
        self.weight_variance += more.weight_variance;
    }

    fn as_share_of(self, all: Self, name: &str) -> Group {
        let share = |own: f64, all: f64| (all > 0.0).then(|| (own / all).min(1.0));
        let weight_share = share(self.weight, all.weight);
        let uncertainty = |share: f64| {
            let others = (all.weight_variance - self.weight_variance).max(0.0);
            let variance = (1.0 - share).powi(2) * self.weight_variance + share.powi(2) * others;
            (Z_95 * variance.sqrt() / all.weight).min(1.0)
        };
        Group {
            name: name.to_owned(),
            is_rest: name == Group::REST,
            request_share: share(self.requests, all.requests),
            miss_share: share(self.misses, all.misses),
            weight_share,
            weight_share_uncertainty: weight_share.map(uncertainty),
            load_time_share: share(self.load_seconds, all.load_seconds),
        }
    }

    fn largest_share_of(self, all: Self) -> f64 {
        let Group { request_share, miss_share, weight_share, load_time_share, .. } = self.as_share_of(all, "");
        [request_share, miss_share, weight_share, load_time_share].into_iter().flatten().fold(0.0, f64::max)
    }
}

/// The `totals` are by the group's number.
pub(super) fn groups(totals: &[GroupTotals], evidence: &GroupEvidence) -> Vec<Group> {
    let counted = totals.iter().enumerate().map(|(number, totals)| {
        let [requests, misses, load_seconds] = [totals.requests, totals.misses, totals.load_seconds].map(f64::from);
        let name = evidence.names.get(number).and_then(Option::as_deref);
        (name, Amounts { requests, misses, load_seconds, ..Amounts::default() })
    });
    let held = evidence.contents.iter().map(|(name, Content { weight, variance })| {
        (name.as_deref(), Amounts { weight: *weight, weight_variance: *variance, ..Amounts::default() })
    });
    let mut all = Amounts::default();
    let mut by_name = BTreeMap::<&str, Amounts>::new();
    for (name, amounts) in counted.chain(held) {
        all.add(amounts);
        by_name.entry(name.unwrap_or(Group::REST)).or_default().add(amounts);
    }

    let mut rest = by_name.remove(Group::REST).unwrap_or_default();
    let ranked = by_name.into_iter().map(|(name, amounts)| (amounts.largest_share_of(all), name, amounts));
    let mut named = Vec::from_iter(ranked.filter(|&(largest, ..)| largest > 0.0));
    named.sort_by(|a, b| b.0.total_cmp(&a.0));
    // The rest is one of the 32, if there is any.
    let has_rest = named.len() > MOST_GROUPS || rest.largest_share_of(all) > 0.0;
    for (.., amounts) in named.drain(named.len().min(MOST_GROUPS - usize::from(has_rest))..) {
        rest.add(amounts);
    }
    named.sort_by(|a, b| b.2.misses.total_cmp(&a.2.misses));
    let named = named.into_iter().map(|(_, name, amounts)| amounts.as_share_of(all, name));
    named.chain(has_rest.then(|| rest.as_share_of(all, Group::REST))).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_largest_groups_are_named_and_the_rest_is_one() {
        let names = Vec::from_iter((0..50).map(|number| (number > 0).then(|| format!("tenant-{number}"))));
        let totals =
            Vec::from_iter((0..50).map(|number| GroupTotals { requests: number as f32, ..Default::default() }));
        let contents = vec![(Some("unread".to_owned()), Content { weight: 9.0, variance: 0.0 })];
        let groups = groups(&totals, &GroupEvidence { names, contents });
        let share = |name: &str| groups.iter().find(|group| group.name == name).map(|group| group.request_share);
        assert_eq!((groups.len(), share("tenant-19"), share("unread")), (32, None, Some(Some(0.0))));
        assert_eq!((share("tenant-49"), share(Group::REST)), (Some(Some(49.0 / 1_225.0)), Some(Some(190.0 / 1_225.0))));
        assert!(
            groups.iter().all(|group| group.load_time_share.is_none() && group.is_rest == (group.name == Group::REST))
        );
    }
}
