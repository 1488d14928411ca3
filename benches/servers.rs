//! What a watch predicts of real servers, and what it costs them. It needs the servers that `.ci/run` installs, and the
//! traces in `../shared`.
//!
//! `cargo bench --bench servers -- accuracy` or `-- cost` runs one part. Each runs in real time, for some minutes.

#[allow(dead_code, reason = "some of it serves only the tests")]
#[path = "../tests/servers/support.rs"]
mod support;

use std::path::Path;
use std::thread;
use std::time::{Duration, Instant};

use cachescope::trace::{Options, Reader};
use cachescope::workload::{Keys, Workload};
use support::{Race, Server, VERSIONS, Value, name, paced};

/// At 2,000 requests a second, a minute before the watch and a minute of it.
const REQUESTS: usize = 240_000;
const SKIPPED: usize = 300_000;
const RACES_AT_ONCE: usize = 8;

fn main() {
    let chosen = Vec::from_iter(std::env::args().skip(1).filter(|argument| !argument.starts_with('-')));
    for (name, part) in [("accuracy", accuracy as fn()), ("cost", cost)] {
        if chosen.is_empty() || chosen.iter().any(|chosen| chosen == name) {
            part();
        }
    }
}

fn zipf(exponent: f64, keys: u64, seed: u64) -> Vec<u64> {
    Workload::independent(Keys::zipf(exponent, keys).unwrap()).stream(seed).take(REQUESTS).collect()
}

/// From its request 300,000 on, since the uncertainty was shaped on those before. One that is too short starts again.
fn trace(file: &str, format: &str) -> Vec<u64> {
    let mut options = Options::default();
    options.format = Some(format.parse().unwrap());
    let reader =
        Reader::open(Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/traces").join(file), &options).unwrap();
    Vec::from_iter(reader.take(SKIPPED + REQUESTS).map(|request| request.unwrap().key))
        .into_iter()
        .cycle()
        .skip(SKIPPED)
        .take(REQUESTS)
        .collect()
}

fn accuracy() {
    let loads = [
        ("Zipf(0.8)", zipf(0.8, 100_000, 311), 16),
        ("Zipf(1.0)", zipf(1.0, 1_000_000, 312), 12),
        ("OLTP", trace("OLTP.lis.zst", "arc"), 16),
        ("web07", trace("web07.trace.xz", "u32be"), 10),
        ("orm-busy", trace("orm-busy.trace.xz", "u32be"), 8),
        ("P3", trace("P3.lis.zst", "arc"), 24),
        ("sprite", trace("sprite.trace.gz", "text"), 6),
        ("CloudPhysics", trace("cloudPhysicsIO.oracleGeneral.bin", "oracle-general"), 20),
    ];
    /// A quarter either way of so many seconds.
    fn living<const SECONDS: u64>(key: u64) -> Value {
        Value { milliseconds: Some(SECONDS * (750 + key * 7_919 % 500)), ..Value::unequal(key) }
    }
    type Setting = (&'static str, &'static str, fn(u64) -> Value, Option<usize>);
    let settings: [Setting; 3] = [
        ("allkeys-lru", "", Value::unequal, None),
        ("volatile-lru", ", 30 s", living::<30>, None),
        ("allkeys-lru", ", 10 min, a fifth writes", living::<600>, Some(5)),
    ];
    let cases = loads.iter().flat_map(|load| settings.iter().map(move |setting| (load, setting)));
    let races = cases.enumerate().map(|(number, ((name, keys, mebibytes), &(policy, note, value, write_every)))| {
        let (program, keys) = (VERSIONS[(number + number / 3) % 3], keys.split_at(REQUESTS / 2).into());
        let race = Race { program, policy, mebibytes: *mebibytes, value, write_every, keys };
        (format!("{name}, {mebibytes} MiB, {policy}{note}, {program}"), race)
    });
    println!("the error and its uncertainty at 1/4, 1/2, 3/4, 1.5 and 2 times the memory");
    let mut all = Vec::new();
    for some in Vec::from_iter(races).chunks(RACES_AT_ONCE) {
        thread::scope(|scope| {
            for (name, race) in Vec::from_iter(some.iter().map(|(name, race)| (name, scope.spawn(|| race.errors())))) {
                let errors = race.join().unwrap();
                let show = |point: &Result<_, String>| match point {
                    Ok((error, uncertainty)) => format!("{error:+.3} ±{uncertainty:.3}"),
                    Err(reason) => format!("({reason})"),
                };
                println!("  {}  {name}", errors.each_ref().map(show).join("  "));
                all.push(errors);
            }
        });
    }
    for (name, places) in [("smaller", 0..3), ("larger", 3..5)] {
        let known = Vec::from_iter(all.iter().flat_map(|errors| errors[places.clone()].iter().flatten().copied()));
        let sizes = || known.iter().map(|(error, _): &(f64, f64)| error.abs());
        println!(
            "{name}: {} of {} points known, mean {:.4}, worst {:.4}, {} within their uncertainty",
            known.len(),
            all.len() * places.len(),
            sizes().sum::<f64>() / known.len() as f64,
            sizes().fold(0.0, f64::max),
            known.iter().filter(|(error, uncertainty)| error.abs() <= *uncertainty).count()
        );
    }
}

/// One client asks for a key at a time, 2,000 a second, in turns of five seconds with and without a watch. Keys have
/// lifetimes and notifications are on, so the watch does all that it can.
fn cost() {
    println!("{:<22} share of a core, %: without, with   median, 99th percentile, µs: without, with", "");
    for version in VERSIONS {
        let mut server =
            Server::of(version, "--maxmemory 16mb --maxmemory-policy allkeys-lru --notify-keyspace-events Eem");
        let (keys, value) =
            (zipf(0.8, 100_000, 303), |key| Value { milliseconds: Some(600_000), ..Value::unequal(key) });
        keys.chunks(100).take(500).for_each(|batch| _ = server.request(batch, value));
        let (mut cpu, mut times) = ([0.0; 2], [Vec::new(), Vec::new()]);
        for (turn, keys) in keys.chunks(10_000).skip(5).take(12).enumerate() {
            let watch = (turn % 2 == 1).then(|| server.watch());
            let used = |server: &mut Server| server.figure("used_cpu_sys") + server.figure("used_cpu_user");
            let (start, before) = (Instant::now(), used(&mut server));
            paced(keys, 2_000, |batch| {
                for &key in batch {
                    let asked = Instant::now();
                    let found: Option<Vec<u8>> =
                        redis::cmd("GET").arg(name(key)).query(&mut server.connection).unwrap();
                    times[turn % 2].push(asked.elapsed());
                    if found.is_none() {
                        let mut store = redis::pipe();
                        value(key).store(key, &mut store);
                        store.exec(&mut server.connection).unwrap();
                    }
                    thread::sleep(Duration::from_micros(250));
                }
            });
            cpu[turn % 2] += 100.0 * (used(&mut server) - before) / start.elapsed().as_secs_f64() / 6.0;
            drop(watch);
        }
        let [without, with] = times.map(|mut times| {
            times.sort_unstable();
            [50, 99].map(|percent| times[times.len() * percent / 100].as_micros())
        });
        println!("  {version:<20} {:>27.2} {:>5.2} {without:>24?} {with:?}", cpu[0], cpu[1]);
    }
}
