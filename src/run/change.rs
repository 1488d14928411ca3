//! What changed in a cache between two runs, and why.
//!
//! The predictions tell traffic from cache. Both runs are asked about one and the same cache: where their answers differ,
//! the traffic has changed. The cache has changed if its settings have, or its distance from its own prediction.

use serde::Serialize;

use super::summary::{CacheSummary, Summary};
use crate::snapshot::{LifetimePoint, Snapshot};
use crate::units::{bytes, count, duration};

/// A smaller change of the miss ratio, or one of under this share of it, is none, however many requests show it.
const NEGLIGIBLE: (f64, f64) = (0.000_1, 0.01);
/// The least change of a prediction that is believed.
const LEAST_PREDICTED: f64 = 0.005;

/// How one cache differs between two runs.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Change {
    /// The cache's name.
    pub name: String,
    /// Its actual miss ratio in the first run.
    pub before: Option<f64>,
    /// The same in the second.
    pub after: Option<f64>,
    /// `after` less `before`.
    pub change: Option<f64>,
    /// The largest change that chance explains.
    pub noise: Option<f64>,
    /// Whether the change is beyond that.
    pub verdict: Verdict,
    /// What is different.
    pub origin: Origin,
    /// The settings that differ, each as a phrase such as `capacity 1,000 to 4,000`.
    pub settings: Vec<String>,
    /// The change that the traffic alone is predicted to make. `None` if no cache is predicted by both runs.
    pub traffic_change: Option<f64>,
    /// The change in how much more it misses than predicted.
    pub unexplained_change: Option<f64>,
}

/// How the second run's miss ratio compares.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Verdict {
    /// It is lower, beyond noise.
    Better,
    /// It is higher, beyond noise.
    Worse,
    /// Chance explains the change.
    WithinNoise,
    /// Only the second run has the cache.
    Added,
    /// Only the first has.
    Removed,
    /// It had no requests in one of them.
    NoTraffic,
}

/// What differs between two runs of a cache.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Origin {
    /// Nothing that shows.
    Neither,
    /// The requests.
    Traffic,
    /// The cache's settings, or its behaviour.
    Cache,
    /// The requests and the cache.
    Both,
    /// There are no predictions to tell by.
    Unknown,
}

impl Change {
    /// For each cache of either run, in the order of the first.
    pub fn between(before: &Summary, after: &Summary) -> Vec<Self> {
        let old =
            before.caches.iter().map(|cache| (&cache.figures.name, Some(cache), after.cache(&cache.figures.name)));
        let new = after.caches.iter().filter(|cache| before.cache(&cache.figures.name).is_none());
        let pairs = old.chain(new.map(|cache| (&cache.figures.name, None, Some(cache))));
        pairs.map(|(name, before, after)| Self::of(name, before, after)).collect()
    }

    fn of(name: &str, before: Option<&CacheSummary>, after: Option<&CacheSummary>) -> Self {
        let actual = |cache: Option<&CacheSummary>| cache?.figures.miss_ratio.actual;
        let mut this = Self {
            name: name.to_owned(),
            before: actual(before),
            after: actual(after),
            change: None,
            noise: None,
            verdict: if before.is_none() { Verdict::Added } else { Verdict::Removed },
            origin: Origin::Unknown,
            settings: Vec::new(),
            traffic_change: None,
            unexplained_change: None,
        };
        let Some((a, b)) = before.zip(after) else { return this };
        (this.verdict, this.settings) = (Verdict::NoTraffic, settings(a, b));
        let Some((from, to)) = this.before.zip(this.after) else { return this };
        let negligible = NEGLIGIBLE.0.max(NEGLIGIBLE.1 * from.min(1.0 - from));
        let (change, noise) = (to - from, a.noise.unwrap_or(0.0).hypot(b.noise.unwrap_or(0.0)).max(negligible));
        (this.change, this.noise) = (Some(change), Some(noise));
        this.verdict = match change {
            _ if change.abs() <= noise => Verdict::WithinNoise,
            ..0.0 => Verdict::Better,
            _ => Verdict::Worse,
        };

        let (traffic, unexplained) =
            (traffic_change(a, b), unexplained(a).zip(unexplained(b)).map(|(a, b)| b.minus(a)));
        (this.traffic_change, this.unexplained_change) = (traffic.map(|it| it.value), unexplained.map(|it| it.value));
        let is_real = this.verdict != Verdict::WithinNoise;
        let shows = |part: Option<Reckoning>, noise: f64| {
            part.is_some_and(|part| part.value.abs() > part.doubt + noise.max(LEAST_PREDICTED).max(change.abs() / 5.0))
        };
        let is_cache = !this.settings.is_empty() || (is_real && shows(unexplained, 0.0));
        // With the same settings, a change that the predictions follow is the traffic's, though their windows may lag.
        let is_traffic = shows(traffic, noise) || (is_real && !is_cache && unexplained.is_some());
        this.origin = match (is_traffic, is_cache) {
            (true, true) => Origin::Both,
            (true, false) => Origin::Traffic,
            (false, true) => Origin::Cache,
            (false, false) if is_real => Origin::Unknown,
            (false, false) => Origin::Neither,
        };
        this
    }
}

/// A figure, and how far off it may be.
#[derive(Clone, Copy)]
struct Reckoning {
    value: f64,
    doubt: f64,
}

impl Reckoning {
    fn new(value: Option<f64>, doubt: Option<f64>) -> Option<Self> {
        Some(Self { value: value?, doubt: doubt.unwrap_or(0.0) })
    }

    fn minus(self, other: Self) -> Self {
        Self { value: self.value - other.value, doubt: self.doubt.hypot(other.doubt) }
    }
}

fn each_capacity(cache: &CacheSummary) -> u64 {
    cache.figures.capacity / cache.instance_count.max(1) as u64
}

fn settings(a: &CacheSummary, b: &CacheSummary) -> Vec<String> {
    // Declaring the memory changes no setting, so bytes are given only if both runs have them and they tell the two apart.
    let in_bytes = |cache: &CacheSummary| cache.figures.bytes_of(each_capacity(cache)).map(bytes);
    let are_bytes = each_capacity(a) != each_capacity(b) && in_bytes(a).zip(in_bytes(b)).is_some_and(|(a, b)| a != b);
    let described = |cache: &CacheSummary| {
        let figures = &cache.figures;
        let in_units = || count(each_capacity(cache)) + if figures.weighted { " in weight" } else { "" };
        [
            ("capacity", in_bytes(cache).filter(|_| are_bytes).unwrap_or_else(in_units)),
            ("policy", figures.policy.clone()),
            ("switched", if figures.disabled { "off" } else { "on" }.to_owned()),
            ("instances", cache.instance_count.to_string()),
        ]
    };
    let pairs = described(a).into_iter().zip(described(b)).filter(|(a, b)| a != b);
    let time = |seconds: Option<f64>| seconds.map_or("none".to_owned(), duration);
    let lifetimes =
        changed_lifetimes(a, b).map(|(name, [from, to], _)| format!("{name} {} to {}", time(from), time(to)));
    pairs.map(|((setting, from), (_, to))| format!("{setting} {from} to {to}")).chain(lifetimes).collect()
}

/// Each with its name, its two values, and the two curves over it. An earlier release's snapshots tell no lifetimes.
fn changed_lifetimes<'a>(
    a: &'a CacheSummary,
    b: &'a CacheSummary,
) -> impl Iterator<Item = (&'static str, [Option<f64>; 2], [&'a [LifetimePoint]; 2])> {
    let [a, b] = [a, b].map(|cache| cache.figures.lifetime_curves());
    let are_told =
        [a, b].iter().all(|curves| curves.iter().any(|(_, own, points)| own.is_some() || !points.is_empty()));
    a.into_iter().zip(b).filter(move |(a, b)| are_told && a.1 != b.1).map(|(a, b)| (a.0, [a.1, b.1], [a.2, b.2]))
}

fn unexplained(cache: &CacheSummary) -> Option<Reckoning> {
    let ratio = &cache.figures.miss_ratio;
    Reckoning::new(Some(cache.window_actual? - ratio.reuse?), ratio.reuse_uncertainty)
        .filter(|_| !cache.figures.disabled)
}

/// By the cache that both runs predict most surely.
fn traffic_change(a: &CacheSummary, b: &CacheSummary) -> Option<Reckoning> {
    if a.figures.weighted != b.figures.weighted {
        return None;
    }
    if let Some((_, _, [before, after])) = changed_lifetimes(a, b).next() {
        let reckon = |point: &LifetimePoint| Reckoning::new(point.reuse, point.reuse_uncertainty);
        let common = after.iter().filter_map(|now| {
            Some(reckon(now)?.minus(reckon(before.iter().find(|then| then.seconds == now.seconds)?)?))
        });
        return common.min_by(|a, b| a.doubt.total_cmp(&b.doubt)).filter(|_| settings(a, b).len() == 1);
    }
    let policies = [&*b.figures.policy, &*a.figures.policy, "lru"];
    let caches = policies.into_iter().flat_map(|policy| [b, a].map(|cache| (policy, each_capacity(cache))));
    let changes = caches.filter_map(|(policy, size)| Some(predict(b, policy, size)?.minus(predict(a, policy, size)?)));
    // The first is the present cache, and another must be clearly surer to stand in for it.
    changes.reduce(|best, other| if other.doubt + LEAST_PREDICTED < best.doubt { other } else { best })
}

/// The `reuse` prediction for a policy with this capacity in each instance.
fn predict(cache: &CacheSummary, policy: &str, capacity: u64) -> Option<Reckoning> {
    let (figures, is_own_size) = (&cache.figures, capacity == each_capacity(cache));
    if policy != figures.policy {
        let other = figures.what_if.iter().find(|other| other.policy == policy && is_own_size)?;
        return Reckoning::new(other.reuse, other.reuse_uncertainty);
    }
    let total = if is_own_size { figures.capacity } else { capacity.saturating_mul(cache.instance_count as u64) };
    on_curve(figures, total)
        .or(Reckoning::new(figures.miss_ratio.reuse, figures.miss_ratio.reuse_uncertainty).filter(|_| is_own_size))
}

/// Between two points a cliff may lie anywhere, so their whole difference is in doubt.
fn on_curve(cache: &Snapshot, capacity: u64) -> Option<Reckoning> {
    let below = cache.curve.iter().rfind(|point| point.capacity <= capacity)?;
    let above = cache.curve.iter().find(|point| point.capacity >= capacity)?;
    let (high, low) =
        (Reckoning::new(below.reuse, below.reuse_uncertainty)?, Reckoning::new(above.reuse, above.reuse_uncertainty)?);
    let octaves = |to: u64| (to as f64 / below.capacity as f64).log2();
    let along = if below.capacity < above.capacity { octaves(capacity) / octaves(above.capacity) } else { 0.0 };
    let fall = high.value - low.value;
    Some(Reckoning {
        value: high.value - fall * along,
        doubt: high.doubt.max(low.doubt) + fall.abs() * along.max(1.0 - along),
    })
}
