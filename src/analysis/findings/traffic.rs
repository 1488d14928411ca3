//! Findings about the requests themselves.

use super::{Case, FEWEST_REQUESTS, percent, say, thousands};
use crate::snapshot::Finding;

pub(super) fn warming_up(case: &Case<'_>) -> Option<Finding> {
    let (requests, history) = (case.snapshot.requests, case.history);
    if (requests as f64) < FEWEST_REQUESTS {
        return Some(say(format!("Still warming up: advice needs 1,000 requests, and there have been {requests}.")));
    }
    (history.fill < 1.0 && case.reaches(history.new_key_share, 0.015, 0.0)).then(|| {
        let (fill, new) = (percent(history.fill), percent(history.new_key_share));
        say(format!(
            "Still warming up: the keys so far fill {fill} of the capacity, and {new} of requests bring new ones."
        ))
    })
}

pub(super) fn thrashing(case: &Case<'_>) -> Option<Finding> {
    let (snapshot, causes) = (case.snapshot, case.snapshot.miss_causes.as_ref()?);
    let pushed_out = causes.first_seen + causes.capacity;
    if case.warming || pushed_out < if case.standing { 0.4 } else { 0.5 } {
        return None;
    }
    // A loop misses more than its keys would in random order.
    if let Some(independent) = snapshot.miss_ratio.popularity
        && case.reaches(pushed_out - independent, 0.1, case.chance(pushed_out))
    {
        let (misses, independent) = (percent(pushed_out), percent(independent));
        let has_other_causes = snapshot.miss_ratio.reuse.is_some_and(|reuse| reuse - pushed_out > 0.005);
        let apart = if has_other_causes { " (expiry and removal aside)" } else { "" };
        return Some(say(format!(
            "A loop or scan pushes entries out before their next use: {misses} of requests miss{apart}, against \
             {independent} for the same keys in random order."
        )));
    }
    // A scan misses at any capacity. Heavy-tailed traffic also brings new keys, but gains from every doubling.
    let flat = causes.capacity <= if case.standing { 0.2 } else { 0.1 } * causes.first_seen;
    flat.then(|| {
        let (share, range) = (percent(causes.first_seen), thousands(snapshot.capacity.saturating_mul(16)));
        say(format!("A scan is passing through: {share} of requests are for keys that even a capacity of {range} would not hold."))
    })
}

pub(super) fn expiry_dominates(case: &Case<'_>) -> Option<Finding> {
    let (misses, expired) = (case.snapshot.miss_ratio.reuse?, case.snapshot.miss_causes.as_ref()?.expired?);
    // An entry that expired may have been evicted anyway.
    let curable = expired.min(misses - case.history.without_expiry?);
    case.reaches(curable, (misses / 2.0).max(0.001), case.chance(curable) / 2.0).then(|| {
        let (from, to) = (percent(misses), percent(misses - curable));
        say(format!(
            "Expiry dominates: without it misses would fall from {from} to about {to}, so try a longer lifetime."
        ))
    })
}

pub(super) fn hot_key(case: &Case<'_>) -> Option<Finding> {
    let profile = case.snapshot.popularity.as_ref()?;
    let share = profile.hot_keys.first()?.share;
    // Among a handful of keys, each has a large share.
    case.reaches(share, (4.0 / profile.keys).clamp(0.15, 0.9), case.chance(share))
        .then(|| say(format!("One key draws {} of the requests.", percent(share))))
}
