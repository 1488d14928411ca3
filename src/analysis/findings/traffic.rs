//! Findings about the requests themselves.

use super::{Case, TOLERATED_LEAST, TOLERATED_MOST, say};
use crate::policy::Eviction;
use crate::simulation::grid::COLUMNS;
use crate::snapshot::{FEWEST_REQUESTS, Finding, Group};
use crate::units::{count, percent};

/// A cache is warming up while this share of the requests brings new keys into room that is free.
const FILLING: f64 = 0.015;
/// A loop makes so many more requests miss than its keys would in random order.
const LOOP: f64 = 0.1;
/// A group is wasteful if it takes this share of the cache, and so many times its share of the hits.
const MUCH_MEMORY: f64 = 0.2;
const FEW_HITS: f64 = 3.0;
/// A cause of misses is worth naming from this share of them on.
const NOTABLE: f64 = 0.25;
/// A key is hot if it draws this share of the requests, and so many times the mean, which a handful of keys cannot.
const HOT_SHARE: f64 = 0.15;
const HOT_TIMES: f64 = 4.0;
const HOT_ANYWAY: f64 = 0.9;

pub(super) fn warming_up(case: &Case<'_>) -> Option<Finding> {
    let requests = case.snapshot.requests;
    let background = case.background;
    // A monitor that keeps no time replays a trace, to which no more is to come.
    let (few, unfilled) = match case.snapshot.uptime_seconds {
        Some(_) => ("The cache is still warming up", "The cache is still warming up"),
        None => ("There are too few requests", "There are too few requests to fill the cache"),
    };
    if requests < FEWEST_REQUESTS {
        return Some(say(format!(
            "{few}: advice needs {} requests, and there have been {requests}.",
            count(FEWEST_REQUESTS)
        )));
    }
    let filling = case.filling_misses();
    let fill = background.evidence.fill;
    if fill >= 1.0 {
        // The window still holds the time in which it filled.
        let misses = case.snapshot.miss_ratio.reuse.or(case.snapshot.miss_ratio.actual)?;
        return case.reaches(filling, FILLING.max(NOTABLE * misses), 0.0).then(|| {
            say(format!(
                "{unfilled}: it has only just filled, and {} of recent requests missed while it did.",
                percent(filling)
            ))
        });
    }
    // A trace may have brought all its keys long ago, though its window holds their first misses.
    let is_whole_trace = case.snapshot.uptime_seconds.is_none() && case.snapshot.window.requests == requests;
    let new =
        background.independent.filter(|_| is_whole_trace).map_or(filling, |known| filling.min(known.unseen_share));
    case.reaches(new, FILLING, 0.0).then(|| {
        let fill = percent(fill);
        let new = percent(new);
        say(format!("{unfilled}: the keys so far fill {fill} of the capacity, and {new} of requests bring new ones."))
    })
}

pub(super) fn never_stored(case: &Case<'_>) -> Option<Finding> {
    let ratio = &case.snapshot.miss_ratio;
    let share = case.snapshot.miss_causes.as_ref()?.never_stored?;
    // Keys that were stored behind the monitor's back look the same, but hit.
    let is_real = ratio.actual? + ratio.reuse_uncertainty? + share / 2.0 >= ratio.reuse?;
    (is_real && case.reaches(share, (NOTABLE * ratio.reuse?).max(TOLERATED_MOST), case.chance(share))).then(|| {
        say(format!(
            "{} of requests are for keys that are never stored, so no capacity would help. If the same ones \
             come back, cache their absence.",
            percent(share)
        ))
    })
}

pub(super) fn thrashing(case: &Case<'_>) -> Option<Finding> {
    let snapshot = case.snapshot;
    let causes = case.snapshot.miss_causes.as_ref()?;
    let pushed_out = causes.first_seen + causes.capacity;
    if !case.reaches(pushed_out - case.filling_misses(), 0.5, 0.0) {
        return None;
    }
    // A loop misses more than its keys would in random order.
    let own = snapshot.curve_at(1.0)?;
    let reuse = snapshot.miss_ratio.reuse?;
    let for_policy = (reuse - case.comparable(own)?).max(0.0);
    if let Some(independent) = own.popularity
        && case.reaches(
            pushed_out - for_policy - snapshot.waiting_share.unwrap_or(0.0) - independent,
            LOOP,
            case.chance(pushed_out) + own.popularity_uncertainty? + own.reuse_uncertainty?,
        )
    {
        let misses = percent(pushed_out);
        let independent = percent(independent);
        let has_other_causes = percent(reuse) != misses;
        let apart = if has_other_causes { ", apart from expiry and removals" } else { "" };
        return Some(say(format!(
            "A loop or scan pushes entries out before their next use: {misses} of requests miss{apart}, against \
             {independent} for the same keys in random order."
        )));
    }
    // A quiet cache may not have seen the loop often enough to know its keys. But only on a loop does Random beat LRU.
    let [lru, random] = [Eviction::Lru, Eviction::Random]
        .map(|policy| snapshot.what_if.iter().find(|other| other.policy == policy.traits().name));
    if let Some((lru, random)) = lru.zip(random)
        && let Some((lru, by_chance)) = lru.reuse.zip(random.reuse)
        && case.reaches(lru.min(reuse) - by_chance, LOOP, random.reuse_uncertainty?)
    {
        let misses = percent(reuse);
        let by_chance = percent(by_chance);
        return Some(say(format!(
            "A loop or scan pushes entries out before their next use: {misses} of requests miss, against \
             {by_chance} if entries left at random."
        )));
    }
    // A scan misses at any capacity. Heavy-tailed traffic also brings new keys, but gains from every doubling.
    // Until the stack is as deep as the curve, it cannot see that gain, and every key looks new.
    let since_deep = snapshot.requests - case.background.evidence.deep_since?;
    let shallow = 1.0 - (since_deep as f64 / snapshot.window.requests as f64).min(1.0);
    case.reaches(LOOP * causes.first_seen, causes.capacity + shallow * causes.first_seen / 2.0, 0.0).then(|| {
        let range = snapshot.capacity_in_words(case.background.curves.subject.capacity_at(COLUMNS - 1));
        let share = percent(causes.first_seen);
        say(format!("A scan is passing through: {share} of requests are for keys that even a capacity of {range} would not hold."))
    })
}

pub(super) fn expiry_dominates(case: &Case<'_>) -> Option<Finding> {
    let misses = case.snapshot.miss_ratio.reuse?;
    let curable = case.snapshot.miss_causes.as_ref()?.expired?;
    case.reaches(curable, (misses / 2.0).max(TOLERATED_LEAST), case.chance(curable) / 2.0).then(|| {
let from = percent(misses);
let to = percent(misses - curable);
        say(format!(
            "Most misses are of expired entries. Without expiry they would fall from {from} to about {to}, so try a longer lifetime."
        ))
    })
}

pub(super) fn wasteful_group(case: &Case<'_>) -> Option<Finding> {
    let actual = case.measured().filter(|&actual| actual < 1.0)?;
    let wasteful = |group: &Group| {
        let hits = ((group.request_share? - actual * group.miss_share.unwrap_or(0.0)) / (1.0 - actual)).clamp(0.0, 1.0);
        let (weight, doubt) = group.weight_share.zip(group.weight_share_uncertainty)?;
        let threshold = MUCH_MEMORY.max(FEW_HITS * (hits + case.chance(hits)));
        (!group.is_rest && case.reaches(weight, threshold, doubt)).then_some((weight, hits))
    };
    let groups = case.snapshot.groups.iter().filter_map(|group| Some((group, wasteful(group)?)));
    let (group, (weight, hits)) = groups.max_by(|a, b| a.1.0.total_cmp(&b.1.0))?;
    let room = if case.snapshot.weighted || case.snapshot.memory.is_some() { "memory" } else { "entries" };
    Some(say(format!(
        "The group {:?} takes {} of the {room} for {} of the hits, so consider a cache of its own for it.",
        group.name,
        percent(weight),
        percent(hits)
    )))
}

pub(super) fn hot_key(case: &Case<'_>) -> Option<Finding> {
    let share = case.background.evidence.hottest;
    let keys = case.background.evidence.keys;
    case.reaches(share, (HOT_TIMES / keys).clamp(HOT_SHARE, HOT_ANYWAY), case.chance(share))
        .then(|| say(format!("One key draws {} of the requests.", percent(share))))
}
