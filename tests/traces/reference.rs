//! Real traces against counts from libCacheSim and from a separate implementation of the papers' definitions.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use cachescope::offline::History;
use cachescope::trace::{Options, Reader};
use cachescope::{Document, Snapshot};
use serde::Deserialize;

use super::replay::report_on;

#[derive(Clone, Deserialize)]
struct Trace {
    format: String,
    requests: u64,
    distinct_keys: u64,
    cases: Vec<Case>,
}

#[derive(Clone, Deserialize)]
struct Case {
    capacity: u64,
    lru_curve: BTreeMap<String, u64>,
    #[serde(flatten)]
    misses_by_policy: BTreeMap<String, u64>,
}

fn shared(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared").join(path)
}

fn traces() -> BTreeMap<String, Trace> {
    let traces: BTreeMap<_, _> =
        serde_json::from_slice(&std::fs::read(shared("reference/traces.json")).unwrap()).unwrap();
    assert!(!traces.is_empty());
    traces
}

fn replay(name: &str, arguments: &str) -> Vec<Snapshot> {
    serde_json::from_value::<Document>(report_on(&shared("traces").join(name), arguments)).unwrap().caches
}

/// Each replayed cache has a monitor, so the two longest traces are left to the tests of the caches and of the exact curve.
fn cases() -> impl Iterator<Item = (String, Trace, Case)> {
    traces()
        .into_iter()
        .filter(|(_, trace)| trace.requests < 1_000_000)
        .flat_map(|(name, trace)| trace.cases.clone().into_iter().map(move |case| (name.clone(), trace.clone(), case)))
}

fn joined<'a>(parts: impl Iterator<Item = &'a String>) -> String {
    parts.map(String::as_str).collect::<Vec<_>>().join(",")
}

#[test]
#[ignore = "needs the traces in ../shared"]
fn replay_meets_the_count_of_every_policy() {
    for (name, trace, Case { capacity, misses_by_policy, .. }) in cases() {
        let policies = joined(misses_by_policy.keys());
        let caches = replay(&name, &format!("--format {} --capacity {capacity} --policy {policies}", trace.format));
        assert!(caches.iter().all(|cache| cache.requests == trace.requests), "{name}");
        let misses: BTreeMap<_, _> = caches.into_iter().map(|cache| (cache.policy, cache.misses)).collect();
        assert_eq!(misses, misses_by_policy, "{name} at {capacity}");
    }
}

#[test]
#[ignore = "needs the traces in ../shared"]
fn replay_meets_every_lru_count_and_predicts_it() {
    for (name, trace, Case { lru_curve, .. }) in cases() {
        let caches = replay(&name, &format!("--format {} --capacity {}", trace.format, joined(lru_curve.keys())));
        assert!(caches.iter().map(|cache| &cache.misses).eq(lru_curve.values()), "{name}");
        for Snapshot { capacity, miss_ratio, .. } in caches {
            let error = miss_ratio.reuse.unwrap() - miss_ratio.actual.unwrap();
            assert!(error.abs() <= 0.02, "{name} at {capacity}: reuse is off by {error}");
            assert!(miss_ratio.popularity.is_some(), "{name} at {capacity}");
        }
    }
}

#[test]
#[ignore = "needs the traces in ../shared"]
fn the_two_cloudphysics_files_give_the_same_result() {
    for arguments in ["--capacity 1000,5%", "--capacity 64MiB,5% --first-size"] {
        let table = replay("cloudPhysicsIO.csv", &format!("{arguments} --key-column lbn"));
        assert_eq!(table, replay("cloudPhysicsIO.oracleGeneral.bin", arguments));
    }
}

#[test]
#[ignore = "needs the traces in ../shared"]
fn the_exact_lru_curve_meets_every_count() {
    for (name, trace) in traces() {
        let mut options = Options::default();
        options.format = Some(trace.format.parse().unwrap());
        let mut history = History::new();
        for request in Reader::open(shared("traces").join(&name), &options).unwrap() {
            history.push(request.unwrap().key, 1).unwrap();
        }
        assert_eq!((history.requests(), history.distinct_keys()), (trace.requests, trace.distinct_keys), "{name}");
        let points = trace.cases.iter().flat_map(|case| &case.lru_curve);
        let (capacities, misses): (Vec<u64>, Vec<u64>) =
            points.map(|(capacity, misses)| (capacity.parse::<u64>().unwrap(), *misses)).unzip();
        assert_eq!(history.lru_misses(&capacities), misses, "{name}");
    }
}
