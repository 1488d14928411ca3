//! Real traces against counts from libCacheSim and from a separate implementation of the papers' definitions.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use cachescope::offline::History;
use cachescope::trace::{Options, Reader};
use serde::Deserialize;

#[derive(Deserialize)]
struct Trace {
    format: String,
    requests: u64,
    distinct_keys: u64,
    cases: Vec<Case>,
}

#[derive(Deserialize)]
struct Case {
    lru_curve: BTreeMap<u64, u64>,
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
        let (capacities, misses): (Vec<u64>, Vec<u64>) =
            trace.cases.iter().flat_map(|case| case.lru_curve.clone()).unzip();
        assert_eq!(history.lru_misses(&capacities), misses, "{name}");
    }
}
