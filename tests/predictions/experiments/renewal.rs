//! Caches that refresh, spread their expiry, load in bulk or restart, against twins that really have the other setting.

use std::time::Duration;

use cachescope::{Cache, CacheBuilder, Clock, Loaded, Policy, Snapshot, Window};

use super::{Errors, cache, drive};

#[derive(Clone, Copy, Debug)]
pub struct Renewal {
    pub capacity: u64,
    pub policy: Policy,
    /// The time from one request to the next.
    pub pace: Duration,
    pub time_to_live: Duration,
    pub refresh_after: Option<Duration>,
    pub jitter: f64,
    /// The keys of one call.
    pub batch: usize,
    /// The cache has no time to live, and each key has its own, of a half to one and a half times this one.
    pub has_own_lifetimes: bool,
}

impl Renewal {
    /// Entries live for so many `requests`.
    pub fn new(capacity: u64, policy: Policy, per_second: u32, requests: u32) -> Self {
        let pace = Duration::from_secs(1) / per_second;
        let time_to_live = pace * requests;
        Self {
            capacity,
            policy,
            pace,
            time_to_live,
            refresh_after: None,
            jitter: 0.0,
            batch: 1,
            has_own_lifetimes: false,
        }
    }

    /// Each way to renew entries, with its name.
    pub fn variants(self) -> [(&'static str, Self); 5] {
        let refresh_after = Some(self.time_to_live / 2);
        [
            ("refresh", Self { refresh_after, ..self }),
            ("early refresh", Self { refresh_after: Some(self.time_to_live / 10), ..self }),
            ("jitter", Self { jitter: 0.5, ..self }),
            ("bulk", Self { batch: 20, ..self }),
            ("all three", Self { refresh_after, jitter: 0.1, batch: 20, ..self }),
        ]
    }

    /// Without a seed it only counts.
    pub fn run(self, keys: &[u64], seed: Option<u64>) -> Snapshot {
        let clock = Clock::manual();
        let mut builder = Cache::<u64, ()>::builder("experiment").capacity(self.capacity).policy(self.policy).shards(1);
        builder = builder.window(Window::All).clock(clock.clone()).seed(seed.unwrap_or(0));
        builder = self.refresh_after.into_iter().fold(builder, CacheBuilder::refresh_after);
        builder = if self.jitter > 0.0 { builder.ttl_jitter(self.jitter) } else { builder };
        builder = if self.has_own_lifetimes { builder } else { builder.time_to_live(self.time_to_live) };
        let cache = if seed.is_some() { builder } else { builder.counters_only() }.build().unwrap();
        for batch in keys.chunks(self.batch) {
            match *batch {
                [key] if self.has_own_lifetimes => {
                    let lifetime = self.time_to_live.mul_f64(0.5 + (key % 101) as f64 / 100.0);
                    cache.load(key).run(|| Ok::<_, ()>(Loaded::with_ttl((), lifetime))).unwrap();
                }
                [key] => cache.get_or_insert_with(key, || ()),
                _ => {
                    let load = |keys: &[u64]| Ok::<_, ()>(keys.iter().map(|&key| (key, ())).collect());
                    cache.get_all_or_load(batch.iter().copied(), load).unwrap();
                }
            }
            clock.advance(self.pace * batch.len() as u32);
        }
        cache.monitor().snapshot()
    }

    /// What a real cache does: its miss ratio, and its misses and its reloads in a second.
    fn truth(self, keys: &[u64]) -> (f64, f64, f64) {
        let (real, seconds) = (self.run(keys, None), self.pace.as_secs_f64() * keys.len() as f64);
        let (misses, reloads) = (real.misses as f64, real.counters.reloads.unwrap_or(0) as f64);
        (misses / real.requests as f64, misses / seconds, reloads / seconds)
    }

    /// At half, once and twice the capacity: the errors of `reuse`, and the relative ones of the back end's load.
    pub fn errors(self, keys: &[u64], seed: u64) -> [Errors; 2] {
        let (snapshot, [mut ratios, mut loads]) = (self.run(keys, Some(seed)), <[Errors; 2]>::default());
        for capacity in [self.capacity / 2, self.capacity, 2 * self.capacity] {
            let point = snapshot.curve.iter().find(|point| point.capacity == capacity).unwrap();
            let (ratio, misses, reloads) = Self { capacity, ..self }.truth(keys);
            ratios.add(point.reuse, point.reuse_uncertainty, ratio);
            let predicted = point.misses_per_second.unwrap() + point.reloads_per_second.unwrap_or(0.0);
            loads.add(Some(predicted / (misses + reloads)), Some(0.0), 1.0);
        }
        [ratios, loads]
    }

    /// The errors of the curve for 1/8 to 8 times every lifetime.
    pub fn lifetime_errors(self, keys: &[u64], seed: u64) -> Errors {
        let (curve, mut errors) = (self.run(keys, Some(seed)).ttl_curve, Errors::default());
        assert_eq!(curve.len(), 7);
        for (doublings, point) in curve.iter().enumerate() {
            let other = Self { time_to_live: self.time_to_live * (1 << doublings) / 8, ..self };
            errors.add(point.reuse, point.reuse_uncertainty, other.truth(keys).0);
        }
        errors
    }

    /// The relative errors of the waits that a refresh would save, and of the loads that it would add.
    pub fn trial_errors(self, keys: &[u64], seed: u64) -> [Errors; 2] {
        let trial = self.run(keys, Some(seed)).refresh_trial.unwrap();
        let (_, before, _) = self.truth(keys);
        let (_, after, reloads) =
            Self { refresh_after: Some(Duration::from_secs_f64(trial.after_seconds)), ..self }.truth(keys);
        [(trial.waits_saved_per_second, before - after), (trial.loads_added_per_second, after + reloads - before)]
            .map(|(predicted, truth)| Errors { points: vec![(predicted.expect("a trial") / truth - 1.0, 0.0)] })
    }
}

/// A cache restarts in the middle of `keys`. Over the next 10,000 requests: by how much it misses more than one that never
/// stopped, and the error of its own `reuse`.
pub fn restart(keys: &[u64], capacity: u64, policy: Policy, seed: u64) -> [Errors; 2] {
    let (before, rest) = keys.split_at(keys.len() / 2);
    let next = &rest[..rest.len().min(10_000)];
    let running =
        Cache::builder("running").capacity(capacity).policy(policy).shards(1).counters_only().build().unwrap();
    drive(&running, before.iter().copied());
    let restarted = cache(capacity, policy, seed);
    restarted.restore(running.save());
    let [kept, restored] = [&running, &restarted].map(|it| drive(it, next.iter().copied()) as f64 / next.len() as f64);
    let (ratio, mut prediction) = (restarted.monitor().snapshot().miss_ratio, Errors::default());
    prediction.add(ratio.reuse, ratio.reuse_uncertainty, restored);
    [Errors { points: vec![(restored - kept, 0.0)] }, prediction]
}
