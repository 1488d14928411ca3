//! Means of snapshots, weighted by requests: of one cache over time, or of several instances of it.
//!
//! Uncertainties are averaged too, and not added in squares. Windows overlap and share their sample of keys, and
//! instances share the model's errors.

use std::collections::BTreeMap;

use crate::snapshot::{CurvePoint, MissCauses, MissRatio, Snapshot, WhatIf, curve_multiples, scale_capacity};

pub(super) const TOO_FEW: &str = "it is known for too few of the requests";

/// A weighted mean of figures, some of which may be unknown.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Mean {
    sum: f64,
    weight: f64,
}

impl Mean {
    pub fn add(&mut self, figure: Option<f64>, weight: f64) {
        if let Some(figure) = figure.filter(|figure| figure.is_finite()) {
            self.join(Self { sum: figure * weight, weight });
        }
    }

    pub fn join(&mut self, other: Self) {
        (self.sum, self.weight) = (self.sum + other.sum, self.weight + other.weight);
    }

    /// `None` unless the known figures weigh at least so much.
    pub fn get(self, least_weight: f64) -> Option<f64> {
        (self.weight > 0.0 && self.weight >= least_weight).then(|| self.sum / self.weight)
    }
}

/// The means of several figures.
#[derive(Clone, Copy, Debug)]
pub(super) struct Means<const N: usize>([Mean; N]);

impl<const N: usize> Default for Means<N> {
    fn default() -> Self {
        Self([Mean::default(); N])
    }
}

impl<const N: usize> Means<N> {
    pub fn add(&mut self, figures: [Option<f64>; N], weight: f64) {
        self.0.iter_mut().zip(figures).for_each(|(mean, figure)| mean.add(figure, weight));
    }

    pub fn get(&self, least_weight: f64) -> [Option<f64>; N] {
        self.0.map(|mean| mean.get(least_weight))
    }
}

/// The mean of the three ratios.
#[derive(Clone, Debug, Default)]
pub(super) struct Ratios {
    means: Means<5>,
    /// Why `popularity` and `reuse` were last unknown.
    reasons: [Option<String>; 2],
    pub weight: f64,
}

impl Ratios {
    pub fn add(&mut self, ratio: &MissRatio, weight: f64) {
        let MissRatio { actual, popularity, reuse, popularity_uncertainty, reuse_uncertainty, .. } = *ratio;
        self.means.add([actual, popularity, reuse, popularity_uncertainty, reuse_uncertainty], weight);
        self.weight += weight;
        for (kept, reason) in self.reasons.iter_mut().zip([&ratio.popularity_reason, &ratio.reuse_reason]) {
            if reason.is_some() && (weight > 0.0 || kept.is_none()) {
                kept.clone_from(reason);
            }
        }
    }

    /// A figure is given if it was known for this share of the weight.
    pub fn get(&self, known_share: f64) -> MissRatio {
        let [actual, popularity, reuse, popularity_uncertainty, reuse_uncertainty] =
            self.means.get(known_share * self.weight);
        let otherwise = if self.weight > 0.0 { TOO_FEW } else { "there were no requests" };
        let reason = |figure: Option<f64>, kept: &Option<String>| {
            figure.is_none().then(|| kept.clone().unwrap_or_else(|| otherwise.to_owned()))
        };
        MissRatio {
            actual,
            popularity,
            reuse,
            popularity_uncertainty: popularity.and(popularity_uncertainty),
            reuse_uncertainty: reuse.and(reuse_uncertainty),
            popularity_reason: reason(popularity, &self.reasons[0]),
            reuse_reason: reason(reuse, &self.reasons[1]),
        }
    }
}

/// The mean of what whole snapshots predict.
#[derive(Clone, Debug, Default)]
pub(super) struct Blend {
    weight: f64,
    /// By the place of the multiple of the capacity among all that a curve may have.
    curve: BTreeMap<usize, Means<4>>,
    /// Why the point at that place was last unknown.
    reasons: BTreeMap<usize, Box<str>>,
    /// The causes of misses, and the share that waits.
    causes: Means<6>,
    what_if: Vec<(WhatIf, Means<3>)>,
    /// By the curve, and the bits of the lifetime.
    lifetimes: BTreeMap<(usize, u64), Means<3>>,
}

impl Blend {
    pub fn add(&mut self, cache: &Snapshot, weight: f64) {
        self.weight += weight;
        for (place, multiple) in curve_multiples().enumerate() {
            if let Some(at) = cache.curve_at(multiple) {
                let figures = [at.popularity, at.reuse, at.popularity_uncertainty, at.reuse_uncertainty];
                self.curve.entry(place).or_default().add(figures, weight);
                self.reasons.extend(at.reason.clone().filter(|_| weight > 0.0).map(|reason| (place, reason)));
            }
        }
        if let Some(MissCauses { first_seen, capacity, expired, invalidated, never_stored }) = cache.miss_causes {
            let causes = [Some(first_seen), Some(capacity), expired, invalidated, never_stored, cache.waiting_share];
            self.causes.add(causes, weight);
        }
        for (kind, (.., points)) in cache.lifetime_curves().into_iter().enumerate() {
            for at in points {
                let figures = [at.reuse, at.reuse_uncertainty, at.mean_age_seconds];
                self.lifetimes.entry((kind, at.seconds.to_bits())).or_default().add(figures, weight);
            }
        }
        for other in &cache.what_if {
            let place = self.what_if.iter().position(|(known, _)| known.policy == other.policy).unwrap_or_else(|| {
                self.what_if.push(Default::default());
                self.what_if.len() - 1
            });
            self.what_if[place].0.clone_from(other);
            self.what_if[place].1.add([other.reuse, other.reuse_uncertainty, other.popularity], weight);
        }
    }

    /// Gives `cache` the means, at its own lifetimes and multiples of its capacity, that were known for this share of the weight.
    pub fn fill(&self, cache: &mut Snapshot, known_share: f64) {
        let least = known_share * self.weight;
        let points = curve_multiples().enumerate().filter_map(|(place, multiple)| {
            let [popularity, reuse, popularity_uncertainty, reuse_uncertainty] = self.curve.get(&place)?.get(least);
            let (capacity, is_main) = (scale_capacity(cache.capacity, multiple), is_main(multiple));
            let point = CurvePoint {
                capacity,
                popularity,
                reuse,
                popularity_uncertainty,
                reuse_uncertainty,
                reason: self.reasons.get(&place).filter(|_| reuse.is_none()).cloned(),
                ..CurvePoint::default()
            };
            (is_main || popularity.or(reuse).is_some() || point.reason.is_some())
                .then_some(((capacity, multiple != 1.0, !is_main), point))
        });
        cache.curve = points.collect::<BTreeMap<_, _>>().into_values().collect();
        cache.curve.dedup_by_key(|point| point.capacity);

        for (kind, points) in [&mut cache.ttl_curve, &mut cache.tti_curve].into_iter().enumerate() {
            for at in points {
                let means = self.lifetimes.get(&(kind, at.seconds.to_bits())).copied().unwrap_or_default();
                [at.reuse, at.reuse_uncertainty, at.mean_age_seconds] = means.get(least);
                at.reason = at.reuse.is_none().then(|| at.reason.take().unwrap_or_else(|| TOO_FEW.to_owned()));
            }
        }

        // A cause that only some know of is none of the others' misses.
        let known = self.causes.0[0].weight;
        let [first_seen, capacity, expired, invalidated, never_stored, waiting] =
            self.causes.0.map(|cause| cause.get(0.0).filter(|_| known >= least).map(|_| cause.sum / known));
        let causes = |(first_seen, capacity)| MissCauses { first_seen, capacity, expired, invalidated, never_stored };
        (cache.miss_causes, cache.waiting_share) = (first_seen.zip(capacity).map(causes), waiting);

        let what_if = self.what_if.iter().map(|(latest, means)| {
            let [reuse, reuse_uncertainty, popularity] = means.get(least);
            let reason = latest.reason.clone().filter(|_| reuse.is_none());
            WhatIf { reuse, reuse_uncertainty, popularity, reason, ..latest.clone() }
        });
        cache.what_if = what_if.collect();
        cache.sizing = cache.sizing_from_curve();
    }
}

fn is_main(multiple: f64) -> bool {
    (0.125..=8.0).contains(&multiple) && multiple.log2().fract() == 0.0
}
