//! Random calls on a cache and on a naive model, which is a vector in the order of eviction.
//!
//! With one shard the model names each victim. Under Random, or with more shards, it accepts the cache's victims, and
//! checks all the rest.

use cachescope::{Cache, Cause, Change, Clock, Policy};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::support::{Heard, SECOND, entries};

#[derive(Clone, Copy, Debug)]
enum Call {
    Get(u64),
    Peek(u64),
    Insert(u64, u64),
    InsertFor(u64, u64, u32),
    Load(u64, u64),
    Compute(u64, Change<u64>),
    Remove(u64),
    RetainBelow(u64),
    Clear,
    Resize(u64),
    Wait(u32),
}

#[derive(Clone, Copy, Debug)]
struct Settings {
    policy: Policy,
    shards: usize,
    capacity: u64,
    is_weighted: bool,
    time_to_live: Option<u32>,
    time_to_idle: Option<u32>,
}

#[derive(Clone, Copy, Debug)]
struct Entry {
    key: u64,
    value: u64,
    ends: Option<u32>,
    used_at: u32,
    used_by_request: u64,
}

struct Model {
    settings: Settings,
    /// The last is the next to leave.
    entries: Vec<Entry>,
    now: u32,
    requests: u64,
    left: Vec<(u64, u64, Cause)>,
    /// The keys that the cache evicted in this call, if the model cannot name them.
    victims: Option<Vec<u64>>,
}

impl Model {
    fn weigh(&self, value: u64) -> u64 {
        if self.settings.is_weighted { value.max(1) } else { 1 }
    }

    fn weight(&self) -> u64 {
        self.entries.iter().map(|entry| self.weigh(entry.value)).sum()
    }

    fn place(&self, key: u64) -> Option<usize> {
        self.entries.iter().position(|entry| entry.key == key)
    }

    fn peek(&self, key: u64) -> Option<u64> {
        self.place(key).map(|place| self.entries[place].value)
    }

    fn take(&mut self, cause: Cause, leaves: impl Fn(&Entry) -> bool) {
        let leaving = self.entries.extract_if(.., |entry| leaves(entry));
        self.left.extend(leaving.map(|entry| (entry.key, entry.value, cause)));
    }

    fn touch(&mut self, key: u64) {
        let Some(place) = self.place(key) else { return };
        (self.entries[place].used_at, self.entries[place].used_by_request) = (self.now, self.requests);
        match self.settings.policy {
            Policy::Lru | Policy::WorkingSet { .. } => self.entries[..=place].rotate_right(1),
            Policy::Climb => self.entries.swap(place, place.saturating_sub(1)),
            _ => {}
        }
    }

    fn request(&mut self, key: u64, is_use: bool) -> Option<u64> {
        self.requests += 1;
        if is_use {
            self.touch(key);
        }
        self.peek(key)
    }

    fn reclaim(&mut self, spare: Option<u64>) {
        let (now, requests, Settings { time_to_idle, policy, .. }) = (self.now, self.requests, self.settings);
        let is_idle = |entry: &Entry| time_to_idle.is_some_and(|idle| now - entry.used_at >= idle);
        self.take(Cause::Expired, |entry| entry.ends.is_some_and(|ends| ends <= now) || is_idle(entry));
        if let Policy::WorkingSet { window } = policy {
            self.take(Cause::Capacity, |entry| Some(entry.key) != spare && requests - entry.used_by_request >= window);
        }
    }

    fn fit(&mut self, spare: Option<u64>) {
        if let Some(victims) = self.victims.take() {
            assert!(victims.is_empty() || self.weight() > self.settings.capacity, "evicted while there was room");
            self.take(Cause::Capacity, |entry| Some(entry.key) != spare && victims.contains(&entry.key));
            assert!(self.weight() <= self.settings.capacity, "over capacity");
            assert!(victims.is_empty() || self.settings.is_weighted || self.weight() == self.settings.capacity);
        }
        while self.weight() > self.settings.capacity {
            let victim = self.entries.iter().map(|entry| entry.key).rfind(|&key| Some(key) != spare).unwrap();
            self.take(Cause::Capacity, |entry| entry.key == victim);
        }
    }

    fn insert(&mut self, key: u64, value: u64, time_to_live: Option<u32>) -> Option<u64> {
        self.reclaim(Some(key));
        if self.weigh(value) > self.settings.capacity {
            self.take(Cause::Replaced, |entry| entry.key == key);
            return None;
        }
        let ends = time_to_live.or(self.settings.time_to_live).map(|time| self.now + time);
        let entry = Entry { key, value, ends, used_at: self.now, used_by_request: self.requests };
        match self.place(key) {
            Some(place) => {
                self.left.push((key, std::mem::replace(&mut self.entries[place], entry).value, Cause::Replaced));
                self.touch(key);
            }
            None if self.settings.policy == Policy::Climb => self.entries.push(entry),
            None => self.entries.insert(0, entry),
        }
        self.fit(Some(key));
        Some(value)
    }

    fn call(&mut self, call: Call) -> Option<u64> {
        let mut result = None;
        match call {
            Call::Get(key) | Call::Compute(key, Change::Keep) => result = self.request(key, true),
            Call::Peek(key) => result = self.peek(key),
            Call::Insert(key, value) => result = self.insert(key, value, None),
            Call::InsertFor(key, value, time) => result = self.insert(key, value, Some(time)),
            Call::Load(key, value) => {
                result = self.request(key, true).or_else(|| self.insert(key, value, None)).or(Some(value));
            }
            Call::Compute(key, change) => {
                self.request(key, false);
                match change {
                    Change::Put(value) => result = self.insert(key, value, None),
                    Change::PutWithTtl(value, time) => result = self.insert(key, value, Some(time.as_secs() as u32)),
                    Change::PutKeepingTtl(value) => {
                        let ends = self.place(key).map(|place| self.entries[place].ends.unwrap_or(u32::MAX));
                        result = self.insert(key, value, ends.map(|ends| ends - self.now));
                    }
                    _ => self.take(Cause::Removed, |entry| entry.key == key),
                }
            }
            Call::Remove(key) => {
                result = self.peek(key);
                self.take(Cause::Removed, |entry| entry.key == key);
            }
            Call::RetainBelow(limit) => self.take(Cause::Removed, |entry| entry.key >= limit),
            Call::Clear => self.take(Cause::Removed, |_| true),
            Call::Resize(capacity) => {
                self.settings.capacity = capacity;
                self.fit(None);
            }
            Call::Wait(time) => self.now += time,
        }
        self.reclaim(None);
        result
    }
}

fn call_cache(cache: &Cache<u64, u64>, clock: &Clock, call: Call) -> Option<u64> {
    match call {
        Call::Get(key) => return cache.get(&key),
        Call::Peek(key) => return cache.peek(&key),
        Call::Insert(key, value) => return cache.insert(key, value).then_some(value),
        Call::InsertFor(key, value, time) => return cache.insert_with_ttl(key, value, time * SECOND).then_some(value),
        Call::Load(key, value) => return Some(cache.get_or_insert_with(key, || value)),
        Call::Compute(key, change) => return cache.compute(key, |_| change),
        Call::Remove(key) => return cache.remove(&key),
        Call::RetainBelow(limit) => cache.retain(|&key, _| key < limit),
        Call::Clear => cache.clear(),
        Call::Resize(capacity) => cache.resize(capacity).unwrap(),
        Call::Wait(time) => {
            clock.advance(time * SECOND);
            cache.purge();
        }
    }
    None
}

fn compare(settings: Settings, calls: Vec<Call>) {
    let (clock, heard) = (Clock::manual(), Heard::default());
    let mut builder = Cache::builder("model").capacity(settings.capacity).policy(settings.policy).seed(1);
    builder = builder.shards(settings.shards).clock(clock.clone()).on_evict(heard.listener());
    builder = settings.time_to_live.into_iter().fold(builder, |builder, time| builder.time_to_live(time * SECOND));
    builder = settings.time_to_idle.into_iter().fold(builder, |builder, time| builder.time_to_idle(time * SECOND));
    let cache = if settings.is_weighted { builder.weigher(|_, &value| value) } else { builder }.build().unwrap();

    let mut model = Model { settings, entries: Vec::new(), now: 0, requests: 0, left: Vec::new(), victims: None };
    for call in calls {
        let (result, left) = (call_cache(&cache, &clock, call), heard.take());
        let victims = left.iter().filter(|(_, _, cause)| *cause == Cause::Capacity).map(|&(key, _, _)| key);
        model.victims = (matches!(settings.policy, Policy::Random | Policy::S3Fifo) || settings.shards > 1)
            .then(|| victims.collect());
        assert_eq!(result, model.call(call), "{call:?}");
        model.left.sort_by_key(|&(key, value, _)| (key, value));
        assert_eq!(left, std::mem::take(&mut model.left), "{call:?}");
        let mut expected: Vec<_> = model.entries.iter().map(|entry| (entry.key, entry.value)).collect();
        expected.sort_unstable();
        assert_eq!((cache.len(), cache.weight(), entries(&cache)), (expected.len(), model.weight(), expected));
    }
    assert_eq!(cache.monitor().snapshot().requests, model.requests);
}

/// Half of the sequences give no entry a time to live, which would end the cache's short paths.
fn calls() -> impl Strategy<Value = Vec<Call>> {
    let (key, value) = (|| 0..24_u64, || 0..8_u64);
    let change = prop_oneof![
        Just(Change::Keep),
        Just(Change::Remove),
        value().prop_map(Change::Put),
        value().prop_map(Change::PutKeepingTtl),
        (value(), 1..20_u32).prop_map(|(value, time)| Change::PutWithTtl(value, time * SECOND))
    ];
    let call = prop_oneof![
        30 => key().prop_map(Call::Get),
        5 => key().prop_map(Call::Peek),
        30 => (key(), value()).prop_map(|(key, value)| Call::Insert(key, value)),
        8 => (key(), value(), 1..20_u32).prop_map(|(key, value, time)| Call::InsertFor(key, value, time)),
        15 => (key(), value()).prop_map(|(key, value)| Call::Load(key, value)),
        10 => (key(), change).prop_map(|(key, change)| Call::Compute(key, change)),
        5 => key().prop_map(Call::Remove),
        1 => prop_oneof![key().prop_map(Call::RetainBelow), Just(Call::Clear)],
        1 => (1..30_u64).prop_map(Call::Resize),
        8 => (1..3_u32).prop_map(Call::Wait),
    ];
    (any::<bool>(), prop::collection::vec(call, 0..300)).prop_map(|(has_own_times, mut calls)| {
        calls.retain(|call| {
            has_own_times || !matches!(call, Call::InsertFor(..) | Call::Compute(_, Change::PutWithTtl(..)))
        });
        calls
    })
}

fn settings(
    policy: impl Strategy<Value = Policy>,
    shards: impl Strategy<Value = usize>,
) -> impl Strategy<Value = Settings> {
    let time = || prop::option::weighted(0.25, 1..12_u32);
    (policy, shards, 1..30_u64, any::<bool>(), time(), time()).prop_map(
        |(policy, shards, capacity, is_weighted, time_to_live, time_to_idle)| Settings {
            policy,
            shards,
            capacity,
            is_weighted,
            time_to_live,
            time_to_idle,
        },
    )
}

fn any_policy() -> impl Strategy<Value = Policy> {
    prop::sample::select(&super::support::POLICIES[..])
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 400,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn one_shard_follows_each_policy(settings in settings(any_policy(), Just(1)), calls in calls()) {
        compare(settings, calls);
    }

    #[test]
    fn one_shard_keeps_the_working_set(
        settings in settings((1..40_u64).prop_map(|window| Policy::WorkingSet { window }), Just(1)),
        calls in calls(),
    ) {
        compare(settings, calls);
    }

    #[test]
    fn shards_change_nothing_but_the_victims(settings in settings(any_policy(), 2..9_usize), calls in calls()) {
        compare(settings, calls);
    }
}
