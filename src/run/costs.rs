//! The answers in the owner's terms, blended over time or over instances: rates, waits, replicas and warm-up.
//!
//! A rate is kept as a share of the requests, and multiplied by the blend's own rate of requests at the end. So the rates
//! of instances add up, and those of a run are at its mean rate. `replicas` multiplies the caches that share the traffic
//! now, so the points of instances match by that number.

use std::collections::BTreeMap;

use super::blend::{Mean, Means, TOO_FEW};
use super::groups::Groups;
use crate::snapshot::{BackEnd, Memory, ReplicaPoint, Snapshot, WarmUp, curve_multiples, scale_capacity};

/// A document may hold any number of them, and memory must not grow with a run.
const MOST_REPLICA_POINTS: usize = 16;

/// The means of the misses and the reloads for each request, and of the wait.
type Load = Means<3>;

#[derive(Clone, Debug, Default)]
pub(super) struct Costs {
    weight: f64,
    /// By the place of the multiple of the capacity, with the bytes in all for each unit of the capacity.
    curve: BTreeMap<usize, (Load, Mean)>,
    size: f64,
    /// By the curve, and the bits of the lifetime.
    lifetimes: BTreeMap<(usize, u64), Load>,
    replicas: BTreeMap<u64, Replicas>,
    warm_up: Means<3>,
    why_no_warm_up: Option<String>,
    groups: Groups,
}

#[derive(Clone, Debug, Default)]
struct Replicas {
    /// Both ratios, and their uncertainties.
    ratios: Means<4>,
    at_random: Load,
    by_key: Load,
    reason: Option<String>,
}

impl Costs {
    /// Adds a snapshot that stands for so much `weight` of the requests, and so much `size` of the memory.
    pub fn add(&mut self, cache: &Snapshot, weight: f64, size: f64) {
        self.weight += weight;
        self.size += size;
        let rate = cache.back_end.requests_per_second;
        let share = |per_second: Option<f64>| per_second.zip(rate).map(|(count, rate)| count / rate);
        let load = |misses, reloads, wait| [share(misses), share(reloads), wait];
        for (place, multiple) in curve_multiples().enumerate() {
            if let Some(at) = cache.curve_at(multiple) {
                let (means, bytes) = self.curve.entry(place).or_default();
                means.add(load(at.misses_per_second, at.reloads_per_second, at.mean_wait_seconds), weight);
                bytes.add(at.total_bytes.map(|total| total as f64 / at.capacity as f64), size);
            }
        }
        for (kind, (.., points)) in cache.lifetime_curves().into_iter().enumerate() {
            for at in points {
                let means = self.lifetimes.entry((kind, at.seconds.to_bits())).or_default();
                means.add(load(at.misses_per_second, at.reloads_per_second, at.mean_wait_seconds), weight);
            }
        }
        for at in &cache.replica_curve {
            if self.replicas.len() >= MOST_REPLICA_POINTS && !self.replicas.contains_key(&at.replicas) {
                continue;
            }
            let means = self.replicas.entry(at.replicas).or_default();
            means.ratios.add([at.at_random, at.by_key, at.at_random_uncertainty, at.by_key_uncertainty], weight);
            means.at_random.add(load(at.at_random_misses_per_second, None, at.at_random_mean_wait_seconds), weight);
            means.by_key.add(load(at.by_key_misses_per_second, None, at.by_key_mean_wait_seconds), weight);
            means.reason = at.reason.clone().or(means.reason.take());
        }
        let warm_up = &cache.warm_up;
        self.warm_up.add([warm_up.seconds, warm_up.requests, warm_up.extra_misses], weight);
        self.why_no_warm_up = warm_up.reason.clone().or(self.why_no_warm_up.take());
        self.groups.add(cache, weight, size);
    }

    /// Gives `cache` the means that were known for this share of the weight. It has its curves, memory and back end.
    pub fn fill(&self, cache: &mut Snapshot, known_share: f64) {
        let least = known_share * self.weight;
        let rate = cache.back_end.requests_per_second;
        let load = |means: &Load| {
            let [misses, reloads, wait] = means.get(least);
            let per_second = |share: Option<f64>| share.zip(rate).map(|(share, rate)| share * rate);
            (per_second(misses), per_second(reloads), wait)
        };
        for (place, multiple) in curve_multiples().enumerate() {
            let capacity = scale_capacity(cache.capacity, multiple);
            let bytes = cache.bytes_of(capacity);
            let point = cache.curve.iter_mut().find(|point| point.capacity == capacity);
            if let Some((at, (means, total))) = point.zip(self.curve.get(&place)) {
                (at.misses_per_second, at.reloads_per_second, at.mean_wait_seconds) = load(means);
                at.bytes = bytes;
                at.total_bytes = total.get(known_share * self.size).map(|each| (each * capacity as f64).round() as u64);
            }
        }
        for (kind, points) in [&mut cache.ttl_curve, &mut cache.tti_curve].into_iter().enumerate() {
            for at in points {
                let means = self.lifetimes.get(&(kind, at.seconds.to_bits()));
                (at.misses_per_second, at.reloads_per_second, at.mean_wait_seconds) =
                    means.map(load).unwrap_or_default();
            }
        }
        let replica_point = |(&replicas, means): (&u64, &Replicas)| {
            let [at_random, by_key, at_random_uncertainty, by_key_uncertainty] = means.ratios.get(least);
            let (at_random_misses_per_second, _, at_random_mean_wait_seconds) = load(&means.at_random);
            let (by_key_misses_per_second, _, by_key_mean_wait_seconds) = load(&means.by_key);
            let why = || means.reason.clone().unwrap_or_else(|| TOO_FEW.to_owned());
            ReplicaPoint {
                replicas,
                at_random,
                by_key,
                at_random_uncertainty,
                by_key_uncertainty,
                at_random_misses_per_second,
                by_key_misses_per_second,
                at_random_mean_wait_seconds,
                by_key_mean_wait_seconds,
                reason: at_random.and(by_key).is_none().then(why),
            }
        };
        cache.replica_curve = self.replicas.iter().map(replica_point).collect();
        let [seconds, requests, extra_misses] = self.warm_up.get(least);
        let reason = self.why_no_warm_up.clone().filter(|_| requests.is_none());
        cache.warm_up = WarmUp { seconds, requests, extra_misses, reason };
        cache.groups = self.groups.get(known_share);
    }
}

/// Gives a `merged` cache the costs of its instances. It has its curves.
pub(super) fn merge(merged: &mut Snapshot, instances: &[&Snapshot], known_share: f64) {
    let busy = || instances.iter().filter(|cache| cache.ratio_requests() > 0);
    // An idle instance adds nothing, but a busy one that lacks the figure leaves the sum unknown.
    let total = |figure: fn(&Snapshot) -> Option<f64>| {
        instances.iter().find_map(|cache| figure(cache)).and(busy().map(|cache| figure(cache)).sum::<Option<f64>>())
    };
    let requests_per_second = total(|cache| cache.back_end.requests_per_second);
    let (mut costs, mut load, mut wait) = (Costs::default(), Mean::default(), Mean::default());
    for cache in instances {
        // Windows differ in length, so their rates weigh more truly than their requests do.
        let weight = match requests_per_second {
            Some(_) => cache.back_end.requests_per_second.unwrap_or(0.0),
            None => cache.ratio_requests() as f64,
        };
        costs.add(cache, weight, cache.capacity as f64);
        load.add(cache.back_end.mean_load_seconds, weight * cache.miss_ratio.actual.unwrap_or(0.0));
        wait.add(cache.back_end.mean_wait_seconds, weight);
    }
    merged.back_end = BackEnd {
        requests_per_second,
        misses_per_second: total(|cache| cache.back_end.misses_per_second),
        reloads_per_second: total(|cache| cache.back_end.reloads_per_second),
        mean_load_seconds: load.get(0.0),
        mean_wait_seconds: wait.get(known_share * costs.weight),
    };
    merged.memory = memory(instances, merged.capacity);
    costs.fill(merged, known_share);

    // A deploy empties all instances. They warm up side by side, and the back end gets the misses of them all.
    let warm_up = &mut merged.warm_up;
    warm_up.requests = warm_up.requests.and(total(|cache| cache.warm_up.requests));
    warm_up.extra_misses = warm_up.extra_misses.and(total(|cache| cache.warm_up.extra_misses));
    if warm_up.requests.is_none() {
        *warm_up = WarmUp { reason: costs.why_no_warm_up, ..WarmUp::default() };
    }
}

/// The sum over instances whose capacities add up to `capacity`. Each must have declared its memory.
fn memory(instances: &[&Snapshot], capacity: u64) -> Option<Memory> {
    let all = instances.iter().map(|cache| cache.memory.as_ref()).collect::<Option<Vec<_>>>()?;
    let total = |bytes: fn(&Memory) -> Option<u64>| {
        all.iter().try_fold(0_u64, |sum, memory| Some(sum.saturating_add(bytes(memory)?)))
    };
    let capacity_bytes = total(|memory| Some(memory.capacity_bytes))?;
    Some(Memory {
        bytes_per_unit: ((capacity_bytes as f64 / capacity.max(1) as f64).round() as u64).max(1),
        capacity_bytes,
        used_bytes: total(|memory| memory.used_bytes),
        overhead_bytes: total(|memory| memory.overhead_bytes),
        total_bytes: total(|memory| memory.total_bytes),
    })
}
