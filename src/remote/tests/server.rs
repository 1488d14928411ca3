//! A simulated Redis: its clock of whole seconds, its eviction by a pool of drawn keys, and its expiry.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use foldhash::HashMap;

use crate::remote::status::{Activity, Probe, Status};
use crate::split_mix::SplitMix;

pub const KEYLESS: u64 = 1 << 20;
const CANDIDATES: u64 = 5;
const POOL: usize = 16;

#[derive(Clone, Copy)]
struct Entry {
    key: u64,
    bytes: u64,
    used_at: u32,
    expires_at: Option<f64>,
}

pub struct Server {
    limit: u64,
    is_volatile: bool,
    /// Those that it may evict, and the others.
    entries: [Vec<Entry>; 2],
    places: HashMap<u64, (usize, usize)>,
    /// Idle times as they were when drawn, ascending, with their keys.
    pool: Vec<(u32, u64)>,
    /// In milliseconds, with their keys.
    deadlines: BinaryHeap<Reverse<(u64, u64)>>,
    used: u64,
    random: SplitMix,
    pub now: f64,
    pub activity: Activity,
    /// The keys that it has evicted, until somebody takes them.
    pub evicted: Vec<u64>,
}

impl Server {
    pub fn new(limit: u64, is_volatile: bool, seed: u64) -> Self {
        let (entries, places, pool, deadlines, activity, evicted) = Default::default();
        let random = SplitMix::stream(seed, limit);
        Self {
            limit,
            is_volatile,
            entries,
            places,
            pool,
            deadlines,
            used: KEYLESS,
            random,
            now: 0.0,
            activity,
            evicted,
        }
    }

    pub fn advance_to(&mut self, now: f64) {
        self.now = now;
        while let Some(&Reverse((deadline, key))) = self.deadlines.peek().filter(|next| next.0.0 as f64 <= now * 1e3) {
            self.deadlines.pop();
            if self.entry(key).and_then(|entry| entry.expires_at).is_some_and(|at| (at * 1e3) as u64 == deadline) {
                self.remove(key);
                self.activity.expired += 1;
            }
        }
    }

    fn entry(&self, key: u64) -> Option<Entry> {
        self.places.get(&key).map(|&(list, place)| self.entries[list][place])
    }

    fn remove(&mut self, key: u64) -> bool {
        let Some((list, place)) = self.places.remove(&key) else { return false };
        self.used -= self.entries[list].swap_remove(place).bytes;
        if let Some(moved) = self.entries[list].get(place) {
            self.places.insert(moved.key, (list, place));
        }
        true
    }

    pub fn get(&mut self, key: u64) -> bool {
        let place = self.places.get(&key).copied();
        if let Some((list, place)) = place {
            self.entries[list][place].used_at = self.now as u32;
        }
        *if place.is_some() { &mut self.activity.hits } else { &mut self.activity.misses } += 1;
        place.is_some()
    }

    pub fn set(&mut self, key: u64, bytes: u64, lifetime: Option<f64>) {
        self.remove(key);
        let (list, expires_at) =
            (usize::from(self.is_volatile && lifetime.is_none()), lifetime.map(|it| self.now + it));
        self.places.insert(key, (list, self.entries[list].len()));
        self.entries[list].push(Entry { key, bytes, used_at: self.now as u32, expires_at });
        self.deadlines.extend(expires_at.map(|at| Reverse(((at * 1e3) as u64, key))));
        self.used += bytes;
        self.activity.stores += 1;
        while self.used > self.limit && !self.entries[0].is_empty() {
            self.evict();
        }
    }

    fn evict(&mut self) {
        for _ in 0..CANDIDATES {
            let entry = self.entries[0][self.random.below(self.entries[0].len() as u64) as usize];
            let idle = self.now as u32 - entry.used_at;
            self.pool.insert(self.pool.partition_point(|&(other, _)| other < idle), (idle, entry.key));
            self.pool.drain(..self.pool.len().saturating_sub(POOL));
        }
        while let Some((_, key)) = self.pool.pop() {
            if self.remove(key) {
                self.activity.evicted += 1;
                return self.evicted.push(key);
            }
        }
    }

    pub fn idle(&self, key: u64) -> Option<u32> {
        self.entry(key).map(|entry| self.now as u32 - entry.used_at)
    }

    pub fn draw(&mut self) -> Option<(u64, Probe)> {
        let place = self.random.below(self.places.len().max(1) as u64) as usize;
        let entry = self.entries[0].get(place).or_else(|| self.entries[1].get(place - self.entries[0].len()))?;
        let lifetime = entry.expires_at.map(|at| at - self.now);
        Some((entry.key, Probe { idle: self.idle(entry.key), bytes: entry.bytes, lifetime, group: None }))
    }

    pub fn status(&self) -> Status {
        Status {
            policy: if self.is_volatile { "volatile-lru" } else { "allkeys-lru" }.to_owned(),
            candidates: CANDIDATES,
            limit: Some(self.limit),
            used: self.used,
            keyless: KEYLESS,
            keys: self.places.len() as u64,
            expiring: self.entries[0].len() as u64,
            ..Status::default()
        }
    }
}
