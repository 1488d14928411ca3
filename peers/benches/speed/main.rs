//! Our caches and the monitor against other crates' caches, at equal shards and otherwise default settings.
//!
//! `cargo bench -p peers --bench speed -- headline slowest` runs only those parts.

mod contender;
mod pause;
mod race;
mod saving;
mod slowest;
mod stopwatch;

use std::borrow::Borrow;
use std::path::Path;
use std::time::{Duration, Instant};

use cachescope::adapters::QuickCache;
use cachescope::trace::{Format, Options, Reader};
use cachescope::workload::{Keys, Workload};
use cachescope::{Cache, Monitor, Policy};
use contender::{Contender, Key, quick_cache};
use race::race;

const KEYS: u64 = 1_000_000;
const CAPACITY: usize = 100_000;
const REQUESTS: usize = 8_000_000;

fn main() {
    let parts: [(&str, fn()); 17] = [
        ("headline", || {
            compare::<u64, _>("Zipf(1.0) over 1M keys, capacity 100,000", &zipf(KEYS, REQUESTS), CAPACITY, false)
        }),
        ("hits", || compare::<u64, _>("all hits: 50,000 keys", &zipf(50_000, REQUESTS), CAPACITY, false)),
        ("writes", || compare::<u64, _>("half writes", &zipf(KEYS, REQUESTS), CAPACITY, true)),
        ("strings", strings),
        ("small", || compare::<u64, _>("capacity 1,000", &zipf(KEYS, REQUESTS), 1_000, false)),
        ("orm-busy", orm_busy),
        ("wrapped", wrapped),
        ("hot", hot_key),
        ("pause", pause::pause),
        ("million", million),
        ("loader", || table("get_or_insert_with", &Contender::loaders(CAPACITY), &zipf(KEYS, REQUESTS), false)),
        ("expiry", expiry),
        ("refresh", refresh),
        ("saving", saving::saving),
        ("weigher", || table("weights from 1 to 1,999", &Contender::weighted(CAPACITY), &zipf(KEYS, REQUESTS), false)),
        ("slowest", slowest::slowest),
        ("names", names),
    ];
    let chosen: Vec<String> = std::env::args().skip(1).filter(|argument| !argument.starts_with('-')).collect();
    for (name, part) in parts {
        if chosen.is_empty() || chosen.iter().any(|chosen| chosen == name) {
            part();
        }
    }
}

fn zipf(keys: u64, requests: usize) -> Vec<u64> {
    Workload::independent(Keys::zipf(1.0, keys).unwrap()).stream(1).take(requests).collect()
}

fn compare<K: Key, R: Borrow<K> + Sync>(title: &str, requests: &[R], capacity: usize, half_writes: bool) {
    // On the headline workload this window holds a little under the capacity, so that entries do leave by age.
    let all = Contender::all::<K>(capacity, 3 * capacity as u64);
    table(title, &all, requests, half_writes);
}

fn table<R: Sync>(title: &str, contenders: &[Contender<'_, R>], requests: &[R], half_writes: bool) {
    let entries: Vec<_> = contenders.iter().map(|contender| (contender, requests)).collect();
    let results = race(&entries, &[1, 2, 8], half_writes);
    println!(
        "\n{title}\n  {:<24} misses       1 thread      2 threads      8 threads  8 over 2",
        "ns a request, and speed"
    );
    for (contender, own) in contenders.iter().zip(&results) {
        print!("  {:<24} {:>6.3}", contender.name, own[0].miss_ratio());
        own.iter()
            .zip(&results[0])
            .for_each(|(own, bare)| print!("  {:>6.1} {:>5.2}x", own.nanoseconds(), own.speed_over(bare)));
        println!("  {:>8.2}", own[2].speed_over(&own[1]));
    }
    if contenders[1].name.ends_with("wrapped") {
        let added = |column: usize| results[1][column].nanoseconds_over(&results[0][column]);
        println!("  wrapping adds {:.1} ns on one thread, and {:.1} ns to each of two", added(0), 2.0 * added(1));
    }
}

fn strings() {
    let keys: Vec<String> = (0..KEYS).map(|key| format!("session:{key:024}")).collect();
    let requests: Vec<&String> = zipf(KEYS, REQUESTS).into_iter().map(|key| &keys[key as usize]).collect();
    compare::<String, _>("32-byte string keys", &requests, CAPACITY, false);
}

fn orm_busy() {
    let mut options = Options::default();
    options.format = Some(Format::U32Be);
    match Reader::open(Path::new(env!("CARGO_MANIFEST_DIR")).join("../../shared/traces/orm-busy.trace.xz"), &options) {
        Ok(reader) => {
            let requests: Vec<u64> = reader.map(|request| request.unwrap().key).collect();
            compare::<u64, _>("the orm-busy trace, capacity 3,816", &requests, 3_816, false);
        }
        Err(error) => println!("\nthe orm-busy trace is left out: {error}"),
    }
}

/// What the monitor costs, from the first requests on.
fn wrapped() {
    for (title, keys, capacity) in
        [("headline", KEYS, CAPACITY), ("all hits", 50_000, CAPACITY), ("capacity 1,000", KEYS, 1_000)]
    {
        let cache = QuickCache::wrap("wrapped", quick_cache::<u64>(capacity)).unwrap();
        table(
            title,
            &[Contender::quick_cache::<u64>(capacity), Contender::wrapped(cache)],
            &zipf(keys, REQUESTS),
            false,
        );
    }
}

/// The monitor's worst case: a key with a tenth of the requests is in its sample of keys.
fn hot_key() {
    for capacity in [CAPACITY, 1_000] {
        let build = || QuickCache::wrap(Monitor::builder("hot").seed(1), quick_cache::<u64>(capacity)).unwrap();
        // A twin that has seen more requests than the race has tells which keys stay in the sample throughout.
        let (twin, cache) = (build().monitor().clone(), build());
        (0..10 * REQUESTS as u64).for_each(|key| twin.record(&(key % KEYS), true));
        let hot = (KEYS..).find(|key| twin.samples(key)).unwrap();
        let draws = Workload::independent(Keys::uniform(10).unwrap()).stream(2);
        let requests: Vec<u64> =
            zipf(KEYS, REQUESTS).into_iter().zip(draws).map(|(key, draw)| if draw == 0 { hot } else { key }).collect();
        let contenders = [Contender::quick_cache::<u64>(capacity), Contender::wrapped(cache.clone())];
        table(&format!("the hottest key (10%) in the sample, capacity {capacity}"), &contenders, &requests, false);
        assert!(cache.monitor().samples(&hot));
    }
}

fn million() {
    let ours = |name, policy| Contender::ours::<u64>(name, 10 * CAPACITY, policy);
    let contenders = [
        Contender::quick_cache::<u64>(10 * CAPACITY),
        ours("cachescope LRU", Policy::Lru),
        ours("cachescope S3-FIFO", Policy::S3Fifo),
    ];
    table("ten times the keys and the capacity", &contenders, &zipf(10 * KEYS, 4 * REQUESTS), false);
}

fn expiry() {
    // Within the longer time no entry expires, and within the shorter most do.
    for seconds in [600, 2] {
        let contenders = Contender::expiring(CAPACITY, Duration::from_secs(seconds));
        table(&format!("expiry after {seconds} s"), &contenders, &zipf(KEYS, REQUESTS), false);
    }
}

fn refresh() {
    for policy in [Policy::Lru, Policy::S3Fifo] {
        let contenders = Contender::refreshing(CAPACITY, policy);
        table(&format!("{policy}: loading calls that all hit"), &contenders, &zipf(50_000, REQUESTS), false);
    }
}

fn names() {
    let seconds = |name: fn(u64) -> String| {
        let build = |number| Cache::<u64, u64>::builder(name(number)).capacity(100).build().unwrap();
        let (start, _caches) = (Instant::now(), Vec::from_iter((0..10_000).map(build)));
        start.elapsed().as_secs_f64()
    };
    let pairs = [(); 9].map(|()| (seconds(|_| "one".to_owned()), seconds(|number| number.to_string())));
    let (same, ratio) =
        (race::median(pairs.iter().map(|pair| pair.0)), race::median(pairs.iter().map(|pair| pair.0 / pair.1)));
    println!(
        "\n10,000 caches with one name take {same:.3} s to build: {ratio:.2} times as long as with distinct names"
    );
}
