//! Real traces, against the miss counts of libCacheSim and of a separate implementation of the papers' definitions.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use cachescope::trace::{Options, Reader};
use cachescope::{Cache, CacheBuilder, Policy};
use serde::Deserialize;
use serde::de::IgnoredAny;

#[derive(Deserialize)]
struct Trace {
    format: String,
    cases: Vec<Case>,
}

#[derive(Deserialize)]
struct Case {
    capacity: u64,
    /// The tests of `replay` check these counts.
    #[serde(rename = "lru_curve")]
    _curve: IgnoredAny,
    /// By policy.
    #[serde(flatten)]
    misses: BTreeMap<String, u64>,
}

fn shared(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared").join(path)
}

fn for_each_case(mut check: impl FnMut(&str, &[u64], &Case)) {
    let traces: BTreeMap<String, Trace> =
        serde_json::from_slice(&std::fs::read(shared("reference/traces.json")).unwrap()).unwrap();
    assert!(!traces.is_empty());
    for (name, trace) in traces {
        let mut options = Options::default();
        options.format = Some(trace.format.parse().unwrap());
        let reader = Reader::open(shared("traces").join(&name), &options).unwrap();
        let keys: Vec<u64> = reader.map(|request| request.unwrap().key).collect();
        trace.cases.iter().for_each(|case| check(&name, &keys, case));
    }
}

fn builder(policy: Policy, capacity: u64) -> CacheBuilder<u64, ()> {
    Cache::builder("reference").capacity(capacity).policy(policy).seed(1).counters_only()
}

fn misses(builder: CacheBuilder<u64, ()>, keys: &[u64]) -> u64 {
    let cache = builder.build().unwrap();
    keys.iter().filter(|&&key| cache.get(&key).is_none() && cache.insert(key, ())).count() as u64
}

#[test]
#[ignore = "needs the traces in ../shared"]
fn one_shard_meets_the_count_of_each_policy() {
    for_each_case(|name, keys, case| {
        assert_eq!(case.misses.len(), 4);
        for (policy, &expected) in &case.misses {
            let builder = builder(policy.parse().unwrap(), case.capacity).shards(1);
            assert_eq!(misses(builder, keys), expected, "{name}, {policy}, capacity {}", case.capacity);
        }
    });
}

#[test]
#[ignore = "needs the traces in ../shared"]
fn s3_fifo_misses_no_more_than_libcachesims() {
    let reference: BTreeMap<String, BTreeMap<u64, f64>> =
        serde_json::from_slice(&std::fs::read(shared("reference/s3-fifo.json")).unwrap()).unwrap();
    let mut excesses = Vec::new();
    for_each_case(|name, keys, case| {
        let ratio = misses(builder(Policy::S3Fifo, case.capacity).shards(1), keys) as f64 / keys.len() as f64;
        let excess = ratio - reference[name][&case.capacity];
        println!("{name} {} s3-fifo {ratio:.4}, {excess:+.4} from the reference", case.capacity);
        excesses.push(excess);
    });
    assert!(excesses.iter().sum::<f64>() / excesses.len() as f64 <= 0.003, "{excesses:?}");
    assert!(excesses.iter().all(|excess| excess.abs() <= 0.01), "{excesses:?}");
}

/// With `--nocapture` it prints each difference, CLIMB's too, for which nothing is promised.
#[test]
#[ignore = "needs the traces in ../shared"]
fn the_default_shards_stay_within_a_hundredth_of_one_shard() {
    for_each_case(|name, keys, case| {
        let measured = |policy| (policy, misses(builder(policy, case.capacity).shards(1), keys));
        let known = case.misses.iter().map(|(policy, &misses)| (policy.parse().unwrap(), misses));
        for (policy, unsharded) in known.chain([Policy::Random, Policy::S3Fifo].map(measured)) {
            let sharded = misses(builder(policy, case.capacity), keys);
            let difference = (sharded as f64 - unsharded as f64) / keys.len() as f64;
            println!("{name} {} {policy} {difference:+.4}", case.capacity);
            assert!(policy == Policy::Climb || difference.abs() <= 0.01);
        }
    });
}
