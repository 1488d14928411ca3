//! Experiments on generated traffic, with real caches as the truth.

use std::time::Duration;

use cachescope::workload::{Keys, Workload};
use cachescope::{Cache, Clock, Policy};

use super::{Errors, cache, drive};

/// Independent Zipf traffic on one cache.
#[derive(Clone, Copy, Debug)]
pub struct Zipf {
    pub exponent: f64,
    pub keys: u64,
    pub capacity: u64,
    pub requests: usize,
}

pub const ZIPF_CASES: [Zipf; 8] = [
    Zipf { exponent: 0.6, keys: 20_000, capacity: 1_000, requests: 200_000 },
    Zipf { exponent: 0.6, keys: 300_000, capacity: 100_000, requests: 2_000_000 },
    Zipf { exponent: 0.8, keys: 1_000_000, capacity: 10_000, requests: 2_000_000 },
    Zipf { exponent: 0.8, keys: 20_000_000, capacity: 100_000, requests: 1_000_000 },
    Zipf { exponent: 1.0, keys: 100_000, capacity: 1_000, requests: 2_000_000 },
    Zipf { exponent: 1.0, keys: 100_000_000, capacity: 10_000, requests: 1_000_000 },
    Zipf { exponent: 1.2, keys: 1_000_000, capacity: 1_000, requests: 500_000 },
    Zipf { exponent: 1.2, keys: 100_000_000, capacity: 100_000, requests: 3_000_000 },
];

pub fn zipf(exponent: f64, keys: u64) -> Workload {
    Workload::independent(Keys::zipf(exponent, keys).unwrap())
}

/// LRU, FIFO, Random, a working set whose window is so many requests, and S3-FIFO.
pub fn quick_policies(window: u64) -> [Policy; 5] {
    [Policy::Lru, Policy::Fifo, Policy::Random, Policy::WorkingSet { window }, Policy::S3Fifo]
}

/// `popularity` and `reuse` against `actual`, from an empty cache.
pub fn independent(case: Zipf, policy: Policy, seed: u64) -> (Errors, Errors) {
    let cache = cache(case.capacity, policy, seed);
    drive(&cache, zipf(case.exponent, case.keys).stream(seed).take(case.requests));
    let (ratio, mut errors) = (cache.monitor().snapshot().miss_ratio, (Errors::default(), Errors::default()));
    errors.0.add(ratio.popularity, ratio.popularity_uncertainty, ratio.actual.unwrap());
    errors.1.add(ratio.reuse, ratio.reuse_uncertainty, ratio.actual.unwrap());
    errors
}

/// `popularity` against `actual` over a million requests, once CLIMB has had `warm_up` to converge.
pub fn converged_climb(case: Zipf, warm_up: usize, seed: u64) -> Errors {
    let (cache, mut keys) = (cache(case.capacity, Policy::Climb, seed), zipf(case.exponent, case.keys).stream(seed));
    drive(&cache, keys.by_ref().take(warm_up));
    cache.monitor().restart_window();
    drive(&cache, keys.take(case.requests));
    let (ratio, mut errors) = (cache.monitor().snapshot().miss_ratio, Errors::default());
    errors.add(ratio.popularity, ratio.popularity_uncertainty, ratio.actual.unwrap());
    errors
}

/// A cache with the default settings on a clock that the requests drive.
pub struct Paced {
    pub cache: Cache<u64, ()>,
    pub clock: Clock,
}

impl Paced {
    pub fn new(capacity: u64, policy: Policy, seed: u64) -> Self {
        let (builder, clock) = (Cache::builder("experiment").capacity(capacity).policy(policy), Clock::manual());
        Self { cache: builder.seed(seed).clock(clock.clone()).build().unwrap(), clock }
    }

    /// Gives the miss ratio.
    pub fn run(&self, keys: &mut impl Iterator<Item = u64>, seconds: u64, per_second: usize) -> f64 {
        let misses = (0..seconds).map(|_| {
            let misses = drive(&self.cache, keys.by_ref().take(per_second));
            self.clock.advance(Duration::from_secs(1));
            misses
        });
        misses.sum::<u64>() as f64 / seconds as f64 / per_second as f64
    }
}

/// `actual`, `popularity` and `reuse` two windows after a change of traffic, against a cache that never saw the old.
///
/// Each traffic is a Zipf exponent, a number of keys and the requests a second.
pub fn after_change(old: (f64, u64, usize), new: (f64, u64, usize), seed: u64) -> [Errors; 3] {
    let (changed, fresh) = (Paced::new(2_000, Policy::Lru, seed), Paced::new(2_000, Policy::Lru, seed));
    changed.run(&mut zipf(old.0, old.1).stream(seed), 97 + 7 * (seed % 10), old.2);
    let keys = || zipf(new.0, new.1).stream(!seed).map(|key| !key);
    changed.run(&mut keys(), 120, new.2);
    let mut same = keys();
    fresh.run(&mut same, 60, new.2);
    let truth = fresh.run(&mut same, 60, new.2);
    let ratio = changed.cache.monitor().snapshot().miss_ratio;
    let figures = [
        (ratio.actual, Some(0.0)),
        (ratio.popularity, ratio.popularity_uncertainty),
        (ratio.reuse, ratio.reuse_uncertainty),
    ];
    figures.map(|(figure, uncertainty)| {
        let mut errors = Errors::default();
        errors.add(figure, uncertainty, truth);
        errors
    })
}

pub const CHANGES: [[(f64, u64, usize); 2]; 4] = [
    [(1.2, 10_000, 10_000), (0.6, 100_000, 10_000)],
    [(0.6, 1_000_000, 10_000), (1.1, 20_000, 10_000)],
    [(0.7, 50_000, 20_000), (1.0, 50_000, 500)],
    [(1.0, 50_000, 500), (0.7, 50_000, 20_000)],
];

/// `popularity` and `reuse` against `actual` in a cache whose entries outlast about ten windows.
pub fn long_reuse(seed: u64) -> (Errors, Errors) {
    let paced = Paced::new(100_000, Policy::Lru, seed);
    paced.run(&mut zipf(0.7, 400_000).stream(seed), 3_000, 300);
    let (ratio, mut errors) = (paced.cache.monitor().snapshot().miss_ratio, (Errors::default(), Errors::default()));
    errors.0.add(ratio.popularity, ratio.popularity_uncertainty, ratio.actual.unwrap());
    errors.1.add(ratio.reuse, ratio.reuse_uncertainty, ratio.actual.unwrap());
    errors
}
