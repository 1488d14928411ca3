//! One load on simulated servers of several sizes, one of which is watched as the connection would watch it.

use std::collections::VecDeque;

use super::server::Server;
use crate::Snapshot;
use crate::remote::curve::Obstacles;
use crate::remote::estimator::Estimator;
use crate::remote::ghosts::Ghosts;
use crate::remote::report;
use crate::remote::status::Revisit;
use crate::split_mix::{SplitMix, scramble};

pub const MULTIPLES: [f64; 5] = [0.25, 0.5, 0.75, 1.5, 2.0];
const ROUNDS_A_SECOND: u64 = 19;
const KEYS_A_ROUND: usize = 32;

#[derive(Clone, Copy, Debug)]
pub struct Load {
    pub mebibytes: u64,
    pub per_second: u64,
    pub exponent: f64,
    pub keys: f64,
    /// The share of the requests that repeat one of the last few thousand, and that of writes.
    pub repeats: f64,
    pub writes: f64,
    /// Values take a half to one and a half times this, and one in twenty takes ten times as much.
    pub bytes: u64,
    pub lifetime: Option<f64>,
    /// Under `volatile-lru` one key in fifty has no lifetime.
    pub is_volatile: bool,
    pub is_notifying: bool,
    /// The seconds before the watch, and of it.
    pub warm_up: u64,
    pub seconds: u64,
}

pub const USUAL: Load = Load {
    mebibytes: 16,
    per_second: 2_000,
    exponent: 0.8,
    keys: 100_000.0,
    repeats: 0.0,
    writes: 0.0,
    bytes: 800,
    lifetime: None,
    is_volatile: false,
    is_notifying: true,
    warm_up: 90,
    seconds: 60,
};

struct Watch {
    estimator: Estimator,
    ghosts: Ghosts,
    waiting: VecDeque<(f64, Vec<(u64, Revisit)>)>,
}

impl Watch {
    fn round(&mut self, server: &mut Server) {
        let gap = self.estimator.gap(server.now);
        while let Some((read_at, keys)) = self.waiting.front().filter(|(at, _)| Some(server.now - at) >= gap) {
            let keys = Vec::from_iter(keys.iter().map(|&(key, first)| Revisit { after: server.idle(key), ..first }));
            self.estimator.revisited(&keys, server.now - read_at);
            self.waiting.pop_front();
        }
        let drawn = Vec::from_iter((0..KEYS_A_ROUND).filter_map(|_| server.draw()));
        let first_looks = drawn
            .iter()
            .map(|(key, probe)| (*key, Revisit { before: probe.idle.unwrap(), after: None, lifetime: probe.lifetime }));
        self.waiting.extend(gap.map(|_| (server.now, first_looks.collect())));
        drawn.into_iter().for_each(|(_, probe)| self.estimator.sampled(probe));
    }
}

impl Load {
    fn store(self, server: &mut Server, key: u64) {
        let bits = scramble(key);
        let bytes = (self.bytes / 2 + bits % self.bytes) * if (bits >> 32).is_multiple_of(20) { 10 } else { 1 };
        let is_pinned = self.is_volatile && (bits >> 48).is_multiple_of(50);
        server.set(
            key,
            bytes,
            self.lifetime.filter(|_| !is_pinned).map(|seconds| seconds * (0.75 + (bits >> 56) as f64 / 512.0)),
        );
    }

    /// The watched server's snapshot, and the miss ratios of the others during the watch.
    pub fn run(self, seed: u64) -> (Snapshot, [f64; 5]) {
        let server = |multiple| Server::new(((self.mebibytes << 20) as f64 * multiple) as u64, self.is_volatile, seed);
        let (mut own, mut others) = (server(1.0), MULTIPLES.map(server));
        let (mut random, mut recent, mut watch) = (SplitMix::stream(seed, 0), vec![0; 4_096], None::<Watch>);
        let (power, mut due) = (1.0 - self.exponent, 0);
        for round in 0..(self.warm_up + self.seconds) * ROUNDS_A_SECOND {
            // The watch's seconds are not in step with the server's.
            let now = round as f64 / ROUNDS_A_SECOND as f64 * 1.000_7;
            others.iter_mut().chain([&mut own]).for_each(|server| server.advance_to(now));
            if round == self.warm_up * ROUNDS_A_SECOND {
                others.iter_mut().chain([&mut own]).for_each(|server| server.activity = Default::default());
                let estimator = Estimator::new(own.status(), Some(self.seconds as f64), now);
                watch = Some(Watch { estimator, ghosts: Ghosts::new(now), waiting: VecDeque::new() });
            }
            watch.iter_mut().for_each(|watch| watch.round(&mut own));
            due += self.per_second;
            for _ in 0..due / ROUNDS_A_SECOND {
                let drawn = (1.0 + random.fraction() * (self.keys.powf(power) - 1.0)).powf(1.0 / power) as u64;
                let place = random.below(recent.len() as u64) as usize;
                let key = if random.fraction() < self.repeats { recent[place] } else { drawn };
                let (place, is_write) = (random.below(recent.len() as u64) as usize, random.fraction() < self.writes);
                recent[place] = key;
                for server in &mut others {
                    if is_write || !server.get(key) {
                        self.store(server, key);
                    }
                    server.evicted.clear();
                }
                let is_miss = !is_write && !own.get(key);
                if is_write || is_miss {
                    self.store(&mut own, key);
                }
                if let Some(Watch { ghosts, .. }) = watch.as_mut().filter(|_| self.is_notifying) {
                    is_miss.then(|| ghosts.missed(scramble(key + 1), now));
                    own.evicted.iter().for_each(|key| ghosts.evicted(scramble(key + 1), now));
                }
                own.evicted.clear();
            }
            due %= ROUNDS_A_SECOND;
            if let Some(watch) = watch.as_mut().filter(|_| (round + 1) % ROUNDS_A_SECOND == 0) {
                let activity =
                    crate::remote::status::Activity { seconds: 1.000_7, ..std::mem::take(&mut own.activity) };
                watch.estimator.advance(own.status(), Some(activity), Some(&mut watch.ghosts), now);
            }
        }
        let snapshot =
            report::snapshot("test", &watch.unwrap().estimator, &Obstacles::default(), self.seconds as f64, false);
        (snapshot, others.map(|server| server.activity.misses as f64 / server.activity.lookups() as f64))
    }

    /// At each multiple, the error with its uncertainty, or the reason for having none.
    pub fn errors(self, seed: u64) -> [Result<(f64, f64), String>; 5] {
        let (snapshot, truths) = self.run(seed);
        std::array::from_fn(|place| {
            let point = snapshot.curve_at(MULTIPLES[place]).unwrap();
            let error = point.reuse.map(|reuse| reuse - truths[place]);
            error.zip(point.reuse_uncertainty).ok_or_else(|| point.reason.clone().unwrap().into())
        })
    }
}
