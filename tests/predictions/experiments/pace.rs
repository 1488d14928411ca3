//! Caches at the pace of real applications, against real caches of half and twice the capacity over the same requests.

use std::collections::HashMap;
use std::f64::consts::TAU;
use std::time::Duration;

use cachescope::snapshot::{FindingKind, Severity};
use cachescope::workload::{Keys, Workload};
use cachescope::{Cache, Clock, Policy, Snapshot};

use super::Errors;

pub const HOUR: u64 = 3_600;
pub const DAY: u64 = 24 * HOUR;
const MULTIPLES: [f64; 3] = [0.5, 1.0, 2.0];
/// The clock moves in steps of this at most, which divides the window's epochs and every time between snapshots.
const TICK: Duration = Duration::from_millis(250);

#[derive(Clone, Copy, Debug)]
pub enum Traffic {
    /// An exponent, and the number of keys.
    Zipf(f64, u64),
    Loop(u64),
}

#[derive(Clone, Copy, Debug)]
pub enum Rhythm {
    Steady,
    /// From a fiftieth of the rate at night to all of it at noon.
    DayAndNight,
    /// So many seconds of requests in every three hours.
    Bursts(u64),
}

#[derive(Clone, Copy, Debug)]
pub struct Scenario {
    /// In entries, or in bytes if it `has_sizes`.
    pub capacity: u64,
    pub policy: Policy,
    pub traffic: Traffic,
    pub per_second: f64,
    pub rhythm: Rhythm,
    pub seconds: u64,
    /// From 100 bytes to 1 MB, in a Pareto tail.
    pub has_sizes: bool,
    /// Each key lives for between 1 and 16 times so many seconds.
    pub lifetime: Option<u64>,
}

/// What the snapshots of a run came to.
#[derive(Default)]
pub struct Outcome {
    /// Of the snapshots that rest on a sample, and of those for which every key was sampled.
    pub sampled: Errors,
    pub in_full: Errors,
    pub snapshots: usize,
    /// The figures that were `None` although there were requests.
    pub unknown: usize,
    /// Each with the second of its snapshot.
    pub false_alarms: Vec<(u64, String)>,
    pub longest_window: f64,
    pub last: Snapshot,
}

impl Scenario {
    /// A day of it, or an hour above 1,000 requests a second.
    pub fn new(capacity: u64, traffic: Traffic, per_second: f64) -> Self {
        let seconds = if per_second > 1_000.0 { HOUR } else { DAY };
        let (policy, rhythm) = (Policy::Lru, Rhythm::Steady);
        Self { capacity, policy, traffic, per_second, rhythm, seconds, has_sizes: false, lifetime: None }
    }

    /// Takes a snapshot `every` so often, and one at the end.
    pub fn run(self, every: Duration, seed: u64) -> Outcome {
        let clock = Clock::manual();
        let caches = MULTIPLES.map(|multiple| self.cache(multiple, &clock, seed));
        let mut keys: Box<dyn Iterator<Item = u64>> = match self.traffic {
            Traffic::Zipf(exponent, keys) => {
                Box::new(Workload::independent(Keys::zipf(exponent, keys).unwrap()).stream(seed))
            }
            Traffic::Loop(keys) => Box::new((0..keys).cycle()),
        };
        let (mut outcome, mut due, mut requests, mut misses) = (Outcome::default(), 0.0, 0, [0_u64; 3]);
        // The misses after each number of requests at which a window can begin.
        let mut history = HashMap::from([(0, misses)]);
        let mut last_request = Duration::ZERO;
        let ticks = Duration::from_secs(self.seconds).div_duration_f64(TICK) as u32;
        for tick in 1..=ticks {
            due += self.rate(clock.now().as_secs_f64()) * TICK.as_secs_f64();
            let count = due as u32;
            for key in keys.by_ref().take(count as usize) {
                caches
                    .iter()
                    .zip(&mut misses)
                    .for_each(|(cache, misses)| *misses += u64::from(self.misses(cache, key, seed)));
                clock.advance(TICK / (count + 1));
            }
            (due, requests) = (due.fract(), requests + u64::from(count));
            clock.advance(TICK * tick - clock.now());
            history.insert(requests, misses);
            let is_due = clock.now().as_nanos().is_multiple_of(every.as_nanos());
            // All snapshots of a long silence are alike, so only its first two minutes have any.
            last_request = if count > 0 { clock.now() } else { last_request };
            if (is_due && clock.now() - last_request < Duration::from_secs(120)) || tick == ticks {
                let snapshot = caches[1].monitor().snapshot();
                let before = history[&(requests - snapshot.window.requests)];
                let truths = [0, 1, 2].map(|at| (misses[at] - before[at]) as f64 / snapshot.window.requests as f64);
                let advised = snapshot.advice_window.as_ref().unwrap_or(&snapshot.window).requests;
                let advice =
                    [0, 1, 2].map(|at| (misses[at] - history[&(requests - advised)][at]) as f64 / advised as f64);
                outcome.add(snapshot, truths, advice, self);
            }
        }
        outcome
    }

    fn rate(self, second: f64) -> f64 {
        self.per_second
            * match self.rhythm {
                Rhythm::Steady => 1.0,
                Rhythm::DayAndNight => 0.51 - 0.49 * (TAU * second / DAY as f64).cos(),
                Rhythm::Bursts(seconds) => f64::from(second as u64 % (3 * HOUR) < seconds),
            }
    }

    fn cache(self, multiple: f64, clock: &Clock, seed: u64) -> Cache<u64, u64> {
        let capacity = (self.capacity as f64 * multiple) as u64;
        let builder = Cache::builder("pace").capacity(capacity).policy(self.policy).seed(seed).clock(clock.clone());
        let builder = if self.has_sizes { builder.weigher(|_, &bytes| bytes) } else { builder };
        if multiple == 1.0 { builder } else { builder.counters_only() }.build().unwrap()
    }

    fn misses(self, cache: &Cache<u64, u64>, key: u64, seed: u64) -> bool {
        if cache.get(&key).is_some() {
            return false;
        }
        let bits = std::hash::BuildHasher::hash_one(&foldhash::quality::FixedState::with_seed(seed), key);
        let bytes = (100.0 / (f64::from(bits as u32) / f64::from(u32::MAX))).min(1e6) as u64;
        match self.lifetime {
            Some(seconds) => cache.insert_with_ttl(key, bytes, Duration::from_secs(seconds * (1 + (bits >> 60)))),
            None => cache.insert(key, bytes),
        };
        true
    }
}

impl Outcome {
    /// The real caches missed the `truths` in the snapshot's window, and `advice` in the time that its findings rest on.
    fn add(&mut self, snapshot: Snapshot, truths: [f64; 3], advice: [f64; 3], scenario: Scenario) {
        self.snapshots += 1;
        self.longest_window = self.longest_window.max(snapshot.window.seconds.unwrap());
        let errors = if snapshot.window.sampled_share == Some(1.0) { &mut self.in_full } else { &mut self.sampled };
        for (multiple, truth) in MULTIPLES.into_iter().zip(truths).filter(|_| snapshot.window.requests > 0) {
            match snapshot.curve_at(multiple).unwrap() {
                point if point.reuse.is_some() => errors.add(point.reuse, point.reuse_uncertainty, truth),
                _ => self.unknown += 1,
            }
        }
        let [half, own, double] = advice;
        let is_loop = matches!(scenario.traffic, Traffic::Loop(keys) if keys > scenario.capacity);
        for finding in &snapshot.findings {
            let is_false = match finding.kind {
                FindingKind::Thrashing | FindingKind::Cliff => !is_loop,
                FindingKind::Grow => own - double < 0.002 || (finding.miss_ratio.unwrap() - double).abs() > 0.02,
                FindingKind::Oversized => half - own > 0.025,
                FindingKind::ExpiryDominates => scenario.lifetime.is_none(),
                FindingKind::NeverStored => true,
                _ => finding.severity == Severity::Warning,
            };
            self.false_alarms
                .extend(is_false.then(|| (snapshot.uptime_seconds.unwrap() as u64, finding.message.clone())));
        }
        self.last = snapshot;
    }
}

/// From a request every five seconds to 100,000 a second.
pub fn named() -> Vec<(String, Scenario)> {
    let (skewed, wide) = (Traffic::Zipf(0.9, 100_000), Traffic::Zipf(0.8, 2_000_000));
    let mut all = Vec::new();
    for rate in [0.2, 1.0, 12.0, 100.0, 1_000.0, 10_000.0, 100_000.0] {
        let plain = Scenario::new(20_000, skewed, rate);
        let lifetime = Some((4_000.0 / rate).ceil().min(1_800.0) as u64);
        let kinds = [
            ("skewed", plain),
            ("small", Scenario::new(500, Traffic::Zipf(1.1, 20_000), rate)),
            ("a loop that fits", Scenario::new(24_000, Traffic::Loop(10_000), rate)),
            (
                "sizes",
                Scenario { has_sizes: true, capacity: 32 << 20, ..Scenario::new(0, Traffic::Zipf(0.9, 300_000), rate) },
            ),
            ("a lifetime for each entry", Scenario { lifetime, ..plain }),
            ("S3-FIFO", Scenario { policy: Policy::S3Fifo, ..plain }),
            ("FIFO", Scenario { policy: Policy::Fifo, capacity: 2_000, ..plain }),
            ("200,000 entries", Scenario::new(200_000, wide, rate)),
            ("5 million entries", Scenario::new(5_000_000, Traffic::Zipf(0.8, 30_000_000), rate)),
        ];
        all.extend(kinds.map(|(name, scenario)| (format!("{name}, {rate} a second"), scenario)));
    }
    for rate in [1.0, 30.0, 1_000.0, 20_000.0] {
        let plain = Scenario { seconds: DAY, ..Scenario::new(20_000, skewed, rate) };
        let bursts = Scenario { rhythm: Rhythm::Bursts(120), ..plain };
        all.push((format!("bursts, {rate} a second"), bursts));
        all.push((format!("bursts on S3-FIFO, {rate} a second"), Scenario { policy: Policy::S3Fifo, ..bursts }));
        let day = Scenario { rhythm: Rhythm::DayAndNight, ..plain };
        all.extend((rate <= 1_000.0).then(|| (format!("day and night, {rate} a second"), day)));
    }
    all
}
