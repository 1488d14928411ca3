//! A made-up service with three groups of keys, against real caches that have the size, the replicas or the restart in
//! question.

use std::time::Duration;

use cachescope::workload::{Keys, Workload};
use cachescope::{Clock, Snapshot};

use super::Errors;
use super::target::{self, GROUPS, Kind, Settings, Target};

/// The share of the fresh requests, the Zipf exponent, the least bytes and the least load time in ms of each group.
const TRAFFIC: [(f64, f64, u64, f64); 3] = [(0.1, 0.7, 8_000, 30.0), (0.6, 1.0, 1_000, 2.0), (0.3, 0.8, 300, 0.5)];
/// A repeat is of one of so many requests before it.
const RECENT: usize = 200;

#[derive(Clone, Copy, Debug)]
pub struct Service {
    pub kind: Kind,
    /// About the entries that fit.
    pub entries: u64,
    pub is_weighted: bool,
    pub time_to_live: Option<Duration>,
    /// The share of the requests that repeat a recent one.
    pub repeats: f64,
    pub per_second: u64,
    pub requests: u64,
}

/// What some requests came to in a real cache, for each group.
#[derive(Clone, Copy, Default)]
struct Costs {
    requests: [f64; 3],
    misses: [f64; 3],
    load_seconds: [f64; 3],
}

impl Service {
    pub fn new(kind: Kind, entries: u64, per_second: u64, requests: u64) -> Self {
        Self { kind, entries, is_weighted: false, time_to_live: None, repeats: 0.2, per_second, requests }
    }

    /// The absolute errors of the groups' four shares, and the relative ones of the misses a second and of the mean wait
    /// at half and twice the capacity.
    pub fn groups_and_back_end(self, seed: u64) -> (Errors, Errors, Snapshot) {
        let clock = Clock::manual();
        let caches = [1.0, 0.5, 2.0].map(|multiple| self.cache(multiple, multiple == 1.0, &clock, seed));
        let mut costs = [Costs::default(); 3];
        let mut history = vec![costs];
        for key in self.keys(seed).take(self.requests as usize) {
            for (cache, costs) in caches.iter().zip(&mut costs) {
                self.serve(&**cache, key, costs);
            }
            if self.tick(&clock) {
                history.push(costs);
            }
        }
        let snapshot = caches[0].monitor().snapshot();
        let before = history[((self.requests - snapshot.window.requests) / self.per_second) as usize];
        let [own, half, double] = [0, 1, 2].map(|at| costs[at].since(before[at]));

        let mut weights = [0.0; 3];
        for key in (0..3 * self.keys_of_a_group()).filter(|&key| caches[0].holds(key)) {
            weights[key as usize % 3] += self.weight(key) as f64;
        }
        let mut shares = Errors::default();
        for (number, name) in GROUPS.into_iter().enumerate() {
            let group = snapshot.groups.iter().find(|group| group.name == name).expect("each group");
            let share = |amounts: [f64; 3]| amounts[number] / amounts.iter().sum::<f64>();
            shares.add(group.request_share, Some(0.0), share(own.requests));
            shares.add(group.miss_share, Some(0.0), share(own.misses));
            shares.add(group.weight_share, group.weight_share_uncertainty, share(weights));
            shares.add(group.load_time_share, Some(0.0), share(own.load_seconds));
        }
        let mut relative = Errors::default();
        for (multiple, real) in [(0.5, half), (1.0, own), (2.0, double)] {
            let point = snapshot.curve_at(multiple).unwrap();
            let per_second = real.misses.iter().sum::<f64>() / snapshot.window.seconds.unwrap();
            let wait = real.load_seconds.iter().sum::<f64>() / snapshot.window.requests as f64;
            relative.add(point.misses_per_second.map(|predicted| predicted / per_second), Some(0.0), 1.0);
            relative.add(point.mean_wait_seconds.map(|predicted| predicted / wait), Some(0.0), 1.0);
        }
        (shares, relative, snapshot)
    }

    /// The errors at random and by key, for so many `replicas`. The truth is the last fifth of the requests.
    pub fn replicas(self, replicas: &[u64], seed: u64) -> (Errors, Errors) {
        let clock = Clock::manual();
        let monitored = self.cache(1.0, true, &clock, seed);
        let fleet = |&count: &u64| Vec::from_iter((0..count).map(|_| self.cache(1.0, false, &clock, seed)));
        let fleets = Vec::from_iter(replicas.iter().map(|count| [fleet(count), fleet(count)]));
        let mut costs = vec![[Costs::default(); 2]; replicas.len()];
        let mut draws = Workload::independent(Keys::uniform(1 << 20).unwrap()).stream(!seed);
        for (number, key) in (0..self.requests).zip(self.keys(seed)) {
            if number == self.requests / 5 * 4 {
                costs.fill(Default::default());
            }
            self.serve(&*monitored, key, &mut Costs::default());
            // Each replica would take many times as long as one cache to learn what to keep, so all get the first requests.
            if number < self.requests / 8 && self.kind.learns() {
                for replica in fleets.iter().flat_map(|[at_random, _]| at_random) {
                    self.serve(&**replica, key, &mut Costs::default());
                }
            }
            let routes = [draws.next().unwrap(), mixed(key) >> 40];
            for (fleets, costs) in fleets.iter().zip(&mut costs) {
                for ((fleet, costs), route) in fleets.iter().zip(costs).zip(routes) {
                    self.serve(&*fleet[route as usize % fleet.len()], key, costs);
                }
            }
            self.tick(&clock);
        }
        let snapshot = monitored.monitor().snapshot();
        let mut errors = (Errors::default(), Errors::default());
        for (&count, [at_random, by_key]) in replicas.iter().zip(costs) {
            let point = snapshot.replica_curve.iter().find(|point| point.replicas == count).unwrap();
            errors.0.add(point.at_random, point.at_random_uncertainty, at_random.miss_ratio());
            errors.1.add(point.by_key, point.by_key_uncertainty, by_key.miss_ratio());
        }
        errors
    }

    /// The relative errors of the time and of the extra misses. The truth is the mean of many empty caches. There are
    /// none if the monitor cannot tell yet.
    pub fn warm_up(self, seed: u64) -> Option<Errors> {
        const STEPS: usize = 60;
        let clock = Clock::manual();
        let monitored = self.cache(1.0, true, &clock, seed);
        let mut keys = self.keys(seed);
        let mut run = |cache: &dyn Target, requests: u64| {
            let mut costs = Costs::default();
            for key in keys.by_ref().take(requests as usize) {
                self.serve(cache, key, &mut costs);
                self.tick(&clock);
            }
            costs.miss_ratio()
        };
        run(&*monitored, self.requests / 2);
        let today = run(&*monitored, self.requests / 2);
        let predicted = monitored.monitor().snapshot().warm_up;

        // It looks up to three times as far as was predicted.
        let step = (3.0 * predicted.requests? / STEPS as f64).ceil() as u64;
        let restarts = (10_000 / step).max(2);
        let mut ratios = [0.0; STEPS];
        for _ in 0..restarts {
            let empty = self.cache(1.0, false, &clock, seed);
            ratios.iter_mut().for_each(|ratio| *ratio += run(&*empty, step) / restarts as f64);
        }
        let smooth = |at: usize| ratios[at.saturating_sub(1)..STEPS.min(at + 2)].iter().sum::<f64>() / 3.0;
        let steps = (1..STEPS - 1).find(|&at| smooth(at) <= 1.1 * today).unwrap_or(STEPS);
        let extra: f64 = ratios[..steps].iter().map(|ratio| (ratio - today) * step as f64).sum();
        let seconds = (steps as u64 * step) as f64 / self.per_second as f64;
        let mut errors = Errors::default();
        errors.add(predicted.seconds.map(|predicted| predicted / seconds), Some(0.0), 1.0);
        errors.add(predicted.extra_misses.map(|predicted| predicted / extra), Some(0.0), 1.0);
        Some(errors)
    }

    fn cache(self, multiple: f64, is_monitored: bool, clock: &Clock, seed: u64) -> Box<dyn Target> {
        let settings = Settings {
            capacity: (multiple * self.entries as f64) as u64 * if self.is_weighted { 4_000 } else { 1 },
            is_weighted: self.is_weighted,
            time_to_live: self.time_to_live,
            has_groups: is_monitored,
            only_counts: !is_monitored,
            seed,
            ..Settings::default()
        };
        target::build(self.kind, settings, clock)
    }

    /// Moves the clock on by one request, and tells whether a second has ended.
    fn tick(self, clock: &Clock) -> bool {
        clock.advance(Duration::from_secs(1) / self.per_second as u32);
        clock.now().subsec_nanos() == 0
    }

    fn keys_of_a_group(self) -> u64 {
        8 * self.entries
    }

    /// A key's group is its remainder by 3.
    fn keys(self, seed: u64) -> impl Iterator<Item = u64> {
        let stream = |keys: Result<Keys, _>, number| Workload::independent(keys.unwrap()).stream(seed << 8 | number);
        let mut ranks = [0, 1, 2].map(|at| stream(Keys::zipf(TRAFFIC[at].1, self.keys_of_a_group()), at as u64));
        let mut draws = stream(Keys::uniform(1 << 20), 3).map(|draw| draw as f64 / f64::from(1 << 20));
        let mut recent = [0; RECENT];
        (0..).map(move |number| {
            let [repeat, choice] = [(); 2].map(|()| draws.next().unwrap());
            let group = usize::from(choice >= TRAFFIC[0].0) + usize::from(choice >= TRAFFIC[0].0 + TRAFFIC[1].0);
            recent[number % RECENT] = match repeat < self.repeats {
                true => recent[(choice * RECENT as f64) as usize],
                false => 3 * ranks[group].next().unwrap() + group as u64,
            };
            recent[number % RECENT]
        })
    }

    fn weight(self, key: u64) -> u64 {
        if self.is_weighted { TRAFFIC[key as usize % 3].2 * (1 + (mixed(key) >> 62)) } else { 1 }
    }

    /// A rarer key takes longer to load, as it is less likely to be in the database's own memory.
    fn serve(self, cache: &dyn Target, key: u64, costs: &mut Costs) {
        let group = key as usize % 3;
        costs.requests[group] += 1.0;
        if !cache.get(key) {
            let seconds = TRAFFIC[group].3 * (1.0 + key as f64 / self.keys_of_a_group() as f64) / 1_000.0;
            cache.monitor().record_load(Duration::from_secs_f64(seconds), true);
            cache.insert(key, self.weight(key));
            costs.misses[group] += 1.0;
            costs.load_seconds[group] += seconds;
        }
    }
}

impl Costs {
    fn since(self, before: Self) -> Self {
        let less = |now: [f64; 3], before: [f64; 3]| [0, 1, 2].map(|at| now[at] - before[at]);
        Self {
            requests: less(self.requests, before.requests),
            misses: less(self.misses, before.misses),
            load_seconds: less(self.load_seconds, before.load_seconds),
        }
    }

    fn miss_ratio(self) -> f64 {
        self.misses.iter().sum::<f64>() / self.requests.iter().sum::<f64>()
    }
}

fn mixed(key: u64) -> u64 {
    key.wrapping_mul(0x9e37_79b9_7f4a_7c15)
}
