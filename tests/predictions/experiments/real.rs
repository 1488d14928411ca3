//! Experiments on the real traces in `../shared`.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use cachescope::offline::History;
use cachescope::trace::{Options, Reader, Request};
use cachescope::{Cache, Clock, Monitor, Policy, Snapshot, Window};
use serde::Deserialize;

use super::{Errors, cache, drive};

#[derive(Deserialize)]
pub struct Trace {
    #[serde(skip)]
    pub name: String,
    #[serde(skip)]
    pub keys: Vec<u64>,
    format: String,
    pub cases: Vec<Case>,
}

/// Exact miss counts around one capacity.
#[derive(Deserialize)]
pub struct Case {
    pub capacity: u64,
    pub lru_curve: BTreeMap<u64, u64>,
    #[serde(flatten)]
    by_policy: BTreeMap<String, u64>,
}

/// How the requests reach the monitor.
#[derive(Clone, Copy, Debug)]
pub enum Feed {
    /// As integers, with the whole trace as the window.
    Plain,
    /// Spread over 55 seconds of the default window.
    Paced,
    /// As strings with a long common prefix.
    Strings,
    /// From four threads, which take the requests in turn.
    Threads,
}

static TRACES: LazyLock<Vec<Trace>> = LazyLock::new(|| {
    let reference = std::fs::read(shared("reference/traces.json")).expect("the reference counts in ../shared");
    let traces: BTreeMap<String, Trace> = serde_json::from_slice(&reference).unwrap();
    let with_keys = traces.into_iter().map(|(file, trace)| {
        let keys = read(&file, &trace.format, false).map(|request| request.key).collect();
        Trace { name: file.split('.').next().unwrap().to_owned(), keys, ..trace }
    });
    with_keys.collect()
});

pub fn traces() -> &'static [Trace] {
    &TRACES
}

pub fn cases() -> impl Iterator<Item = (&'static Trace, &'static Case)> {
    TRACES.iter().flat_map(|trace| trace.cases.iter().map(move |case| (trace, case)))
}

/// Those with under a million requests, for the tests that need many passes. The benchmark has all of them.
pub fn short_cases() -> impl Iterator<Item = (&'static Trace, &'static Case)> {
    cases().filter(|(trace, _)| trace.keys.len() < 1_000_000)
}

fn shared(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared").join(path)
}

fn read(file: &str, format: &str, sizes: bool) -> impl Iterator<Item = Request> {
    let mut options = Options::default();
    (options.format, options.sizes) = (Some(format.parse().unwrap()), sizes);
    Reader::open(shared("traces").join(file), &options).unwrap().map(Result::unwrap)
}

/// Every request is reported as a hit, so a prediction that looked at the flags would be far off.
fn observe(keys: &[u64], capacity: u64, policy: Policy, feed: Feed, seed: u64) -> Snapshot {
    let (builder, clock) =
        (Monitor::builder("experiment").capacity(capacity).policy(policy).seed(seed), Clock::manual());
    let builder = if let Feed::Paced = feed { builder.clock(clock.clone()) } else { builder.window(Window::All) };
    let monitor = builder.build().unwrap();
    match feed {
        Feed::Plain | Feed::Paced => keys.chunks(keys.len().div_ceil(55)).for_each(|second| {
            second.iter().for_each(|key| monitor.record(key, true));
            clock.advance(Duration::from_secs(1));
        }),
        Feed::Strings => keys.iter().for_each(|key| monitor.record(&format!("/api/v2/products/{key}"), true)),
        Feed::Threads => {
            let next = AtomicUsize::new(0);
            let work = || {
                while let Some(key) = keys.get(next.fetch_add(1, Ordering::Relaxed)) {
                    monitor.record(key, true);
                }
            };
            std::thread::scope(|scope| (0..4).for_each(|_| drop(scope.spawn(work))));
        }
    }
    monitor.snapshot()
}

fn curve_errors(snapshot: &Snapshot, exact: impl IntoIterator<Item = (u64, u64)>) -> Errors {
    let mut errors = Errors::default();
    for (capacity, misses) in exact {
        let point = snapshot.curve.iter().find(|point| point.capacity == capacity).expect("a point at each capacity");
        errors.add(point.reuse, point.reuse_uncertainty, misses as f64 / snapshot.requests as f64);
    }
    errors
}

/// The `reuse` curve against exact LRU.
pub fn lru_curve(trace: &Trace, case: &Case, feed: Feed, seed: u64) -> Errors {
    curve_errors(&observe(&trace.keys, case.capacity, Policy::Lru, feed, seed), case.lru_curve.clone())
}

/// `reuse` for a policy at its own capacity, and the same as the what-if of an LRU cache.
pub fn policy(trace: &Trace, case: &Case, policy: Policy, seeds: impl Iterator<Item = u64>) -> (Errors, Errors) {
    let reference = case.by_policy.get(&policy.to_string()).copied();
    let misses = reference.unwrap_or_else(|| drive(&cache(case.capacity, policy, 0), trace.keys.iter().copied()));
    let (truth, mut own, mut what_if) = (misses as f64 / trace.keys.len() as f64, Errors::default(), Errors::default());
    for seed in seeds {
        let ratio = observe(&trace.keys, case.capacity, policy, Feed::Plain, seed).miss_ratio;
        own.add(ratio.reuse, ratio.reuse_uncertainty, truth);
        let others = observe(&trace.keys, case.capacity, Policy::Lru, Feed::Plain, seed).what_if;
        let other = others.iter().find(|other| policy.to_string().starts_with(&other.policy)).unwrap();
        what_if.add(other.reuse, other.reuse_uncertainty, truth);
    }
    (own, what_if)
}

/// The curve of a real cache of so many bytes against exact LRU, on the CloudPhysics trace.
pub fn weighted_curve(capacity: u64, seed: u64) -> Errors {
    let builder = Cache::<u64, u64>::builder("experiment").capacity(capacity).weigher(|_, &size| size);
    let (cache, mut history) = (builder.seed(seed).window(Window::All).build().unwrap(), History::new());
    for request in read("cloudPhysicsIO.oracleGeneral.bin", "oracle-general", true) {
        cache.get_or_insert_with(request.key, || request.weight);
        history.push(request.key, request.weight).unwrap();
    }
    let capacities: Vec<u64> = (0..7).map(|doublings| (capacity << doublings) / 8).collect();
    curve_errors(&cache.monitor().snapshot(), capacities.iter().copied().zip(history.lru_misses(&capacities)))
}
