//! Real servers on loopback, and a load for them. The benchmark of servers uses this too.

use std::net::TcpListener;
use std::process::{Child, Command, Stdio};
use std::thread;
use std::time::{Duration, Instant};

use cachescope::Snapshot;
use cachescope::remote::{Options, Watch};
use redis::{Connection, FromRedisValue};
use tempfile::TempDir;

/// The programs that `.ci/run` installs: Debian's Redis, and conda-forge's Redis and Valkey.
pub const VERSIONS: [&str; 3] = ["redis-server", "newest-redis-server", "valkey-server"];
/// The sizes that predictions are checked at.
pub const MULTIPLES: [f64; 5] = [0.25, 0.5, 0.75, 1.5, 2.0];

pub fn free_port() -> u16 {
    TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port()
}

/// It does not outlive its test.
pub struct Server {
    pub port: u16,
    /// The test's own, which has every permission.
    pub connection: Connection,
    command: Command,
    process: Process,
    _folder: TempDir,
}

struct Process(Child);

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

impl Server {
    pub fn start(settings: &str) -> Self {
        Self::of(VERSIONS[0], settings)
    }

    pub fn of(program: &str, settings: &str) -> Self {
        // Another test may take the port first.
        let attempt = |_| {
            let (port, folder, mut command) = (free_port(), tempfile::tempdir().unwrap(), Command::new(program));
            command
                .args(["--bind", "127.0.0.1", "--save", "", "--port", &port.to_string()])
                .args(settings.split_whitespace());
            command.current_dir(&folder).stdout(Stdio::null());
            let (process, connection) = launch(&mut command, port)?;
            Some(Self { port, connection, command, process, _folder: folder })
        };
        (0..3).find_map(attempt).unwrap_or_else(|| panic!("{program} {settings} does not start"))
    }

    pub fn stop(&mut self) {
        self.process.0.kill().and_then(|()| self.process.0.wait()).unwrap();
    }

    pub fn start_again(&mut self) {
        (self.process, self.connection) = launch(&mut self.command, self.port).unwrap();
    }

    pub fn url(&self) -> String {
        format!("redis://127.0.0.1:{}", self.port)
    }

    pub fn watch(&self) -> Watch {
        Watch::start(self.url().parse().unwrap(), Options::default()).unwrap()
    }

    pub fn ask<T: FromRedisValue>(&mut self, line: &str) -> T {
        let command = redis::Cmd::new().arg(Vec::from_iter(line.split(' '))).query(&mut self.connection);
        command.unwrap_or_else(|error| panic!("{line}: {error}"))
    }

    pub fn run(&mut self, line: &str) {
        self.ask::<redis::Value>(line);
    }

    /// A field of INFO.
    pub fn figure(&mut self, name: &str) -> f64 {
        let info: String = self.ask("INFO");
        info.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix(':')?.parse().ok()).unwrap()
    }

    /// Looks up `keys`, stores those that miss as `value` says, and gives their number.
    pub fn request(&mut self, keys: &[u64], value: impl Fn(u64) -> Value) -> u64 {
        let (mut lookups, mut stores) = (redis::pipe(), redis::pipe());
        // It is a lookup as GET is, without the bytes that would only slow the test.
        keys.iter().for_each(|key| _ = lookups.cmd("STRLEN").arg(name(*key)));
        let lengths: Vec<usize> =
            if keys.is_empty() { Vec::new() } else { lookups.query(&mut self.connection).unwrap() };
        for (&key, _) in keys.iter().zip(lengths).filter(|(_, length)| *length == 0) {
            value(key).store(key, &mut stores);
        }
        if !stores.is_empty() {
            stores.exec(&mut self.connection).unwrap();
        }
        stores.len() as u64
    }
}

fn launch(command: &mut Command, port: u16) -> Option<(Process, Connection)> {
    let mut process = Process(command.spawn().unwrap_or_else(|error| panic!("{command:?}: {error}")));
    let ours = format!("process_id:{}\r", process.0.id());
    for _ in 0..1_000 {
        if process.0.try_wait().unwrap().is_some() {
            break;
        }
        let connection =
            redis::Client::open(("127.0.0.1", port)).unwrap().get_connection_with_timeout(Duration::from_secs(1));
        if let Ok(mut connection) = connection {
            let info = redis::cmd("INFO").query::<String>(&mut connection);
            return info.is_ok_and(|info| info.contains(&ours)).then_some((process, connection));
        }
        thread::sleep(Duration::from_millis(10));
    }
    None
}

/// One key in ten is a page.
pub fn name(key: u64) -> String {
    format!("{}:{key}", if key.is_multiple_of(10) { "page" } else { "user" })
}

#[derive(Clone, Copy, Debug)]
pub struct Value {
    pub bytes: usize,
    pub milliseconds: Option<u64>,
}

impl Value {
    pub fn small(_key: u64) -> Self {
        Self { bytes: 100, milliseconds: None }
    }

    /// From 300 to 900 bytes, and a page eight times as much.
    pub fn unequal(key: u64) -> Self {
        let bytes = 300 + (key.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 40) as usize % 600;
        Self { bytes: bytes * if key.is_multiple_of(10) { 8 } else { 1 }, milliseconds: None }
    }

    pub fn store(self, key: u64, pipeline: &mut redis::Pipeline) {
        pipeline.cmd("SET").arg(name(key)).arg(vec![b'x'; self.bytes]).arg(self.milliseconds.map(|time| ("PX", time)));
    }
}

/// Gives `step` the `keys` in small batches, at so many a second.
pub fn paced(keys: &[u64], per_second: usize, mut step: impl FnMut(&[u64])) {
    let (start, batch) = (Instant::now(), per_second.div_ceil(100));
    for (number, keys) in keys.chunks(batch).enumerate() {
        let due = Duration::from_secs_f64((number * batch) as f64 / per_second as f64);
        thread::sleep(due.saturating_sub(start.elapsed()));
        step(keys);
    }
}

/// One load on a watched server, and on others that really have each of the [`MULTIPLES`] of its memory.
pub struct Race<'a> {
    pub program: &'a str,
    pub policy: &'a str,
    pub mebibytes: u64,
    pub value: fn(u64) -> Value,
    /// Every request with such a number in its batch is a write.
    pub write_every: Option<usize>,
    /// At 2,000 a second: those before the watch, and those during it.
    pub keys: [&'a [u64]; 2],
}

impl Race<'_> {
    /// At each multiple, the error with its uncertainty, or the reason for having none.
    pub fn errors(&self) -> [Result<(f64, f64), String>; 5] {
        let server = |multiple: f64| {
            let bytes = (multiple * (self.mebibytes << 20) as f64) as u64;
            let settings =
                format!("--maxmemory {bytes} --maxmemory-policy {} --notify-keyspace-events Eem", self.policy);
            Server::of(self.program, &settings)
        };
        let mut servers = Vec::from_iter(MULTIPLES.into_iter().chain([1.0]).map(server));
        let drive = |servers: &mut [Server], keys| {
            let (mut lookups, mut misses) = (0, [0; 6]);
            paced(keys, 2_000, |batch| {
                let (writes, reads) = batch.split_at(self.write_every.map_or(0, |every| batch.len() / every));
                let mut stores = redis::pipe();
                writes.iter().for_each(|&key| (self.value)(key).store(key, &mut stores));
                lookups += reads.len();
                for (server, misses) in servers.iter_mut().zip(&mut misses) {
                    if !writes.is_empty() {
                        stores.exec(&mut server.connection).unwrap();
                    }
                    *misses += server.request(reads, self.value);
                }
            });
            misses.map(|misses| misses as f64 / lookups as f64)
        };
        drive(&mut servers, self.keys[0]);
        let mut options = Options::default();
        options.window = Some(Duration::MAX);
        let watch = Watch::start(servers[5].url().parse().unwrap(), options).unwrap();
        let truths = drive(&mut servers, self.keys[1]);
        let snapshot = watch.snapshot().unwrap();
        assert!((snapshot.miss_ratio.actual.unwrap() - truths[5]).abs() < 0.001, "{snapshot:?}");
        std::array::from_fn(|place| {
            let point = snapshot.curve_at(MULTIPLES[place]).unwrap();
            let error = point.reuse.map(|reuse| reuse - truths[place]);
            error.zip(point.reuse_uncertainty).ok_or_else(|| point.reason.clone().unwrap().into())
        })
    }
}

/// The first snapshot that `is_wanted`. The `load` runs before each look.
pub fn await_snapshot(watch: &Watch, mut load: impl FnMut(), is_wanted: impl Fn(&Snapshot) -> bool) -> Snapshot {
    let start = Instant::now();
    loop {
        load();
        thread::sleep(Duration::from_millis(100));
        match watch.snapshot() {
            Ok(snapshot) if is_wanted(&snapshot) => return snapshot,
            other => assert!(start.elapsed().as_secs() < 180, "{other:#?}"),
        }
    }
}
