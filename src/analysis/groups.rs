//! Each group's share of the requests, the misses, the memory and the load time.

use std::collections::BTreeMap;

use super::evidence::GroupEvidence;
use super::figure::Z_95;
use crate::simulation::Content;
use crate::sketch::GroupTotals;
use crate::snapshot::Group;

const MOST_GROUPS: usize = 32;
/// The name of the rest. A group to which the owner gives this name is a part of it, so that no two have one name.
const REST: &str = "(other)";

/// Requests, misses, weight and load time, and then the variance of the weight.
type Amounts = [f64; 5];
const WEIGHT: usize = 2;
const VARIANCE: usize = 4;

/// The `totals` are by the group's number.
pub(super) fn groups(totals: &[GroupTotals], evidence: &GroupEvidence) -> Vec<Group> {
    let mut by_name = BTreeMap::<&str, Amounts>::new();
    for (number, totals) in totals.iter().enumerate() {
        let [requests, misses, load_seconds] = [totals.requests, totals.misses, totals.load_seconds].map(f64::from);
        let name = evidence.names.get(number).and_then(Option::as_deref);
        add(by_name.entry(name.unwrap_or(REST)).or_default(), [requests, misses, 0.0, load_seconds, 0.0]);
    }
    for (name, Content { weight, variance }) in &evidence.contents {
        add(by_name.entry(name.as_deref().unwrap_or(REST)).or_default(), [0.0, 0.0, *weight, 0.0, *variance]);
    }
    let mut all = Amounts::default();
    for amounts in by_name.values_mut() {
        // A difference of two estimates may come out a little below 0.
        *amounts = amounts.map(|amount| amount.max(0.0));
        add(&mut all, *amounts);
    }
    let shares = |amounts: &Amounts| [0, 1, 2, 3].map(|at| (all[at] > 0.0).then(|| (amounts[at] / all[at]).min(1.0)));
    let largest_share = |amounts: &Amounts| shares(amounts).into_iter().flatten().fold(0.0, f64::max);

    let mut rest = by_name.remove(REST).unwrap_or_default();
    let mut named = Vec::from_iter(by_name.into_iter().filter(|(_, amounts)| largest_share(amounts) > 0.0));
    named.sort_by(|a, b| largest_share(&b.1).total_cmp(&largest_share(&a.1)));
    // The rest is one of the 32, if there is any.
    let has_rest = named.len() > MOST_GROUPS || largest_share(&rest) > 0.0;
    for (_, amounts) in named.drain(named.len().min(MOST_GROUPS - usize::from(has_rest))..) {
        add(&mut rest, amounts);
    }
    named.sort_by(|a, b| b.1[1].total_cmp(&a.1[1]));
    named.extend(has_rest.then_some((REST, rest)));

    let group = |(name, amounts): (&str, Amounts)| {
        let [request_share, miss_share, weight_share, load_time_share] = shares(&amounts);
        let weight_share_uncertainty = weight_share.map(|share| {
            let others = (all[VARIANCE] - amounts[VARIANCE]).max(0.0);
            let variance = (1.0 - share).powi(2) * amounts[VARIANCE] + share.powi(2) * others;
            (Z_95 * variance.sqrt() / all[WEIGHT]).min(1.0)
        });
        Group {
            name: name.to_owned(),
            is_rest: name == REST,
            request_share,
            miss_share,
            weight_share,
            weight_share_uncertainty,
            load_time_share,
        }
    };
    named.into_iter().map(group).collect()
}

fn add(sum: &mut Amounts, more: Amounts) {
    *sum = std::array::from_fn(|at| sum[at] + more[at]);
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
        assert_eq!((share("tenant-49"), share(REST)), (Some(Some(49.0 / 1_225.0)), Some(Some(190.0 / 1_225.0))));
        assert!(groups.iter().all(|group| group.load_time_share.is_none() && group.is_rest == (group.name == REST)));
    }
}
