//! The sketches of one monitor, and their upkeep. It all happens under one lock, which only sampled requests take.

use super::clock::Clock;
use super::counters::{Counters, Totals};
use super::gate::{Gate, Rates};
use super::schedule;
use super::window::{EPOCHS, Epochs, Window};
use crate::analysis::{self, Estimate, Evidence, Stretch, Subject};
use crate::sketch::{Departure, Distinct, Event, Frequencies, Ladder, Limits, Names, Watches};

const BATCH: usize = 32;

/// What the sampler reads and writes outside its lock.
#[derive(Clone, Copy)]
pub(super) struct Surroundings<'a> {
    pub counters: &'a Counters,
    pub gate: &'a Gate,
    pub clock: &'a Clock,
}

/// A request that some sketch wants.
pub(super) struct Sample {
    pub hash: u64,
    pub draw: u64,
    pub weight: Option<u64>,
    /// Its thread's requests since that thread's last sample, this one included.
    pub elapsed: u64,
    /// False for a repeat that would not change the stacks.
    pub stack: bool,
    /// Whether its key was watched when it came.
    pub watched: bool,
    /// Whether it has announced a watch of its own.
    pub announced: bool,
    /// Whether the application would give the key's text.
    pub nameable: bool,
}

#[derive(Debug)]
pub(super) struct Sampler {
    subject: Subject,
    ladder: Ladder,
    /// The hashes and times of requests that the ladder is yet to see.
    waiting: Vec<(u64, u64)>,
    watches: Watches,
    frequencies: Frequencies,
    distinct: Distinct,
    names: Names,
    epochs: Epochs,
    rates: Rates,
    /// Requests that the threads have reported. It lags the counters a little, but is read without a cache miss.
    time: u64,
    /// The total of requests when the tallies were last taken.
    stretch_began: u64,
    stretch_ends: u64,
    /// The requests of this stretch that it was given.
    samples: u64,
    /// The epoch in which the frequencies' generation began.
    generation_epoch: u64,
    nanos: u64,
}

impl Sampler {
    pub fn new(subject: Subject, window: Window, limits: Option<Limits>, seed: u64, now: u64) -> Self {
        Self {
            subject,
            ladder: Ladder::new(subject.setup(limits), seed),
            waiting: Vec::new(),
            watches: Watches::default(),
            frequencies: Frequencies::new(!seed),
            distinct: Distinct::new(),
            names: Names::default(),
            epochs: Epochs::new(window, now),
            rates: Rates { keys: u64::MAX, requests: schedule::request_threshold(0), frequency_level: 0 },
            time: 0,
            stretch_began: 0,
            stretch_ends: schedule::stretch(0),
            samples: 0,
            generation_epoch: 0,
            nanos: now,
        }
    }

    pub fn subject(&self) -> Subject {
        self.subject
    }

    /// Takes a request that is not counted yet, and tells whether it wants the key's text.
    pub fn request(&mut self, sample: &Sample, around: Surroundings<'_>) -> bool {
        // Reading the clock costs as much as the rest. After thousands of samples, a few in the wrong epoch do no harm.
        let exact = self.samples < 4096 || self.ladder.setup().limits.is_some() || around.clock.is_manual();
        if exact || self.samples.is_multiple_of(16) {
            self.keep_time(around);
        }
        if self.time >= self.stretch_ends {
            self.end_stretch(around);
        }
        self.time += sample.elapsed;
        self.samples += 1;

        let (hash, drawn) = (sample.hash, sample.draw <= self.rates.requests);
        if sample.stack && hash <= self.rates.keys {
            self.stack(hash, sample.weight, around);
        }
        let (watched, watch) = (sample.watched, sample.announced && around.gate.watched.contains(hash));
        if watched || watch {
            // Short reuse times need the exact count of all threads' requests.
            let time = around.counters.totals().requests + 1;
            if watched {
                self.watches.end(&around.gate.watched, hash, time);
            }
            if watch {
                self.watches.start(&around.gate.watched, hash, time);
            }
        }
        if self.rates.counts(hash, sample.draw) && self.frequencies.count(hash) {
            self.frequencies.thin(around.counters.totals().requests + 1);
            self.publish(around.gate);
        }
        // While every request comes here, the first few hundred all count, so that a short run has names too.
        sample.nameable && (drawn || self.time < 512) && self.names.count(hash)
    }

    pub fn insert(&mut self, hash: u64, weight: Option<u64>, time_to_live: Option<u64>, around: Surroundings<'_>) {
        self.catch_up(around);
        if time_to_live.is_some() && self.ladder.setup().limits.is_none() {
            self.ladder.set_up(self.subject.setup(Some(Limits::default())));
        }
        if self.ladder.setup().limits.is_some() {
            self.keep_time(around);
        }
        let event = self.event(hash, weight);
        let new = self.ladder.insert(event, time_to_live);
        self.note_key(hash, new, around);
    }

    pub fn depart(&mut self, hash: u64, how: Departure, around: Surroundings<'_>) {
        self.catch_up(around);
        self.ladder.depart(hash, how);
        if how == Departure::Removed {
            self.watches.invalidate(hash);
        }
    }

    pub fn remove_all(&mut self, around: Surroundings<'_>) {
        self.catch_up(around);
        self.ladder.remove_all();
        self.watches.invalidate_all();
    }

    pub fn name(&mut self, hash: u64, text: &str) {
        self.names.set(hash, text);
    }

    /// Forgets the window's figures, and goes on for a cache of another capacity or policy. The stacks stay.
    pub fn restart(&mut self, subject: Subject, around: Surroundings<'_>) {
        self.keep_time(around);
        self.catch_up(around);
        let totals = around.counters.totals();
        self.take_stretch(totals);
        if std::mem::replace(&mut self.subject, subject) != subject {
            self.ladder.set_up(subject.setup(self.ladder.setup().limits));
        }
        self.epochs.restart(self.nanos, totals);
        self.plan(totals, around.gate);
    }

    /// Copies what a snapshot needs, for analysis outside the lock.
    pub fn evidence(&mut self, around: Surroundings<'_>) -> Evidence {
        self.keep_time(around);
        self.catch_up(around);
        let (totals, began) = (around.counters.totals(), self.epochs.began());
        let census = self.frequencies.census(totals.requests);
        let seconds = self.epochs.seconds(self.nanos);
        Evidence {
            subject: self.subject,
            expires: self.ladder.setup().limits.is_some(),
            requests: totals.requests,
            misses: totals.misses,
            window_requests: totals.requests - began.requests,
            window_misses: totals.misses - began.misses,
            uptime_seconds: seconds.map(|seconds| seconds.0),
            window_seconds: seconds.map(|seconds| seconds.1),
            earlier: self.epochs.estimate(),
            before: self.epochs.before().clone(),
            latest: Stretch {
                requests: totals.requests - self.stretch_began,
                samples: self.samples,
                tallies: self.ladder.tallies(),
                watches: self.watches.table(totals.requests),
                mean_weight: self.ladder.mean_weight(),
            },
            names: census.hottest.iter().map(|hot| self.names.get(hot.1).map(str::to_owned)).collect(),
            census,
            distinct_keys: self.distinct.count(),
            working_set: self.ladder.asked_since(began.requests, 256),
        }
    }

    /// Rare samples would each find the ladder out of the processor's caches, so the plain ones go in batches.
    fn stack(&mut self, hash: u64, weight: Option<u64>, around: Surroundings<'_>) {
        if weight.is_none() && self.ladder.setup().limits.is_none() && self.ladder.level() > 1 {
            self.waiting.push((hash, self.time));
            if self.waiting.len() == BATCH {
                self.catch_up(around);
            }
        } else {
            self.catch_up(around);
            let event = self.event(hash, weight);
            let new = self.ladder.request(event);
            self.note_key(hash, new, around);
        }
    }

    fn catch_up(&mut self, around: Surroundings<'_>) {
        self.waiting.iter().for_each(|&(hash, _)| self.ladder.prefetch(hash));
        for number in 0..self.waiting.len() {
            let (hash, time) = self.waiting[number];
            let new = self.ladder.request(Event { hash, weight: None, time, nanos: self.nanos });
            self.note_key(hash, new, around);
        }
        self.waiting.clear();
    }

    fn event(&mut self, hash: u64, weight: Option<u64>) -> Event {
        self.subject.weighted |= weight.is_some_and(|weight| weight > 1);
        Event { hash, weight, time: self.time, nanos: self.nanos }
    }

    fn note_key(&mut self, hash: u64, new: bool, around: Surroundings<'_>) {
        if new {
            self.distinct.add(hash);
            // A very large cache outgrows its densest lane.
            if key_threshold(&self.ladder) != self.rates.keys {
                self.publish(around.gate);
            }
        }
    }

    fn keep_time(&mut self, around: Surroundings<'_>) {
        if self.epochs.keeps_time() || self.ladder.setup().limits.is_some() {
            self.nanos = around.clock.nanos().max(self.nanos);
            if self.epochs.has_ended(self.nanos) {
                self.end_epoch(around);
            }
        }
    }

    #[cold]
    fn end_stretch(&mut self, around: Surroundings<'_>) {
        self.catch_up(around);
        let totals = around.counters.totals();
        self.estimate_stretch(totals);
        self.plan(totals, around.gate);
    }

    #[cold]
    fn end_epoch(&mut self, around: Surroundings<'_>) {
        self.catch_up(around);
        let totals = around.counters.totals();
        self.estimate_stretch(totals);
        let recent = self.epochs.estimate();
        self.epochs.advance(self.nanos, totals, &recent);
        if self.epochs.number() - self.generation_epoch >= EPOCHS && self.generation_is_enough(&recent, totals) {
            self.generation_epoch = self.epochs.number();
            self.frequencies.next_generation(totals.requests);
        }
        self.frequencies.expect(self.epochs.load(totals), totals.requests);
        self.names.fade();
        self.plan(totals, around.gate);
    }

    /// Popularity must be observed for as long as the cache takes to turn over, or until no new keys turn up.
    fn generation_is_enough(&self, recent: &Estimate, totals: Totals) -> bool {
        let began = self.frequencies.generation_began();
        let filled = self.ladder.asked_since(began, 0).is_none_or(|(_, size)| size >= self.subject.capacity as f64);
        let requests = totals.requests.saturating_sub(began);
        let saturated = recent.share_reused_after(requests as f64).is_some_and(|share| share < 0.005);
        requests > 0 && (filled || saturated || recent.fills_within(requests, self.subject, self.ladder.mean_weight()))
    }

    fn estimate_stretch(&mut self, totals: Totals) {
        let stretch = self.take_stretch(totals);
        self.epochs.add(&analysis::estimate(&stretch, self.subject));
    }

    fn take_stretch(&mut self, totals: Totals) -> Stretch {
        Stretch {
            requests: totals.requests - std::mem::replace(&mut self.stretch_began, totals.requests),
            samples: std::mem::take(&mut self.samples),
            tallies: self.ladder.take_tallies(),
            watches: self.watches.take_table(totals.requests),
            mean_weight: self.ladder.mean_weight(),
        }
    }

    /// Sets the rates for the next stretch.
    fn plan(&mut self, totals: Totals, gate: &Gate) {
        let load = self.epochs.load(totals);
        let entries = self.subject.capacity as f64 / self.ladder.mean_weight();
        // A denser lane starts empty, so the level falls only once the load is well below its threshold.
        let least = schedule::key_level(load, entries);
        let most = schedule::key_level(load.saturating_mul(2), entries).max(least);
        self.ladder.set_level(self.ladder.level().clamp(least, most), self.time);
        self.rates.requests = schedule::request_threshold(load);
        self.stretch_ends = self.time.saturating_add(schedule::stretch(load));
        self.publish(gate);
    }

    fn publish(&mut self, gate: &Gate) {
        self.rates.keys = key_threshold(&self.ladder);
        self.rates.frequency_level = self.frequencies.level();
        self.distinct.narrow(self.rates.keys);
        gate.set(self.rates, gate.is_tapped());
    }

    /// Lets every request through the gate, or only the samples again.
    pub fn set_tapped(&self, gate: &Gate, tapped: bool) {
        gate.set(self.rates, tapped);
    }
}

fn key_threshold(ladder: &Ladder) -> u64 {
    u64::MAX >> (2 * ladder.level())
}
