//! Nested samples of keys, each a quarter of the one before.
//!
//! One sampling rate cannot serve all capacities: a small cache needs a high rate, and a large one would then need too
//! many keys. So each lane keeps a few thousand keys, and reaches four times as deep as the one before. A thinner lane
//! is derived from the thinnest just before that one has to forget a key, so it starts with nothing missing.

use super::lane::{Departure, Event, Lane, Setup};
use super::tally::Tally;

const MOST_LANES: usize = 5;
const DEEPEST_LEVEL: u32 = 15;
const BYTES_PER_LANE: usize = 230_000;
const MOST_KEYS: usize = 4096;
/// A lane keeps this many keys however small the cache, for the sake of the reuse times.
const FEWEST_KEYS: usize = 128;

#[derive(Debug)]
pub(crate) struct Ladder {
    setup: Setup,
    /// At consecutive levels, the densest first. Never empty.
    lanes: Vec<Lane>,
    most_keys: usize,
    seed: u64,
}

impl Ladder {
    /// A ladder that samples every key.
    pub fn new(setup: Setup, seed: u64) -> Self {
        Self { lanes: vec![Lane::new(0, 0, &setup, seed)], most_keys: most_keys(&setup), setup, seed }
    }

    pub fn setup(&self) -> &Setup {
        &self.setup
    }

    /// Keeps the stacks and simulates something else on them. The tallies are lost unless the columns stay the same.
    pub fn set_up(&mut self, setup: Setup) {
        self.most_keys = most_keys(&setup);
        let same_columns = (setup.capacities, setup.window) == (self.setup.capacities, self.setup.window);
        let same_shadows = same_columns && setup.shadows == self.setup.shadows;
        for lane in &mut self.lanes {
            // Shrinks first, so that more shadows never exceed the memory limit.
            *lane = lane.derive(lane.level(), self.most_keys, &setup);
            if !same_shadows {
                lane.restart_shadows(&setup);
                lane.take_tally(&setup);
            }
        }
        self.setup = setup;
    }

    /// The densest lane samples one key in `4^level`.
    pub fn level(&self) -> u32 {
        self.lanes[0].level()
    }

    /// Thins the sample, or adds denser lanes that know nothing of the first `time` requests. Tallies must be empty.
    pub fn set_level(&mut self, level: u32, time: u64) {
        while self.level() < level {
            if self.lanes.len() == 1 {
                self.add_thinner_lane();
            }
            self.lanes.remove(0);
        }
        while self.lanes.iter().rev().nth(1).is_some_and(|lane| lane.reach() > self.setup.depth) {
            self.lanes.pop();
        }
        while self.level() > level && self.lanes.len() < MOST_LANES {
            self.lanes.insert(0, Lane::new(self.level() - 1, time, &self.setup, self.seed ^ time));
        }
    }

    /// Tallies a request, and tells whether its key is new to the densest lane.
    pub fn request(&mut self, event: Event) -> bool {
        let mut new = None;
        self.visit(event.hash, |lane, slot, most, setup| {
            new.get_or_insert(slot.is_none());
            match slot {
                Some(slot) => lane.request(slot, event, setup),
                None => lane.first_request(event, most, setup),
            }
        });
        new == Some(true)
    }

    /// Reads what a request for `hash` will need first. The cache misses of several such calls overlap.
    #[inline]
    pub fn prefetch(&self, hash: u64) {
        self.lanes[0].prefetch(hash);
    }

    /// Takes note of an insert, and tells whether its key is new to the densest lane.
    pub fn insert(&mut self, event: Event, time_to_live: Option<u64>) -> bool {
        let mut new = None;
        self.visit(event.hash, |lane, slot, most, setup| {
            new.get_or_insert(slot.is_none());
            lane.insert(slot, event, time_to_live, most, setup);
        });
        new == Some(true)
    }

    pub fn depart(&mut self, hash: u64, how: Departure) {
        for lane in self.lanes.iter_mut().take_while(|lane| lane.samples(hash)) {
            if let Some(slot) = lane.find(hash) {
                lane.depart(slot, how, &self.setup);
            }
        }
    }

    pub fn remove_all(&mut self) {
        self.lanes.iter_mut().for_each(|lane| lane.remove_all(&self.setup));
    }

    /// What each lane saw since the tallies were last taken, the densest first.
    pub fn tallies(&self) -> Vec<Tally> {
        self.lanes.iter().map(|lane| lane.tally.clone()).collect()
    }

    pub fn take_tallies(&mut self) -> Vec<Tally> {
        self.lanes.iter_mut().map(|lane| lane.take_tally(&self.setup)).collect()
    }

    /// The mean weight of a key.
    pub fn mean_weight(&self) -> f64 {
        let means = self.lanes.iter().map(Lane::mean_weight);
        let (weight, keys) =
            means.fold((0.0, 0), |(weight, keys), (mean, more)| (weight + mean * more as f64, keys + more));
        if keys == 0 { 1.0 } else { weight / keys as f64 }
    }

    /// The number of keys asked for after `time`, and their weight. `None` if that lies beyond every lane's memory, or
    /// the estimate would rest on fewer than `least` keys of a sample.
    pub fn asked_since(&self, time: u64, least: usize) -> Option<(f64, f64)> {
        let (level, (keys, weight)) =
            self.lanes.iter().find_map(|lane| Some((lane.level(), lane.asked_since(time)?)))?;
        let scale = 4f64.powi(level as i32);
        (level == 0 || keys >= least).then_some((keys as f64 * scale, weight * scale))
    }

    /// Calls `visit` on each lane that samples `hash`, with the key's slot or else with room for it.
    fn visit(&mut self, hash: u64, mut visit: impl FnMut(&mut Lane, Option<u16>, usize, &Setup)) {
        let mut number = 0;
        while self.lanes.get(number).is_some_and(|lane| lane.samples(hash)) {
            let slot = self.lanes[number].find(hash);
            if slot.is_none() {
                self.make_room(number);
            }
            visit(&mut self.lanes[number], slot, self.most_keys, &self.setup);
            number += 1;
        }
        if self.lanes.len() > MOST_LANES {
            self.lanes.remove(0);
        }
    }

    fn make_room(&mut self, number: usize) {
        let thinnest = number + 1 == self.lanes.len();
        let lane = &mut self.lanes[number];
        while lane.len() > FEWEST_KEYS && lane.is_too_deep(&self.setup) {
            lane.forget_bottom();
        }
        if lane.len() >= self.most_keys {
            if thinnest && lane.level() < DEEPEST_LEVEL && lane.reach() <= self.setup.depth {
                self.add_thinner_lane();
            }
            self.lanes[number].forget_bottom();
        }
    }

    #[cold]
    fn add_thinner_lane(&mut self) {
        let last = self.lanes.len() - 1;
        let thinnest = &mut self.lanes[last];
        let lane = thinnest.derive(thinnest.level() + 1, self.most_keys, &self.setup);
        self.lanes.push(lane);
    }
}

fn most_keys(setup: &Setup) -> usize {
    (BYTES_PER_LANE / Lane::bytes_per_key(setup)).min(MOST_KEYS)
}
