//! An HTTP client, a strict reader of the text format, and a snapshot with every figure.

use std::collections::BTreeMap;
use std::io::{self, Read, Write};
use std::net::{SocketAddr, TcpStream};
use std::time::{Duration, Instant};

use cachescope::{Monitor, Snapshot};
use serde_json::json;

pub fn monitor(name: &str, hits: u64, misses: u64) -> Monitor {
    let monitor = Monitor::builder(name).capacity(100).build().unwrap();
    (0..misses).for_each(|key| monitor.record(&key, false));
    (0..hits).for_each(|_| monitor.record(&0u64, true));
    monitor
}

/// Tries `attempt` until it succeeds, and panics with its last complaint after `seconds`.
pub fn eventually<T>(seconds: u64, mut attempt: impl FnMut() -> Result<T, String>) -> T {
    let deadline = Instant::now() + Duration::from_secs(seconds);
    loop {
        match attempt() {
            Ok(value) => return value,
            Err(complaint) => assert!(Instant::now() < deadline, "{complaint}"),
        }
        std::thread::sleep(Duration::from_millis(100));
    }
}

#[derive(Debug)]
pub struct Reply {
    pub status: u16,
    pub head: String,
    pub body: String,
}

pub fn connect(address: SocketAddr) -> io::Result<TcpStream> {
    let stream = TcpStream::connect(address)?;
    stream.set_read_timeout(Some(Duration::from_secs(20)))?;
    Ok(stream)
}

pub fn read_reply(mut stream: TcpStream) -> io::Result<Reply> {
    let mut text = String::new();
    stream.read_to_string(&mut text)?;
    let (head, body) = text.split_once("\r\n\r\n").ok_or_else(|| io::Error::other(format!("no reply: {text:?}")))?;
    Ok(Reply { status: head[9..12].parse().unwrap(), head: head.to_owned(), body: body.to_owned() })
}

pub fn exchange(address: SocketAddr, request: &[u8]) -> io::Result<Reply> {
    let mut stream = connect(address)?;
    stream.write_all(request)?;
    read_reply(stream)
}

pub fn get(address: SocketAddr, target: &str) -> io::Result<Reply> {
    exchange(address, format!("GET {target} HTTP/1.0\r\nHost: {address}\r\n\r\n").as_bytes())
}

#[derive(Debug)]
pub struct Sample {
    pub name: String,
    pub labels: BTreeMap<String, String>,
    pub value: f64,
}

#[derive(Debug)]
pub struct Scrape(pub Vec<Sample>);

impl Scrape {
    /// Panics on a bad escape, a repeated series, or a series without help text and type.
    pub fn parse(text: &str) -> Self {
        let lines = text.split('\n').filter(|line| !line.is_empty() && !line.starts_with('#'));
        let samples: Vec<_> = lines.map(parse_sample).collect();
        let mut seen = BTreeMap::<_, Vec<_>>::new();
        samples.iter().for_each(|sample| seen.entry(&sample.name).or_default().push(&sample.labels));
        for (name, mut series) in seen {
            let kind = if name.ends_with("_total") { "counter" } else { "gauge" };
            assert!(text.contains(&format!("# HELP {name} ")), "{name} has no help");
            assert!(text.contains(&format!("# TYPE {name} {kind}\n")), "{name} is no {kind}");
            series.sort();
            assert!(series.windows(2).all(|pair| pair[0] != pair[1]), "{name} has a series twice");
        }
        Self(samples)
    }

    pub fn of<'a>(&'a self, cache: &'a str) -> impl Iterator<Item = &'a Sample> {
        self.0.iter().filter(move |sample| sample.labels["cache"] == cache)
    }

    /// `series` is a name without its prefix, then all other labels in alphabetical order: `requests_total result=hit`.
    pub fn value(&self, cache: &str, series: &str) -> Option<f64> {
        self.of(cache).find(|sample| sample.series() == series).map(|sample| sample.value)
    }
}

impl Sample {
    pub fn series(&self) -> String {
        let name = self.name.strip_prefix("cachescope_").unwrap().to_owned();
        let labels = self.labels.iter().filter(|(key, _)| *key != "cache");
        labels.fold(name, |text, (key, value)| format!("{text} {key}={value}"))
    }
}

fn parse_sample(line: &str) -> Sample {
    let (name, rest) = line.split_once('{').unwrap();
    let (mut chars, mut labels) = (rest.chars(), BTreeMap::new());
    loop {
        let key: String = chars.by_ref().take_while(|&c| c != '=').collect();
        assert_eq!(chars.next(), Some('"'), "{line}");
        let mut value = String::new();
        loop {
            value.push(match chars.next().unwrap() {
                '"' => break,
                '\\' => match chars.next().unwrap() {
                    'n' => '\n',
                    c @ ('\\' | '"') => c,
                    c => panic!("unknown escape of {c:?} in {line}"),
                },
                c => c,
            });
        }
        labels.insert(key, value);
        match chars.next() {
            Some(',') => {}
            Some('}') => {
                return Sample { name: name.to_owned(), labels, value: chars.as_str().trim().parse().unwrap() };
            }
            other => panic!("{other:?} after a label in {line}"),
        }
    }
}

pub const AWKWARD_NAMES: [&str; 16] = [
    "a\"b",
    "a\\\"b",
    "a\\\\\"b",
    "a\\b",
    "a\\\\b",
    "a\\",
    "a\\\\",
    "a\nb",
    "a\\nb",
    "a\\\nb",
    "a\rb",
    "a\\u{d}b",
    "a\0b",
    "\x1b[2J",
    "caché 缓存",
    "a\",result=\"hit\"} 9\n#",
];

/// A snapshot that knows everything, with lists as long as they get and a different value for each figure.
pub fn full_snapshot(name: &str) -> Snapshot {
    let curve = (0..41).map(|i| {
        let capacity = (1024.0 * 2f64.powf(f64::from(i - 24) / 4.0)) as u64;
        json!({
            "capacity": capacity, "popularity": f64::from(60 - i) / 100.0, "reuse": f64::from(50 - i) / 100.0,
            "mean_wait_seconds": f64::from(50 - i) / 1_000.0,
        })
    });
    let histogram = |powers: std::ops::Range<u32>, share: f64| -> Vec<_> {
        let rest = json!({"up_to": null, "share": 1.0 - share * powers.len() as f64});
        powers.map(|power| json!({"up_to": 1u64 << power, "share": share})).chain([rest]).collect()
    };
    let what_if = ["lru", "climb", "fifo", "random", "working-set"].iter().zip(1..).map(|(policy, i)| {
        let window = (*policy == "working-set").then_some(4321);
        json!({"policy": policy, "window": window, "reuse": f64::from(i) / 8.0, "popularity": f64::from(i) / 16.0})
    });
    let sizing = (1..=50).map(|i| json!({"target": f64::from(i) / 100.0, "capacity": 9000 / i}));
    let lifetimes = |own: f64| -> Vec<_> {
        (0..7).map(|i| json!({"seconds": own * 2f64.powi(i - 3), "reuse": f64::from(32 - 2 * i) / 100.0})).collect()
    };
    let locality = json!({
        "reuse_distance": histogram(4..15, 1.0 / 16.0), "reuse_time": histogram(0..63, 1.0 / 64.0),
        "working_set_keys": 301, "working_set_size": 602, "distinct_keys": 903,
        "characteristic_time_requests": 2500, "characteristic_time_seconds": 1.25,
    });
    let popularity = json!({
        "keys": 450, "zipf": {"exponent": 0.8, "r_squared": 0.97}, "entropy_bits": 7.5,
        "top_share": {"tenth_percent": 0.11, "one_percent": 0.22, "ten_percent": 0.44},
        "hot_keys": [{"share": 0.07, "key": "secret-key"}, {"share": 0.03}],
    });
    let counters = json!({
        "inserts": 11, "rejections": 12, "loads": 17, "load_failures": 2, "load_seconds": 0.125,
        "reloads": 5, "reload_failures": 1, "evicted_weight": 26,
        "evictions": {"capacity": 13, "expired": 14, "replaced": 15, "removed": 16},
    });
    let replicas = (1..=4)
        .map(|i| json!({"replicas": 1 << i, "at_random": f64::from(3 + i) / 10.0, "by_key": f64::from(5 - i) / 20.0}));
    let groups = json!([
        {"name": "user", "request_share": 0.9, "miss_share": 0.8, "weight_share": 0.4, "load_time_share": 0.3},
        {"name": "search", "request_share": 0.1, "miss_share": 0.2, "weight_share": 0.6, "load_time_share": 0.7},
    ]);
    let snapshot = json!({
        "name": name, "id": 1, "policy": "fifo", "capacity": 1024, "weighted": true, "uptime_seconds": 75.5,
        "requests": 120, "hits": 90, "misses": 30, "entries": 500, "weight": 1000,
        "miss_ratio": {
            "actual": 0.25, "popularity": 0.36, "reuse": 0.26, "popularity_uncertainty": 0.02, "reuse_uncertainty": 0.01,
        },
        "window": {"seconds": 60, "requests": 100, "sampled_share": 0.5},
        "curve": curve.collect::<Vec<_>>(), "what_if": what_if.collect::<Vec<_>>(), "sizing": sizing.collect::<Vec<_>>(),
        "ttl_curve": lifetimes(60.0), "tti_curve": lifetimes(4.0),
        "memory": {"bytes_per_unit": 1, "capacity_bytes": 1024, "used_bytes": 1000, "overhead_bytes": 200},
        "replica_curve": replicas.collect::<Vec<_>>(), "groups": groups,
        "warm_up": {"seconds": 95, "requests": 200_000, "extra_misses": 31_000},
        "counters": counters, "locality": locality, "popularity": popularity,
        "correlation": {"gap": -0.1, "beta": 0.9},
        "miss_causes": {"first_seen": 0.05, "capacity": 0.15, "expired": 0.04, "invalidated": 0.02},
        "bounds": {"static": 0.2, "a0": 0.21, "vmin": 0.12},
        "findings": [
            {"kind": "thrashing", "severity": "warning", "message": "secret-key"},
            {"kind": "grow", "severity": "advice", "capacity": 2048},
            {"kind": "hot_key", "severity": "info"},
        ],
    });
    serde_json::from_value(snapshot).unwrap()
}
