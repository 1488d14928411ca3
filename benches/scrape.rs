//! The time to scrape 200 busy caches over HTTP, and where it goes. The target is 200 ms.
//!
//!     cargo bench --bench scrape

use std::hint::black_box;
use std::io::{self, Read, Write};
use std::net::{SocketAddr, TcpStream};
use std::process::ExitCode;
use std::thread;
use std::time::{Duration, Instant};

use cachescope::{Cache, Policy};

const CACHES: usize = 200;
const CAPACITY: u64 = 10_000;
const KEYS: f64 = 1e6;
const WARM_UP_REQUESTS: u32 = 200_000;
/// Before each measurement, so that no snapshot is of an unchanged cache.
const FURTHER_REQUESTS: u32 = 2_000;
const ROUNDS: usize = 9;
const TARGET: Duration = Duration::from_millis(200);

struct Fleet {
    caches: Vec<Cache<u64, u64>>,
    random: u64,
}

impl Fleet {
    fn new() -> Self {
        let policies =
            [Policy::Lru, Policy::Fifo, Policy::Random, Policy::Climb, Policy::WorkingSet { window: 20_000 }];
        let cache = |(i, policy)| Cache::builder(format!("cache-{i}")).capacity(CAPACITY).policy(policy).build();
        let caches = (0..CACHES).zip(policies.into_iter().cycle()).map(cache).collect::<Result<_, _>>();
        Self { caches: caches.expect("the configuration is valid"), random: 1 }
    }

    /// Keys whose logarithms are uniform, which is Zipf's law with exponent 1.
    fn drive(&mut self, requests: u32) {
        for cache in &self.caches {
            for _ in 0..requests {
                self.random = self.random.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
                let key = KEYS.powf(self.random as f64 / u64::MAX as f64) as u64;
                cache.get_or_insert_with(key, || key);
            }
        }
    }

    /// Prints the median and the range of the times that `work` takes, and returns the median.
    fn measure<T>(&mut self, what: &str, mut work: impl FnMut() -> T) -> io::Result<Duration> {
        let mut times = [Duration::ZERO; ROUNDS];
        for time in &mut times {
            self.drive(FURTHER_REQUESTS);
            let start = Instant::now();
            black_box(work());
            *time = start.elapsed();
        }
        times.sort();
        let [least, median, most] = [0, ROUNDS / 2, ROUNDS - 1].map(|i| times[i].as_secs_f64() * 1e3);
        writeln!(io::stdout(), "{what:<22}{median:>7.1} ms  ({least:.1} to {most:.1})")?;
        Ok(times[ROUNDS / 2])
    }
}

/// Each scrape has a server of its own: one that is asked this often would answer with the page that it made last.
fn scrape(path: &str) -> String {
    let server = cachescope::serve("127.0.0.1:0").expect("loopback has a free port");
    get(server.local_addr(), path).expect("the server answers")
}

fn get(address: SocketAddr, path: &str) -> io::Result<String> {
    let (mut stream, mut reply) = (TcpStream::connect(address)?, String::new());
    stream.write_all(format!("GET {path} HTTP/1.1\r\n\r\n").as_bytes())?;
    stream.read_to_string(&mut reply)?;
    assert!(reply.starts_with("HTTP/1.1 200"));
    Ok(reply)
}

fn main() -> io::Result<ExitCode> {
    let mut fleet = Fleet::new();
    fleet.drive(WARM_UP_REQUESTS);
    // On a slow machine the first caches' windows have emptied by the time the last is warm.
    fleet.drive(FURTHER_REQUESTS);
    let page = scrape("/metrics");
    let series = page.lines().filter(|line| line.starts_with("cachescope_")).count();
    let (megabytes, cores) = (page.len() as f64 / 1e6, thread::available_parallelism()?);
    writeln!(io::stdout(), "{CACHES} caches, {series} series, {megabytes:.1} MB, {cores} cores; median of {ROUNDS}")?;

    let whole = fleet.measure("GET /metrics", || scrape("/metrics"))?;
    fleet.measure("  taking snapshots", cachescope::snapshot_all)?;
    let document = cachescope::snapshot_all();
    fleet.measure("  rendering", || cachescope::export::render(&document))?;
    fleet.measure("GET /snapshot", || scrape("/snapshot"))?;

    let met = whole < TARGET;
    writeln!(io::stdout(), "target of {TARGET:?} for GET /metrics: {}", if met { "met" } else { "MISSED" })?;
    Ok(if met { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
