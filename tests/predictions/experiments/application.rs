//! Made-up applications, with the habits that real ones have.

use std::collections::VecDeque;
use std::time::Duration;

use cachescope::workload::{Keys, Workload};
use cachescope::{Clock, Snapshot};

use super::Errors;
use super::target::{self, Kind, Settings, Target};

/// How it goes about a request.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Style {
    GetThenInsert,
    Load,
    GetThenLoad,
    /// So many callers ask at once, and one stores the value if they miss.
    Shared(u64),
    /// The value is stored so many requests after the miss.
    Slow(usize),
    /// A miss stores nothing.
    GetOnly,
    /// It stores the value after every lookup.
    Rewrite,
}

#[derive(Clone, Copy, Debug)]
pub struct Application {
    /// In entries.
    pub capacity: u64,
    pub keys: u64,
    pub exponent: f64,
    pub style: Style,
    /// The share of requests for keys that do not exist, and their number.
    pub absent: (f64, u64),
    /// The share of requests for keys that are never asked for again.
    pub fresh: f64,
    /// Writes and removals for each request.
    pub writes: f64,
    pub removals: f64,
    /// Keys that are added and then removed, after every round of as many requests as there are keys.
    pub batch: u64,
    pub is_preloaded: bool,
    /// Entries weigh from 1 to 9 times this. 0 leaves the weigher out.
    pub unit: u64,
    pub time_to_live: Option<u64>,
    pub time_to_idle: Option<u64>,
    /// The capacity until the last `seconds_since_resize`.
    pub earlier_capacity: Option<u64>,
    pub seconds_since_resize: u64,
    pub seconds: u64,
    pub per_second: u64,
    pub threads: u64,
}

pub const PLAIN: Application = Application {
    capacity: 2_000,
    keys: 20_000,
    exponent: 0.8,
    style: Style::GetThenInsert,
    absent: (0.0, 1),
    fresh: 0.0,
    writes: 0.0,
    removals: 0.0,
    batch: 0,
    is_preloaded: false,
    unit: 0,
    time_to_live: None,
    time_to_idle: None,
    earlier_capacity: None,
    seconds_since_resize: 10,
    seconds: 130,
    per_second: 2_000,
    threads: 1,
};

/// One for each habit.
pub fn named() -> Vec<(&'static str, Application)> {
    let absent = Application { capacity: 5_000, keys: 3_000, absent: (0.3, 6_000), ..PLAIN };
    let written = Application { style: Style::GetOnly, writes: 0.3, ..PLAIN };
    let alike = Application { keys: 3_000, exponent: 0.0, ..PLAIN };
    let resized = Application { keys: 60_000, exponent: 0.6, per_second: 4_000, seconds: 80, ..PLAIN };
    let busy = |application: Application| Application { per_second: 20_000, seconds: 70, ..application };
    vec![
        ("absent keys", absent),
        ("absent keys, failed loads, full", Application { style: Style::Load, absent: (0.2, 500), ..PLAIN }),
        ("absent keys, busy", busy(absent)),
        ("filled by writes", written),
        ("filled by writes, busy", busy(written)),
        ("filled by writes that expire", Application { time_to_live: Some(2), ..written }),
        (
            "writes and removals of hot keys",
            Application { keys: 5_000, exponent: 1.1, removals: 0.02, writes: 0.1, ..written },
        ),
        ("preloaded", Application { style: Style::GetOnly, is_preloaded: true, capacity: 30_000, ..PLAIN }),
        ("preloaded, then read through", Application { is_preloaded: true, ..PLAIN }),
        ("writes beside reads", Application { writes: 0.5, ..PLAIN }),
        ("get, then load", Application { style: Style::GetThenLoad, ..PLAIN }),
        ("get, then load, busy", busy(Application { style: Style::GetThenLoad, ..PLAIN })),
        ("get, then a load that fails", Application { style: Style::GetThenLoad, ..absent }),
        ("get, then load, equally likely keys", Application { style: Style::GetThenLoad, ..alike }),
        (
            "get, then load, most keys alive",
            Application { style: Style::GetThenLoad, capacity: 3_300, time_to_live: Some(16), ..alike },
        ),
        (
            "four share a load that mostly misses",
            Application { style: Style::Shared(4), capacity: 400, per_second: 800, ..alike },
        ),
        ("four share a load", Application { style: Style::Shared(4), per_second: 800, ..PLAIN }),
        ("four share a load, busy", Application { style: Style::Shared(4), per_second: 5_000, seconds: 70, ..PLAIN }),
        ("slow loads", Application { style: Style::Slow(300), ..PLAIN }),
        (
            "slow loads that expire",
            Application { style: Style::Slow(100), time_to_live: Some(1), exponent: 1.0, ..PLAIN },
        ),
        ("rewrites that expire", Application { style: Style::Rewrite, time_to_live: Some(3), ..PLAIN }),
        (
            "batches come and go",
            Application { capacity: 1_000, keys: 900, exponent: 0.0, batch: 1_000, per_second: 900, ..PLAIN },
        ),
        ("removals", Application { removals: 0.1, exponent: 1.0, ..PLAIN }),
        ("removals, busy", busy(Application { removals: 0.1, exponent: 1.0, ..PLAIN })),
        ("time to live", Application { time_to_live: Some(2), ..PLAIN }),
        ("time to live, busy", busy(Application { time_to_live: Some(1), capacity: 8_000, ..PLAIN })),
        ("time to live, few keys", Application { time_to_live: Some(5), keys: 3_000, exponent: 0.2, ..PLAIN }),
        ("time to idle", Application { time_to_idle: Some(2), fresh: 0.1, ..PLAIN }),
        ("just grown", Application { capacity: 50_000, earlier_capacity: Some(5_000), ..resized }),
        ("just shrunk", Application { capacity: 5_000, earlier_capacity: Some(50_000), ..resized }),
        ("equally likely keys", alike),
        ("110 keys for 100 entries", busy(Application { capacity: 100, keys: 110, exponent: 0.0, ..PLAIN })),
        ("weights", Application { unit: 100, ..PLAIN }),
        ("weights beyond 32 bits", Application { unit: 5_000_000_001, ..PLAIN }),
        ("get, then load, two threads", Application { threads: 2, style: Style::GetThenLoad, fresh: 0.05, ..PLAIN }),
        ("four threads", Application { threads: 4, style: Style::Load, removals: 0.02, per_second: 6_000, ..PLAIN }),
    ]
}

impl Application {
    pub fn runs_on(&self, kind: Kind) -> bool {
        let expires = self.time_to_live.or(self.time_to_idle).is_some();
        match kind {
            Kind::Ours(_) => true,
            Kind::Moka => !expires && self.earlier_capacity.is_none() && self.unit < 1 << 28,
            Kind::QuickCache => !expires,
            #[cfg(feature = "lru")]
            Kind::LruCrate => !expires && self.unit == 0,
        }
    }

    /// The capacity that holds so many entries on average.
    pub fn capacity_for(&self, entries: u64) -> u64 {
        entries * (5 * self.unit).max(1)
    }

    /// The errors of `reuse` and of the curve at twice the capacity, and the snapshot that has them.
    pub fn errors(&self, kind: Kind, seed: u64) -> (Errors, Snapshot) {
        let snapshot = self.run(kind, self.capacity_for(self.capacity), seed);
        let doubled = self.settings(self.capacity_for(2 * self.capacity), seed);
        let double = self.run_on(kind, Settings { only_counts: true, ..doubled });
        let mut errors = Errors::default();
        for (multiple, real) in [(1.0, &snapshot), (2.0, &double)] {
            let point = snapshot.curve_at(multiple).unwrap();
            errors.add(point.reuse, point.reuse_uncertainty, real.miss_ratio.actual.unwrap());
        }
        (errors, snapshot)
    }

    pub fn run(&self, kind: Kind, capacity: u64, seed: u64) -> Snapshot {
        self.run_on(kind, self.settings(capacity, seed))
    }

    /// The same with another time to live.
    pub fn run_with(&self, time_to_live: Option<Duration>, kind: Kind, capacity: u64, seed: u64) -> Snapshot {
        self.run_on(kind, Settings { time_to_live, ..self.settings(capacity, seed) })
    }

    fn settings(&self, capacity: u64, seed: u64) -> Settings {
        Settings {
            capacity,
            is_weighted: self.unit > 0,
            time_to_live: self.time_to_live.map(Duration::from_secs),
            time_to_idle: self.time_to_idle.map(Duration::from_secs),
            seed,
            ..Settings::default()
        }
    }

    fn run_on(&self, kind: Kind, settings: Settings) -> Snapshot {
        let Settings { capacity, seed, .. } = settings;
        let clock = Clock::manual();
        let first_capacity = self.earlier_capacity.map_or(capacity, |entries| self.capacity_for(entries));
        let cache = &*target::build(kind, Settings { capacity: first_capacity, ..settings }, &clock);
        (0..self.keys).rev().filter(|_| self.is_preloaded).for_each(|key| cache.insert(key, self.weight(key)));
        let mut callers = Vec::from_iter((0..self.threads).map(|thread| self.caller(seed << 8 | thread)));
        for second in 0..self.seconds {
            if self.earlier_capacity.is_some() && second + self.seconds_since_resize == self.seconds {
                cache.resize(capacity);
            }
            let (requests, tick) = (self.per_second / self.threads, Duration::from_secs(1) / self.per_second as u32);
            let work = |caller: &mut dyn FnMut(&dyn Target)| {
                (0..requests).for_each(|_| (caller(cache), clock.advance(tick)).0)
            };
            match &mut callers[..] {
                [only] => work(only),
                all => std::thread::scope(|scope| all.iter_mut().for_each(|caller| drop(scope.spawn(|| work(caller))))),
            }
        }
        cache.monitor().snapshot()
    }

    fn weight(&self, key: u64) -> u64 {
        ((1 + key * 7 % 9) * self.unit).max(1)
    }

    /// Makes one thread's next request, and what else comes with it.
    fn caller(self, seed: u64) -> impl FnMut(&dyn Target) + Send {
        let stream =
            |keys: Result<Keys, _>, number: u64| Workload::independent(keys.unwrap()).stream(seed << 8 | number);
        let (mut keys, mut absent) =
            (stream(Keys::zipf(self.exponent, self.keys), 0), stream(Keys::uniform(self.absent.1), 1));
        let mut draws = stream(Keys::uniform(1 << 20), 2);
        let (mut count, mut loading) = (0, VecDeque::new());
        move |cache| {
            let mut happens =
                |chance: f64| chance > 0.0 && (draws.next().unwrap() as f64) < chance * f64::from(1 << 20);
            count += 1;
            let (key, exists) = match () {
                () if happens(self.absent.0) => (self.keys + absent.next().unwrap(), false),
                () if happens(self.fresh) => (1 << 58 | (seed & 0xff) << 40 | count, true),
                () if self.batch > 0 => (count % self.keys, true),
                () => (keys.next().unwrap(), true),
            };
            let weight = exists.then(|| self.weight(key));
            let store = || weight.into_iter().for_each(|weight| cache.insert(key, weight));
            match self.style {
                Style::GetThenInsert if !cache.get(key) => store(),
                Style::GetThenLoad if !cache.get(key) => cache.load(key, weight),
                Style::Load => cache.load(key, weight),
                Style::Shared(callers) if (0..callers).filter(|_| !cache.get(key)).count() > 0 => store(),
                Style::Slow(delay) => {
                    let starts = !cache.get(key) && !loading.contains(&Some(key)) && exists;
                    loading.push_back(starts.then_some(key));
                    if let Some(Some(key)) = (loading.len() > delay).then(|| loading.pop_front()).flatten() {
                        cache.insert(key, self.weight(key));
                    }
                }
                Style::GetOnly => _ = cache.get(key),
                Style::Rewrite => (cache.get(key), store()).1,
                _ => {}
            }
            if happens(self.writes) {
                keys.next().into_iter().for_each(|key| cache.insert(key, self.weight(key)));
            }
            if happens(self.removals) {
                cache.remove(keys.next().unwrap());
            }
            if self.batch > 0 && count % self.keys == 0 {
                let batch = || (0..self.batch).map(|number| 1 << 57 | count << 16 | number);
                batch().for_each(|key| cache.insert(key, self.weight(key)));
                batch().for_each(|key| cache.remove(key));
            }
        }
    }
}
